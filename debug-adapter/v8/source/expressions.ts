// Rewrites what the user types into the compiled code's names. All of these throw a SyntaxError.
import { type AnyNode, type Program, parse } from "acorn";
import { recursive, simple } from "acorn-walk";
import { identifiersOf } from "./nodes";
import type { Binding, Span } from "./syntax";

export function compileExpression(expression: string, bindings: readonly Binding[]): string {
  return rename(asExpression(expression), bindings);
}

/** For the console, which also takes statements. What they declare is kept as properties of `store`. */
export function compileInput(
  input: string,
  bindings: readonly Binding[],
  store: string,
): { code: string; declared: string[] } {
  const [text, tree] = parseInput(input);
  const declared = tree.body.flatMap((node) => {
    if (node.type === "VariableDeclaration") return node.declarations.flatMap(({ id }) => identifiersOf(id));
    return node.type === "FunctionDeclaration" || node.type === "ClassDeclaration" ? [node.id] : [];
  });
  const names = declared.map(({ name }) => name);
  const code = rename(
    text,
    bindings.filter(({ name }) => !names.includes(name)),
  );
  // A declaration has no value of its own, so that of the user's last statement stays the result.
  const kept = names.length > 0 ? `\n;let {} = Object.assign(${store}, { ${names.join(", ")} });` : "";
  // In strict mode, `var` and functions stay inside the evaluation, where V8 allows them.
  return { code: (names.length > 0 ? '"use strict"; void 0;' : "") + code + kept, declared: names };
}

/** The first `await` that the input would run outside any function. */
export function firstAwait(input: string): { text: string; whole: Span; argument: string } | null {
  const [text, tree] = parseInput(input);
  const found: { whole: Span; argument: Span }[] = [];
  recursive(tree, null, {
    Function: () => {},
    AwaitExpression: (node, state, visit) => {
      visit(node.argument, state);
      found.push({ whole: node, argument: node.argument });
    },
  });
  if (found.length === 0) return null;
  const [{ whole, argument }] = found;
  return { text, whole, argument: text.slice(argument.start, argument.end) };
}

function asExpression(text: string): string {
  return `(${text.replace(/;\s*$/, "")}\n)`;
}

/** Braces stand for an object where they can. */
function parseInput(input: string): [string, Program] {
  try {
    if (/^\s*(async\s+)?(function|class)\s+[\w$*]/.test(input)) return [input, parseText(input)];
    return [asExpression(input), parseText(asExpression(input))];
  } catch {
    return [input, parseText(input)];
  }
}

function parseText(text: string): Program {
  try {
    return parse(text, { ecmaVersion: "latest", checkPrivateFields: false, allowAwaitOutsideFunction: true });
  } catch (error) {
    throw new SyntaxError((error as Error).message.replace(/ \(\d+:\d+\)$/, ""));
  }
}

function rename(text: string, bindings: readonly Binding[]): string {
  const tree = parseText(text);
  const renamed = new Map(bindings.map(({ name, compiled }) => [name, compiled]));
  const edits = new Map<number, { end: number; text: string }>();
  // The parameters of the input's own functions hide the program's names.
  const hidden: (Span & { name: string })[] = [];
  simple(tree, {
    Function: ({ params, start, end }) => {
      for (const { name } of params.flatMap(identifiersOf)) hidden.push({ name, start, end });
    },
  });
  const compiledName = (name: string, at: number): string =>
    hidden.some((each) => each.name === name && at >= each.start && at < each.end) ? name : (renamed.get(name) ?? name);
  const renameNode = (node: AnyNode): void => {
    if (node.type !== "Identifier" || edits.has(node.start)) return;
    edits.set(node.start, { end: node.end, text: compiledName(node.name, node.start) });
  };
  simple(tree, {
    Identifier: renameNode,
    Pattern: renameNode,
    MemberExpression: ({ start, end }) => {
      const compiled = renamed.get(text.slice(start, end));
      if (compiled) edits.set(start, { end, text: compiled });
    },
    Property: ({ shorthand, key }) => {
      if (!shorthand || key.type !== "Identifier") return;
      edits.set(key.start, { end: key.end, text: `${key.name}: ${compiledName(key.name, key.start)}` });
    },
  });
  return [...edits]
    .sort(([a], [b]) => b - a)
    .reduce((result, [start, edit]) => result.slice(0, start) + edit.text + result.slice(edit.end), text);
}
