// Finds the user's calls that may lead to MPI.
import type { AnyNode, CallExpression, Program as Tree } from "acorn";
import { full } from "acorn-walk";
import { announceCalls } from "./announce";
import { isApiCall, POLLS } from "./api-names";
import { type AnyCall, CallGraph } from "./call-graph";
import { nameOf } from "./module-function";
import type { Patch } from "./patch";
import { referenceOf } from "./polls/functions";
import { PollLoops } from "./polls/poll-loops";
import type { CallSite } from "./program";

/** With `announce`, it also makes each of them announce itself, by its index in the result. */
export function findCalls(
  tree: Tree,
  code: string,
  patch: Patch,
  isUsers: (file: string) => boolean,
  announce: boolean,
): CallSite[] {
  const imported = importedNames(tree);
  const methodOf = ({ callee }: AnyCall): string => {
    const reference = referenceOf(callee) ?? "";
    return reference.startsWith(".") ? reference.slice(1) : (imported.get(reference) ?? "");
  };
  const isApi = (call: AnyCall): boolean => isApiCall(methodOf(call), call.arguments.length);
  const graph = new CallGraph(tree, isApi);
  const loops = new PollLoops(tree, code, methodOf);

  const sites: CallSite[] = [];
  const indices = new Map<AnyNode, number>();
  full(tree, (node) => {
    if ((node.type !== "CallExpression" && node.type !== "NewExpression") || !graph.mayLeadToMpi(node)) return;
    const origin = patch.origin(positionOf(node));
    if (!origin || !isUsers(origin.file)) return;
    const method = methodOf(node);
    const poll = POLLS.has(method) && isApi(node) ? loops.describe(node as CallExpression) : {};
    indices.set(node, sites.push({ ...origin, method, ...poll }) - 1);
  });
  if (announce) announceCalls(tree, code, patch, indices);
  return sites;
}

/** Where V8's stack traces place a call. */
function positionOf({ type, start, callee }: AnyCall): number {
  if (type === "NewExpression") return start;
  if (referenceOf(callee) === null && callee.type !== "Super") return callee.end;
  return ("property" in callee ? callee.property : callee).start;
}

/** The API's names, by what the program calls them. */
function importedNames(tree: Tree): Map<string, string> {
  const names = new Map<string, string>();
  for (const node of tree.body) {
    if (node.type !== "ImportDeclaration" || node.source.value !== "rankscope") continue;
    for (const specifier of node.specifiers) {
      if (specifier.type === "ImportSpecifier") names.set(specifier.local.name, nameOf(specifier.imported));
    }
  }
  return names;
}
