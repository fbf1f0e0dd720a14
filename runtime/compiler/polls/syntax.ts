import type { AnyNode, DoWhileStatement, ForStatement, WhileStatement } from "acorn";
import { full } from "acorn-walk";
import { referenceOf } from "./functions";
import { ELEMENTS } from "./variables";

// Methods of arrays, maps and sets.
export const MUTATORS = /^\.(push|pop|shift|unshift|splice|sort|reverse|fill|set|add|delete|clear|copyWithin)$/;
export const SEARCHES = /^\.(some|every|filter|find|findIndex)$/;
export const READERS = /^\.(map|forEach|includes|indexOf|has|get|at|slice|entries|keys|values|join|toFixed|toString)$/;
/** Their functions neither end a loop nor touch the program's objects. */
export const HARMLESS = /^(console|Math|Date|performance|Atomics|process|JSON|Number|String|Boolean)$/;
/** Those of them that give the same result for the same arguments, and those that have no effect. */
export const PURE = /^(Math\.(?!random)|Number|String|Boolean)/;
export const WITHOUT_EFFECT = /^(Date\.now|performance\.now|Atomics\.(wait|load))$/;
export const ENDINGS = /^\.(exit|abort|revoke)$/;

export type TestedLoop = WhileStatement | DoWhileStatement | ForStatement;

export function isLoop(node: AnyNode): boolean {
  return isTestedLoop(node) || node.type === "ForOfStatement" || node.type === "ForInStatement";
}

export function isTestedLoop(node: AnyNode): node is TestedLoop {
  return node.type === "WhileStatement" || node.type === "DoWhileStatement" || node.type === "ForStatement";
}

export function isSearch(node: AnyNode): boolean {
  if (node.type === "UnaryExpression") return isSearch(node.argument);
  return node.type === "CallExpression" && SEARCHES.test(referenceOf(node.callee) ?? "");
}

/** A loop over the ranks or over a list of requests is short. */
export function namesASize(test: AnyNode): boolean {
  let found = false;
  full(test, (node) => {
    found ||= /^\.?(length|size)$/.test(referenceOf(node) ?? "");
  });
  return found;
}

export function namesIn(pattern: AnyNode): string[] {
  const names: string[] = [];
  full(pattern, (node) => void names.push(referenceOf(node) ?? ELEMENTS));
  return names.filter((name) => name !== ELEMENTS);
}

export function rootOf(node: AnyNode): string {
  return node.type === "MemberExpression" ? rootOf(node.object) : node.type === "Identifier" ? node.name : "";
}
