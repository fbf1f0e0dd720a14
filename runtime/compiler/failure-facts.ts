// What the compiler tells a rank about its program, so that the rank can explain some failures.
import type { AnyNode, Program as Tree } from "acorn";
import { fullAncestor } from "acorn-walk";
import type { Patch } from "./patch";
import { isFunction, referenceOf } from "./polls/functions";
import type { PromiseSite } from "./promises";

export const SEE_PROMISE = "__rankscopeSee";

/** Passes the user's promises through a PromiseWatch. */
export function watchPromises(tree: Tree, patch: Patch, isUsers: (file: string) => boolean): PromiseSite[] {
  const sites: PromiseSite[] = [];
  fullAncestor(tree, (node, _, ancestors) => {
    const isNew = node.type === "NewExpression" && referenceOf(node.callee) === "Promise";
    const origin = isNew || node.type === "AwaitExpression" ? patch.origin(node.start) : null;
    if (!origin || !isUsers(origin.file)) return;
    const kind = isNew ? "new" : ancestors.some(isFunction) ? "await" : "top-level await";
    const { start, end } = node.type === "AwaitExpression" ? node.argument : node;
    patch.wrap(start, end, `${SEE_PROMISE}((`, `), ${sites.push({ ...origin, kind }) - 1})`);
  });
  return sites;
}

/** The name of a class of the user's that has a method, by the method's name. */
export function findClassMethods(tree: Tree, patch: Patch, isUsers: (file: string) => boolean): [string, string][] {
  const methods: [string, string][] = [];
  fullAncestor(tree, (node, _, ancestors) => {
    if (node.type !== "MethodDefinition" || node.kind !== "method" || node.static || !("name" in node.key)) return;
    const [holder, owner] = ancestors.slice(-4) as (AnyNode & { id?: AnyNode })[];
    const id = holder.type === "VariableDeclarator" ? holder.id : owner.id;
    if (id && "name" in id && isUsers(patch.origin(node.start)?.file ?? "")) methods.push([node.key.name, id.name]);
  });
  return methods;
}
