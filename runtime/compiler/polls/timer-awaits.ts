// Tells the awaits that only let time pass from those whose outcome something else decides.
import type { AnyNode, Function as FunctionNode, Program as Tree } from "acorn";
import { type Functions, isFunction, referenceOf } from "./functions";

const TIMERS = /^(setTimeout|setImmediate)$/;
/** Work that Node leaves out when it lists what a thread is waiting for. */
const UNLISTED_WORK = /\b(unref|ref|persistent|AbortSignal|waitAsync|crypto|zlib|WebAssembly|worker_threads)\b/;

export class TimerAwaits {
  /** The program's names for the timers that return promises. */
  private readonly timers = new Set<string>();
  private readonly hasUnlistedWork: boolean;

  constructor(
    tree: Tree,
    code: string,
    private readonly functions: Functions,
  ) {
    this.hasUnlistedWork = UNLISTED_WORK.test(code);
    for (const node of tree.body) {
      if (node.type !== "ImportDeclaration" || !/^(node:)?timers\/promises$/.test(String(node.source.value))) continue;
      for (const one of node.specifiers) {
        if ("imported" in one && TIMERS.test(referenceOf(one.imported) ?? "")) this.timers.add(one.local.name);
      }
    }
  }

  /** Whether awaiting this only sleeps, in a program whose other work can be seen while it lasts. */
  includes(node: AnyNode): boolean {
    if (this.hasUnlistedWork) return false;
    if (this.isTimer(node)) return true;
    if (node.type !== "CallExpression" || !node.arguments.every(isPlain)) return false;
    const own = this.functions.named(node.callee);
    return own.length > 0 && own.every((fn) => this.isTimer(soleExpressionOf(fn)));
  }

  private isTimer(node: AnyNode | null): boolean {
    if (node?.type === "CallExpression") {
      return this.timers.has(referenceOf(node.callee) ?? "") && node.arguments.every(isPlain);
    }
    if (node?.type !== "NewExpression" || referenceOf(node.callee) !== "Promise") return false;
    const [executor] = node.arguments;
    if (!isFunction(executor)) return !!executor && TIMERS.test(referenceOf(executor) ?? "");
    const call = soleExpressionOf(executor);
    if (call?.type !== "CallExpression" || !TIMERS.test(referenceOf(call.callee) ?? "")) return false;
    const [[wake], [resolve]] = [call.arguments, executor.params];
    return call.arguments.every(isPlain) && !!wake && !!resolve && referenceOf(wake) === referenceOf(resolve);
  }
}

function isPlain(node: AnyNode): boolean {
  return node.type === "Identifier" || node.type === "Literal";
}

/** Of a function that does nothing but evaluate, await or return one expression. */
function soleExpressionOf({ body }: FunctionNode): AnyNode | null {
  let node: AnyNode | null | undefined = body;
  if (node.type === "BlockStatement") node = node.body.length === 1 ? node.body[0] : null;
  if (node?.type === "ReturnStatement") node = node.argument;
  else if (node?.type === "ExpressionStatement") node = node.expression;
  return (node?.type === "AwaitExpression" ? node.argument : node) ?? null;
}
