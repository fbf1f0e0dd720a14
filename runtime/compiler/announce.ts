// Makes a program keep track of its own calls, since a stack trace for each MPI call would cost microseconds:
//
//   function put(x) { const callers = chains.current; try { comm.send(x, at(callers, 7, 1)); }
//                     finally { chains.current = callers; } }
//
// A function keeps its callers in a variable, so exceptions and `await` cannot lose them. It restores `current` when it
// returns or awaits, so a built-in that calls it again, as `forEach` does, is still the call in progress.
import type { AnyNode, Function as FunctionNode, Program as Tree } from "acorn";
import { fullAncestor } from "acorn-walk";
import type { AnyCall } from "./call-graph";
import type { Patch } from "./patch";
import { isFunction, referenceOf } from "./polls/functions";

export const CHAINS = "__rankscopeChains";
export const AT = "__rankscopeAt";
export const SUSPEND = "__rankscopeSuspend";
const CALLERS = "__rankscopeCallers";
/** In an async function: where the next `await` returns to. That is its caller at first, and then the event loop. */
const RETURNS_TO = "__rankscopeReturnsTo";
const NONE = `${CHAINS}.none`;
const UNKNOWN = `${CHAINS}.unknown`;

/** The language runs these methods without a call in the source. */
const IMPLICIT_METHODS = /^(toString|valueOf|toJSON|next|return|then)$/;
/** Where V8's error messages do not quote the expression, so that it may be rewritten as a whole. */
const UNQUOTED = /Statement$|^(Binary|Logical|Conditional|Unary|Await|Array|ArrowFunction)Expression$/;

/** `indices` has the calls to announce. */
export function announceCalls(tree: Tree, code: string, patch: Patch, indices: ReadonlyMap<AnyNode, number>): void {
  const untracked = untrackedFunctions(tree);
  /** The function, or the top level, whose variable has the callers. Null where only a stack trace can tell them. */
  const scopeOf = (ancestors: readonly AnyNode[]): AnyNode | null => {
    for (let i = ancestors.length - 2; i >= 0; i--) {
      const outer = ancestors[i];
      if (outer.type === "PropertyDefinition" || outer.type === "StaticBlock") return null;
      if (isFunction(outer)) return outer.body === ancestors[i + 1] && !untracked.has(outer) ? outer : null;
    }
    return tree;
  };
  const tracked = new Set<AnyNode | null>();
  fullAncestor(tree, (node, _, ancestors) => indices.has(node) && tracked.add(scopeOf(ancestors)));

  fullAncestor(tree, (node, _, ancestors) => {
    const index = indices.get(node);
    if (index !== undefined) {
      const scope = scopeOf(ancestors);
      const callers = scope === null ? UNKNOWN : scope === tree ? NONE : CALLERS;
      announce(node as AnyCall, ancestors.at(-2) as AnyNode, `${AT}(${callers}, ${index}`, patch);
    } else if (isFunction(node)) {
      if (tracked.has(node)) keepCallers(node, code, patch);
    } else if (node.type === "AwaitExpression" || (node.type === "ForOfStatement" && node.await)) {
      const scope = scopeOf(ancestors);
      if (scope === null || !tracked.has(scope)) return;
      const returnsTo = scope === tree ? NONE : `${RETURNS_TO}, ${RETURNS_TO} = ${NONE}`;
      const { start, end } = node.type === "AwaitExpression" ? node.argument : node.right;
      patch.wrap(start, end, `${SUSPEND}((`, `), ${returnsTo})`);
      if (node.type === "AwaitExpression") return;
      patch.wrap(node.body.start, node.body.end, "try { ", ` } finally { ${CHAINS}.current = ${NONE}; }`);
    }
  });
}

/** The announcement comes last, since the arguments may make calls of their own. */
function announce(call: AnyCall, parent: AnyNode, opening: string, patch: Patch): void {
  const last = call.arguments.at(-1);
  if (last && last.type !== "SpreadElement" && last.type !== "SequenceExpression") {
    patch.wrap(last.start, last.end, `${opening}, `, ")");
  } else if (!last && isPlainName(call.callee) && isUnquoted(call, parent)) {
    // Quicker than spreading.
    patch.wrap(call.start, call.end, `(${opening}), `, ")");
  } else {
    patch.replace(call.end - 1, call.end - 1, `${last ? ", " : ""}...${opening}, [])`);
  }
}

/** `f`, `this.f` or `a[i].f`: it is evaluated without a call. */
function isPlainName(node: AnyNode): boolean {
  if (node.type !== "MemberExpression") return /^(Identifier|ThisExpression|Literal)$/.test(node.type);
  return isPlainName(node.object) && (!node.computed || isPlainName(node.property));
}

function isUnquoted(call: AnyNode, parent: AnyNode): boolean {
  if (parent.type === "VariableDeclarator") return parent.id.type === "Identifier";
  if (parent.type === "AssignmentExpression") return !parent.left.type.endsWith("Pattern");
  if (parent.type === "CallExpression") return parent.callee !== call;
  return parent.type !== "ForOfStatement" && UNQUOTED.test(parent.type);
}

function keepCallers({ body, end, async }: FunctionNode, code: string, patch: Patch): void {
  const variables = `const ${CALLERS} = ${CHAINS}.current;${async ? ` let ${RETURNS_TO} = ${CALLERS};` : ""}`;
  const restore = `finally { ${CHAINS}.current = ${async ? RETURNS_TO : CALLERS}; }`;
  if (body.type === "BlockStatement") {
    const start = body.body.findLast((statement) => "directive" in statement)?.end ?? body.start + 1;
    patch.wrap(start, body.end - 1, ` ${variables} try {`, `} ${restore} `);
  } else {
    // The expression may stand in parentheses, which are not a part of its node.
    const start = code.lastIndexOf("=>", body.start) + "=>".length;
    patch.wrap(start, end, ` { ${variables} try { return (`, `); } ${restore} }`);
  }
}

/** Functions that start or resume without an announced call, and those whose body cannot stand in a `try` block. */
function untrackedFunctions(tree: Tree): Set<AnyNode> {
  const untracked = new Set<AnyNode>();
  const tags = new Set<string | null>();
  const names = new Map<AnyNode, string>();
  /** In a block, a function may not share its name with another, nor with a `var`. */
  const hoisted = new Map<AnyNode, Map<string, "var" | "function">>();
  const hoist = (scope: AnyNode | undefined, name: string, kind: "var" | "function"): void => {
    if (!scope) return;
    const kinds = hoisted.get(scope) ?? new Map();
    if (kinds.has(name) && (kind === "function" || kinds.get(name) === "function")) untracked.add(scope);
    hoisted.set(scope, kinds.set(name, kind));
  };
  fullAncestor(tree, (node, _, ancestors) => {
    const parent = ancestors.at(-2) as AnyNode;
    if (node.type === "TaggedTemplateExpression") tags.add(referenceOf(node.tag)?.replace(".", "") ?? null);
    if (node.type === "VariableDeclarator" && "kind" in parent && parent.kind === "var" && "name" in node.id) {
      hoist(ancestors.findLast(isFunction), node.id.name, "var");
    }
    if (!isFunction(node)) return;
    if (node.type === "FunctionDeclaration")
      hoist(ancestors.slice(0, -1).findLast(isFunction), `${node.id?.name}`, "function");
    const id = "key" in parent ? parent.key : parent.type === "VariableDeclarator" ? parent.id : node.id;
    if (id && "name" in id) names.set(node, id.name);
    const isAccessor = "kind" in parent && (parent.kind === "get" || parent.kind === "set");
    const isImplicit =
      "key" in parent && "computed" in parent && (parent.computed || IMPLICIT_METHODS.test(names.get(node) ?? ""));
    if (node.generator || isAccessor || isImplicit) untracked.add(node);
  });
  for (const [node, name] of names) if (tags.has(name)) untracked.add(node);
  return untracked;
}
