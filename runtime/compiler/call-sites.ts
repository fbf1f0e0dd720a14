// Finds the API's calls, and makes each announce itself: a stack trace would cost microseconds.
import type { AnyNode, CallExpression, Program as Tree } from "acorn";
import { ancestor } from "acorn-walk";
import { isApiCall, POLLS } from "./api-names";
import { AT, MARK, nameOf } from "./module-function";
import type { Patch } from "./patch";
import { referenceOf } from "./polls/functions";
import { PollLoops } from "./polls/poll-loops";
import type { CallSite } from "./program";

export function findCalls(
  tree: Tree,
  code: string,
  patch: Patch,
  isUsers: (file: string) => boolean,
  announce: boolean,
): CallSite[] {
  const imported = importedNames(tree);
  const found: { node: CallExpression; site: CallSite }[] = [];
  /** Names that may also be called unannounced, which would then take an announcement meant for another call. */
  const escaped = new Set<string>();
  const noteEscape = (name: string, { start }: AnyNode): void => {
    if (!escaped.has(name) && isUsers(patch.origin(start)?.file ?? "")) escaped.add(name);
  };

  const methodOf = ({ callee }: CallExpression): string => {
    const reference = referenceOf(callee) ?? "";
    return reference.startsWith(".") ? reference.slice(1) : (imported.get(reference) ?? "");
  };
  const loops = new PollLoops(tree, code, methodOf);

  ancestor(tree, {
    CallExpression: (node) => {
      const method = methodOf(node);
      if (!isApiCall(method, node.arguments.length)) return;
      const origin = patch.origin(("property" in node.callee ? node.callee.property : node.callee).start);
      if (!origin || !isUsers(origin.file)) return;
      found.push({ node, site: { ...origin, method, loop: POLLS.has(method) ? loops.around(node) : undefined } });
    },
    MemberExpression: (node, _, ancestors) => {
      const parent = ancestors.at(-2) as AnyNode;
      const isMethod = parent.type === "MemberExpression" && parent.object === node;
      if (isMethod && node.property.type === "Identifier" && parent.property.type === "Identifier") {
        if (["bind", "call", "apply"].includes(parent.property.name)) noteEscape(node.property.name, node);
      } else if (node.computed && parent.type === "CallExpression" && parent.callee === node) {
        noteEscape("", node);
      }
    },
    Literal: (node) =>
      typeof node.value === "string" && isApiCall(node.value, 0) && noteEscape(`"${node.value}"`, node),
  });

  if (announce) {
    found.forEach(({ node, site: { method } }, index) => {
      if (!escaped.has(method) && !(escaped.has("") && escaped.has(`"${method}"`))) announceCall(node, index, patch);
    });
  }
  return found.map(({ site }) => site);
}

/** The announcement comes last, since the arguments may make calls of their own. */
function announceCall(node: CallExpression, index: number, patch: Patch): void {
  const last = node.arguments.at(-1);
  const close = node.end - 1;
  if (!last || last.type === "SpreadElement" || last.type === "SequenceExpression") {
    patch.replace(close, close, `${last ? ", " : ""}...${MARK}(${index})`);
  } else {
    patch.replace(last.start, last.start, `${AT}(${index}, `);
    patch.replace(last.end, last.end, ")");
  }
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
