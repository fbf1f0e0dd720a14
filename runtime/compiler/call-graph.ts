// Tells the calls that may lead to MPI from those that cannot, so that pure computation is compiled as it is written.
// It goes by names alone. A call of MPI that it overlooks is still found, from the stack.
import type { AnyNode, CallExpression, NewExpression, Program as Tree } from "acorn";
import { fullAncestor } from "acorn-walk";
import { isFunction, referenceOf } from "./polls/functions";

export type AnyCall = CallExpression | NewExpression;

/** Stands for every function that is passed, stored or returned, and so may be called under any name. */
const PASSED_ON = Symbol("passed on");
/** Stands for those and for every method, which `object[name]()` may call. */
const ANY_METHOD = Symbol("any method");
type Vertex = AnyNode | typeof PASSED_ON | typeof ANY_METHOD;

const words = (text: string): ReadonlySet<string> => new Set(text.trim().split(/\s+/));

/** Globals that call no function passed to them, and whose methods call none, apart from `from`. */
const PLAIN_GLOBALS = words(`
  Math Number String Boolean BigInt Symbol Atomics Date console performance parseInt parseFloat isNaN isFinite
  Array ArrayBuffer SharedArrayBuffer DataView Map Set WeakMap RegExp Error RangeError TypeError SyntaxError
  Int8Array Uint8Array Uint8ClampedArray Int16Array Uint16Array Int32Array Uint32Array Float32Array Float64Array
  BigInt64Array BigUint64Array`);

const BUILT_INS = [Object, JSON, Array, Promise].flatMap((global) => Object.getOwnPropertyNames(global));
const PROTOTYPES = [
  Object,
  Array,
  String,
  Number,
  RegExp,
  Map,
  Set,
  Promise,
  DataView,
  Object.getPrototypeOf(Int8Array),
];
const BUILT_IN_METHODS = new Set([
  ...BUILT_INS,
  ...PROTOTYPES.flatMap(({ prototype }) => Object.getOwnPropertyNames(prototype)),
]);

/** The built-in methods that call an argument before they return, and keep no hold of it: which argument. */
function callbackIndex(name: string): number {
  if (/^\.(from|replace|replaceAll|stringify|parse|groupBy)$/.test(name)) return 1;
  return /^\.(forEach|map|flatMap|filter|some|every|reduce(Right)?|find(Last)?(Index)?|sort|toSorted)$/.test(name)
    ? 0
    : -1;
}

function isClass(node: AnyNode | null | undefined): node is AnyNode & { superClass?: unknown } {
  return node?.type === "ClassDeclaration" || node?.type === "ClassExpression";
}

function isCall(node: AnyNode): node is AnyCall {
  return node.type === "CallExpression" || node.type === "NewExpression";
}

export class CallGraph {
  /** What a name ("f", or ".m" for a property) may hold: functions, classes and parameters, and PASSED_ON for any other value. */
  private readonly values = new Map<string, Set<Vertex>>();
  /** For each vertex, the ones that lead to MPI if it does. */
  private readonly dependants = new Map<Vertex, Vertex[]>([[PASSED_ON, [ANY_METHOD]]]);
  private readonly leading = new Set<Vertex>();

  /** `isApiCall` names the calls that are MPI's, whatever else has their name. */
  constructor(tree: Tree, isApiCall: (call: AnyCall) => boolean) {
    const calls: AnyCall[] = [];
    /** Functions and names where they stand as a value, with what holds each. */
    const uses: [value: AnyNode, parent: AnyNode][] = [];
    fullAncestor(tree, (node, _, ancestors) => {
      const parent = ancestors.at(-2) as AnyNode;
      if (node === tree) return;
      if (!this.define(node, parent, ancestors.at(-3)) && (isFunction(node) || isClass(node) || referenceOf(node)))
        uses.push([node, parent]);
      if (isClass(node) && node.superClass) this.link(PASSED_ON, node);
      if (node.type === "MethodDefinition" && node.kind === "constructor")
        this.link(node.value, ancestors.at(-3) as AnyNode);
      if (!isCall(node)) return;
      calls.push(node);
      this.link(node, ancestors.findLast((outer) => isFunction(outer) || isClass(outer)) ?? tree);
    });
    const passedOn = new Set<AnyNode | string>();
    for (const [value, parent] of uses) {
      const key = referenceOf(value) ?? value;
      if (passedOn.has(key) || this.isCalledAtOnce(value, parent)) continue;
      passedOn.add(key);
      for (const held of this.valuesOf(value)) if (held !== PASSED_ON) this.link(held, PASSED_ON);
    }

    this.linkParameters(calls, uses);

    const found: Vertex[] = [];
    for (const call of calls) {
      const callees = isApiCall(call) ? null : this.calleesOf(call);
      if (callees) for (const callee of callees) this.link(callee, call);
      else found.push(call);
      // What is bound may be a method of the API.
      if (referenceOf(call.callee) === ".bind") found.push(PASSED_ON);
    }
    for (let vertex = found.pop(); vertex; vertex = found.pop()) {
      if (this.leading.has(vertex)) continue;
      this.leading.add(vertex);
      for (const dependant of this.dependants.get(vertex) ?? []) found.push(dependant);
    }
  }

  mayLeadToMpi(call: AnyCall): boolean {
    return this.leading.has(call);
  }

  private link(vertex: Vertex, dependant: Vertex): void {
    const known = this.dependants.get(vertex);
    if (known) known.push(dependant);
    else this.dependants.set(vertex, [dependant]);
  }

  /** A parameter stands for the arguments of its function's calls, where all of those are made by name. */
  private linkParameters(calls: readonly AnyCall[], uses: readonly [AnyNode, AnyNode][]): void {
    const parametersOf = (node: AnyNode): AnyNode[][] =>
      this.valuesOf(node).flatMap((value) => (typeof value === "object" && isFunction(value) ? [value.params] : []));
    const handedOn = new Map<string, AnyNode>();
    for (const [value, parent] of uses) {
      if (value.type === "Identifier" && !(isCall(parent) && parent.callee === value)) handedOn.set(value.name, value);
    }
    for (const parameter of [...handedOn.values()].flatMap(parametersOf).flat()) this.link(PASSED_ON, parameter);
    for (const { callee, arguments: args } of calls) {
      if (callee.type !== "Identifier") continue;
      const isSpread = args.some(({ type }) => type === "SpreadElement");
      for (const parameters of parametersOf(callee)) {
        parameters.forEach((parameter, i) => {
          const given: Vertex[] = isSpread ? [PASSED_ON] : args[i] ? this.valuesOf(args[i]) : [];
          for (const value of given) this.link(value, parameter);
        });
      }
    }
  }

  /** The program's functions that an expression may stand for. */
  private valuesOf(node: AnyNode): Vertex[] {
    if (isFunction(node) || isClass(node)) return [node];
    if (node.type === "MemberExpression" && referenceOf(node.object) === "Math") return [];
    return [...(this.values.get(referenceOf(node) ?? "") ?? [PASSED_ON])];
  }

  private isCalledAtOnce(value: AnyNode, parent: AnyNode): boolean {
    if (!isCall(parent)) return false;
    const name = referenceOf(parent.callee) ?? "";
    return parent.callee === value || (parent.arguments[callbackIndex(name)] === value && !this.values.has(name));
  }

  /** What a call may run. Null for code that is not in the bundle, which may be the API's. */
  private calleesOf({ callee, arguments: args }: AnyCall): Vertex[] | null {
    const name = referenceOf(callee);
    if (name === null) return callee.type === "MemberExpression" ? [ANY_METHOD] : this.valuesOf(callee);
    if (name === ".call" || name === ".apply") return [ANY_METHOD];
    const global = callee.type === "MemberExpression" ? (referenceOf(callee.object) ?? "") : name;
    if (PLAIN_GLOBALS.has(global) && !this.values.has(global) && name !== ".from") return [];
    const own = this.values.has(name) ? this.valuesOf(callee) : null;
    // A window's `get` has more arguments than a Map's.
    if (!name.startsWith(".") || !BUILT_IN_METHODS.has(name.slice(1)) || (name === ".get" && args.length > 1))
      return own;
    const callback = args[callbackIndex(name)];
    return [...(own ?? []), ...(callback && callback.type !== "Literal" ? this.valuesOf(callback) : [])];
  }

  /** Notes what a node gives a name to. True where it is such a name, or a function that is called by its name. */
  private define(node: AnyNode, parent: AnyNode, grandparent: AnyNode | undefined): boolean {
    const add = (name: string | null, value: AnyNode | null | undefined): boolean => {
      if (name === null) return false;
      const known = this.values.get(name) ?? new Set();
      this.values.set(name, known.add(isFunction(value) || isClass(value) ? value : PASSED_ON));
      return true;
    };
    if (node.type === "Property" || node.type === "MethodDefinition" || node.type === "PropertyDefinition") {
      add(keyOf(node), "kind" in node && node.kind === "get" ? null : node.value);
    }
    if (isFunction(node) || isClass(node)) {
      // The functions of an object literal are often looked up by a key, and so count as passed on.
      const isMethod =
        parent.type === "MethodDefinition" || (parent.type === "PropertyDefinition" && parent.value === node);
      if (isMethod) this.link(node, ANY_METHOD);
      return isMethod || isNamedFunction(node, parent);
    }
    if (parent.type === "AssignmentExpression" && parent.left === node) return add(referenceOf(node), parent.right);
    if (node.type !== "Identifier") return false;
    if (parent.type === "VariableDeclarator" && parent.id === node) return add(node.name, parent.init);
    if ("id" in parent && parent.id === node) return add(node.name, parent);
    if (isFunction(parent) && parent.body !== node && isNamedFunction(parent, grandparent)) {
      this.values.set(node.name, (this.values.get(node.name) ?? new Set<Vertex>()).add(node));
      return true;
    }
    return isBound(node, parent) && add(node.name, null);
  }
}

function isNamedFunction(node: AnyNode, parent: AnyNode | undefined): boolean {
  return (
    node.type.endsWith("Declaration") || (parent?.type === "VariableDeclarator" && parent.id.type === "Identifier")
  );
}

function keyOf(node: { key: AnyNode; computed: boolean }): string | null {
  if (node.key.type === "Literal") return `.${node.key.value}`;
  return !node.computed && "name" in node.key ? `.${node.key.name}` : null;
}

/** Whether an identifier is a parameter, a loop's variable or a part of a pattern. */
function isBound(node: AnyNode, parent: AnyNode): boolean {
  if (isFunction(parent)) return parent.body !== node;
  if (/^(AssignmentPattern|For(In|Of)Statement)$/.test(parent.type)) return (parent as { left: unknown }).left === node;
  return /^(ArrayPattern|ObjectPattern|RestElement|CatchClause)$/.test(parent.type);
}
