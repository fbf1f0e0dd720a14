// Whether a clock or a random number can decide what a program does, or is only stored, sent and printed. It follows
// values by name, whatever the order of the statements, and in doubt says yes.
import { type AnyNode, type CallExpression, parse, type Program as Tree } from "acorn";
import { full, fullAncestor } from "acorn-walk";
import { AT } from "../compiler/announce";
import { isApiCall } from "../compiler/api-names";
import { Functions, isFunction, referenceOf } from "../compiler/polls/functions";
import { HARMLESS, rootOf } from "../compiler/polls/syntax";

/** Stands for all that point-to-point calls send. */
const MESSAGES = "<messages>";
const MAX_NAME_LENGTH = 80;
const SENDS = /^i?[sbr]?send/;
const RECEIVES = /recv/;

/** `source` matches the names of the functions that give such a value: "Math.random", "MPI.wtime". */
export function steers(code: string, source: RegExp): boolean {
  const tree = parse(code, { ecmaVersion: "latest" });
  const isSource = (node: AnyNode): boolean =>
    referenceOf(node) !== null &&
    node.end - node.start < MAX_NAME_LENGTH &&
    source.test(code.slice(node.start, node.end));
  return new Flow(tree, isSource).reachesDecision();
}

class Flow {
  private readonly functions: Functions;
  private readonly names = new Set<string>();
  /** The names whose elements or properties are written with such a value, and the functions that return one. */
  private readonly filled = new Set<string>();
  private readonly returning = new Set<AnyNode>();
  private decides = false;

  constructor(
    private readonly tree: Tree,
    private readonly isSource: (callee: AnyNode) => boolean,
  ) {
    this.functions = new Functions(tree);
  }

  reachesDecision(): boolean {
    for (let known = -1; known < this.size && !this.decides; ) {
      known = this.size;
      fullAncestor(this.tree, (node, _, ancestors) => this.visit(node, ancestors as AnyNode[]));
    }
    return this.decides;
  }

  private get size(): number {
    return this.names.size + this.filled.size + this.returning.size;
  }

  private visit(node: AnyNode, ancestors: readonly AnyNode[]): void {
    if ("test" in node) this.decide(node.test);
    else if (node.type === "SwitchStatement") this.decide(node.discriminant);
    else if (node.type === "LogicalExpression" && node.operator !== "??") this.decide(node.left);
    else if (node.type === "MemberExpression" && node.computed) this.decide(node.property);
    else if (node.type === "VariableDeclarator") this.flow(node.init, node.id);
    else if (node.type === "AssignmentExpression" || node.type === "AssignmentPattern")
      this.flow(node.right, node.left);
    else if (node.type === "ForOfStatement") this.flow(node.right, node.left);
    else if (node.type === "PropertyDefinition" && this.carries(node.value))
      this.names.add(`.${referenceOf(node.key)}`);
    else if (node.type === "CallExpression") this.call(node);
    else if (node.type === "NewExpression" && !/Array$|Date|Error/.test(rootOf(node.callee))) {
      for (const argument of node.arguments) this.decide(argument);
    } else if ((node.type === "ReturnStatement" || node.type === "YieldExpression") && this.carries(node.argument)) {
      const owner = ancestors.findLast(isFunction);
      if (owner) this.returning.add(owner);
    } else if (isFunction(node) && node.expression && this.carries(node.body)) this.returning.add(node);
  }

  private call(node: CallExpression): void {
    const { callee } = node;
    const args = node.arguments.map(withoutAnnouncement);
    const method = methodOf(node);
    const own = this.functions.named(callee);
    for (const { params } of own) {
      for (const [index, argument] of args.entries()) {
        const parameter = params[Math.min(index, params.length - 1)];
        if (parameter) this.flow(argument, parameter);
        if (parameter && this.filled.has(referenceOf(parameter) ?? "")) this.fill(argument);
      }
    }
    if (isApiCall(method, args.length)) {
      this.communicate(method, args);
      return;
    }
    if (own.length > 0 || HARMLESS.test(rootOf(callee))) return;
    if (/^(filter|find|findIndex|some|every|sort|toSorted)$/.test(method)) this.decide(node);
    if (callee.type !== "MemberExpression") return;
    const callbacks = args.flatMap((argument) => (isFunction(argument) ? [argument] : this.functions.named(argument)));
    for (const { params } of callbacks) if (params[0]) this.flow(callee.object, params[0]);
    if (/^(push|unshift|splice|fill|set|add)$/.test(method) && args.some((one) => this.carries(one))) {
      this.fill(callee.object);
    }
  }

  /** Data goes from the first argument to the receiver's buffer. The other arguments are ranks, tags and counts. */
  private communicate(method: string, args: readonly AnyNode[]): void {
    if (method === "region") return;
    const [first, second] = args;
    const isPointToPoint = SENDS.test(method) || RECEIVES.test(method);
    const result = isPointToPoint || /Value$|bcast/.test(method) ? null : second;
    const buffer = /^i?sendrecv$/.test(method) ? args[3] : first;
    if (SENDS.test(method) && this.carries(first)) this.names.add(MESSAGES);
    if (RECEIVES.test(method) && method !== "recvValue" && this.names.has(MESSAGES)) this.fill(buffer);
    if (result && this.carries(first)) this.fill(result);
    for (const argument of args) {
      const isData = method !== "recvValue" && [first, result, buffer].includes(argument) && !/probe$/.test(method);
      if (!isData) this.decide(argument);
    }
  }

  private decide(node: AnyNode | null | undefined): void {
    this.decides ||= this.carries(node);
  }

  private flow(value: AnyNode | null | undefined, target: AnyNode): void {
    if (!this.carries(value)) return;
    if (target.type === "MemberExpression" && target.computed) this.fill(target.object);
    else if (target.type === "MemberExpression") this.names.add(referenceOf(target) as string);
    else for (const name of boundNames(target)) this.names.add(name);
  }

  private fill(container: AnyNode | undefined): void {
    if (container?.type === "MemberExpression" && container.computed) this.fill(container.object);
    else if (container) {
      const reference = referenceOf(container);
      const parts = reference === null ? usedNames(container) : [reference];
      for (const name of parts) for (const set of [this.names, this.filled]) set.add(name);
    }
  }

  private carries(node: AnyNode | null | undefined): boolean {
    if (!node) return false;
    if (isFunction(node)) return this.returning.has(node);
    if (node.type === "Identifier") return this.names.has(node.name) || this.returns(node);
    if (node.type === "MemberExpression") {
      const name = referenceOf(node) ?? "";
      return name !== ".length" && (this.names.has(name) || this.returns(node) || this.carries(node.object));
    }
    if (node.type === "CallExpression" || node.type === "NewExpression") {
      if (this.isSource(node.callee)) return true;
      if (this.functions.named(node.callee).length > 0) return this.returns(node.callee);
      const method = methodOf(node);
      if (method === "recvValue") return this.names.has(MESSAGES);
      if (isApiCall(method, node.arguments.length)) return method.endsWith("Value") && this.carries(node.arguments[0]);
    }
    if (node.type === "Property") return this.carries(node.value);
    return childrenOf(node).some((child) => this.carries(child));
  }

  private returns(reference: AnyNode): boolean {
    return this.isSource(reference) || this.functions.named(reference).some((fn) => this.returning.has(fn as AnyNode));
  }
}

function methodOf({ callee }: { callee: AnyNode }): string {
  return (referenceOf(callee) ?? "").replace(".", "");
}

/** The compiler wraps a call's last argument in a call of its own. */
function withoutAnnouncement(argument: AnyNode): AnyNode {
  const isWrapped = argument.type === "CallExpression" && referenceOf(argument.callee) === AT;
  return (isWrapped && argument.arguments[2]) || argument;
}

function childrenOf(node: AnyNode): AnyNode[] {
  return Object.values(node)
    .flat()
    .filter((value) => typeof value?.type === "string");
}

function boundNames(pattern: AnyNode): string[] {
  if (pattern.type === "Identifier") return [pattern.name];
  return pattern.type === "Property" ? boundNames(pattern.value) : childrenOf(pattern).flatMap(boundNames);
}

/** The arrays in an expression such as `{ data: times }` or `times.subarray(1)`. */
function usedNames(expression: AnyNode): string[] {
  const names: string[] = [];
  full(expression, (node) => {
    if (node.type === "Property" && referenceOf(node.key) === "data") names.push(rootOf(node.value));
    if (node.type === "MemberExpression" && referenceOf(node) === ".subarray") names.push(rootOf(node));
  });
  return names;
}
