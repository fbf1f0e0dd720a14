// Tells the calls that may lead to MPI from those that cannot, so that pure computation is compiled as it is written.
// It goes by names alone, and a call that it cannot resolve may lead to MPI.
import type { AnyNode, CallExpression, NewExpression, Program as Tree } from "acorn";
import { fullAncestor } from "acorn-walk";
import { isFunction, referenceOf } from "./polls/functions";

export type AnyCall = CallExpression | NewExpression;

const words = (text: string): ReadonlySet<string> => new Set(text.trim().split(/\s+/));

/** Globals that call no function passed to them, and whose methods call none, apart from `from`. */
const PLAIN_GLOBALS = words(`
  Math Number String Boolean BigInt Symbol Atomics Date console performance parseInt parseFloat isNaN isFinite
  Array ArrayBuffer SharedArrayBuffer DataView Map Set WeakMap Error RangeError TypeError
  Int8Array Uint8Array Uint8ClampedArray Int16Array Uint16Array Int32Array Uint32Array Float32Array Float64Array
  BigInt64Array BigUint64Array`);

/** Built-in methods that call no function passed to them. */
const PLAIN_METHODS =
  /^\.(push|pop|shift|unshift|slice|splice|subarray|fill|copyWithin|concat|reverse|at|includes|indexOf|has|add|set|toFixed|toPrecision|charAt|charCodeAt|padStart|padEnd|[gs]et(Big)?(Int|Uint|Float)\d+)$/;

/** A method of the program's with such a name says nothing of other calls by that name. */
function isBuiltInMethod(name: string): boolean {
  return [Array, Array.prototype, String.prototype, Promise.prototype, Function.prototype].some((it) => name in it);
}

function isClass(node: AnyNode | null | undefined): node is AnyNode & { superClass?: unknown } {
  return node?.type === "ClassDeclaration" || node?.type === "ClassExpression";
}

function keyOf(node: { key: AnyNode; computed: boolean }): string | null {
  if (node.key.type === "Literal") return `.${node.key.value}`;
  return !node.computed && "name" in node.key ? `.${node.key.name}` : null;
}

export class CallGraph {
  /** What a name ("f", or ".m" for a property) may hold: a function or class, or null for any other value. */
  private readonly values = new Map<string, (AnyNode | null)[]>();
  private readonly leading = new Set<AnyNode>();

  /** `isApiCall` names the calls that are MPI's, whatever else has their name. */
  constructor(tree: Tree, isApiCall: (call: AnyCall) => boolean) {
    const calls: AnyCall[] = [];
    /** For each node, the ones that lead to MPI if it does. */
    const dependants = new Map<AnyNode, AnyNode[]>();
    const link = (node: AnyNode, dependant: AnyNode): void => append(dependants, node, dependant);
    const found: AnyNode[] = [];

    fullAncestor(tree, (node, _, ancestors) => {
      this.define(node, ancestors.at(-2));
      if (isClass(node) && node.superClass) found.push(node);
      if (node.type === "MethodDefinition" && node.kind === "constructor")
        link(node.value, ancestors.at(-3) as AnyNode);
      if (node.type !== "CallExpression" && node.type !== "NewExpression") return;
      calls.push(node);
      link(node, ancestors.findLast((outer) => isFunction(outer) || isClass(outer)) ?? tree);
    });
    for (const call of calls) {
      const callees = isApiCall(call) ? null : this.calleesOf(call);
      if (callees) for (const callee of callees) link(callee, call);
      else found.push(call);
    }
    for (let node = found.pop(); node; node = found.pop()) {
      if (this.leading.has(node)) continue;
      this.leading.add(node);
      for (const dependant of dependants.get(node) ?? []) found.push(dependant);
    }
  }

  mayLeadToMpi(call: AnyCall): boolean {
    return this.leading.has(call);
  }

  /** The program's functions that a call may run. Null where that is not known. */
  private calleesOf({ callee, arguments: args }: AnyCall): AnyNode[] | null {
    if (isFunction(callee)) return [callee];
    const name = referenceOf(callee);
    if (name === null) return null;
    const global = callee.type === "MemberExpression" ? (referenceOf(callee.object) ?? "") : name;
    if (PLAIN_GLOBALS.has(global) && !this.values.has(global) && name !== ".from") return [];
    const values = this.values.get(name) ?? [];
    const isPlain = PLAIN_METHODS.test(name) || (name === ".get" && args.length === 1);
    if (!isPlain && (values.length === 0 || (name.startsWith(".") && isBuiltInMethod(name.slice(1))))) return null;
    return values.includes(null) ? null : (values as AnyNode[]);
  }

  private define(node: AnyNode, parent: AnyNode | undefined): void {
    const add = (name: string | null, value: AnyNode | null | undefined): void => {
      if (name !== null) append(this.values, name, isFunction(value) || isClass(value) ? value : null);
    };
    if (node.type === "AssignmentExpression" && node.left.type === "MemberExpression") {
      add(referenceOf(node.left), node.right);
    } else if (node.type === "Property" || node.type === "MethodDefinition" || node.type === "PropertyDefinition") {
      add(keyOf(node), "kind" in node && node.kind === "get" ? null : node.value);
    } else if (node.type === "Identifier" && parent) {
      if (parent.type === "VariableDeclarator" && parent.id === node) add(node.name, parent.init);
      else if ("id" in parent && parent.id === node) add(node.name, parent);
      else if (isAssigned(node, parent)) add(node.name, null);
    }
  }
}

/** Whether an identifier is a parameter, a part of a pattern or the target of an assignment. */
function isAssigned(node: AnyNode, parent: AnyNode): boolean {
  if (isFunction(parent)) return parent.body !== node;
  if (/^(Assignment(Expression|Pattern)|For(In|Of)Statement)$/.test(parent.type)) {
    return (parent as { left: unknown }).left === node;
  }
  return /^(ArrayPattern|ObjectPattern|RestElement|CatchClause)$/.test(parent.type);
}

function append<Key, Value>(lists: Map<Key, Value[]>, key: Key, value: Value): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}
