import type { AnyNode, CallExpression, Function as FunctionNode, Program as Tree } from "acorn";
import { fullAncestor } from "acorn-walk";

export function isFunction(node: AnyNode | null | undefined): node is AnyNode & FunctionNode {
  return !!node && /^(FunctionDeclaration|FunctionExpression|ArrowFunctionExpression)$/.test(node.type);
}

/** "f" for `f`, ".m" for `a.m`, and otherwise null. */
export function referenceOf(node: AnyNode): string | null {
  if (node.type === "Identifier") return node.name;
  const isNamed = node.type === "MemberExpression" && !node.computed && "name" in node.property;
  return isNamed ? `.${(node.property as { name: string }).name}` : null;
}

/** A bundle's functions and their uses, by name. The bundler has given nested variables names of their own. */
export class Functions {
  readonly getters = new Set<string>();
  private readonly parents = new Map<AnyNode, AnyNode>();
  private readonly definitions = new Map<string, FunctionNode[]>();
  private readonly uses = new Map<string, AnyNode[]>();

  constructor(tree: Tree) {
    fullAncestor(tree, (node, _, ancestors) => {
      const parent = ancestors[ancestors.length - 2] as AnyNode;
      this.parents.set(node, parent);
      const reference = referenceOf(node);
      const name = isFunction(node) ? this.nameOf(node) : null;
      if (name && "kind" in parent && parent.kind === "get") this.getters.add(name);
      else if (name) append(this.definitions, name, node as FunctionNode);
      else if (reference && !(parent.type === "VariableDeclarator" && parent.id === node) && !isFunction(parent)) {
        append(this.uses, reference, node);
      }
    });
  }

  parentOf(node: AnyNode): AnyNode | undefined {
    return this.parents.get(node);
  }

  /** What a callee may be. */
  named(callee: AnyNode): readonly FunctionNode[] {
    return this.definitions.get(referenceOf(callee) ?? "") ?? [];
  }

  /** The calls that run a function, a call that it is passed to among them. Null when there may be others. */
  callsOf(fn: AnyNode): CallExpression[] | null {
    const parent = this.parentOf(fn);
    if (parent?.type === "CallExpression") return [parent];
    const calls = this.uses.get(this.nameOf(fn) ?? "")?.map((use) => this.parentOf(use));
    return calls?.every((call) => call?.type === "CallExpression") ? (calls as CallExpression[]) : null;
  }

  private nameOf(fn: AnyNode): string | null {
    if (fn.type === "FunctionDeclaration") return fn.id?.name ?? null;
    const parent = this.parentOf(fn);
    if (parent?.type === "VariableDeclarator") return referenceOf(parent.id);
    return parent && "key" in parent && "name" in parent.key ? `.${parent.key.name}` : null;
  }
}

function append<Value>(lists: Map<string, Value[]>, name: string, value: Value): void {
  const list = lists.get(name);
  if (list) list.push(value);
  else lists.set(name, [value]);
}
