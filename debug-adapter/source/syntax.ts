// The bundler renames variables, and puts those of all modules into one scope. This tells which of them a place in
// the source can see, and under what names.
import { type AnyNode, type Node, type Pattern, parse } from "acorn";
import { ancestor, findNodeAround, simple } from "acorn-walk";
import type { Position } from "./break-positions";

/** How the source writes a name of the compiled code. */
export interface Spelling {
  file: string;
  name: string;
}

export interface Binding {
  /** As the source has it. */
  name: string;
  /** The expression that stands for it in the compiled code. */
  compiled: string;
  /** The scope in the Variables view; null for imports and declared functions, which would only be clutter. */
  group: "Locals" | "Closure" | "Module" | null;
}

export interface Span {
  start: number;
  end: number;
}

interface Scope extends Span {
  isFunction: boolean;
  /** By compiled name: whether it is listed. */
  declared: Map<string, boolean>;
}

const FUNCTIONS = /^(Function(Declaration|Expression)|ArrowFunctionExpression|ClassBody|StaticBlock)$/;
const BLOCKS = /^(BlockStatement|For(In|Of)?Statement|SwitchStatement|CatchClause)$/;
const SIMPLE_STATEMENTS = /^(ExpressionStatement|VariableDeclaration|ReturnStatement)$/;
/** The program's top level is the second function from the outside; the first holds its imports. */
const TOP_LEVEL_DEPTH = 2;

export class Syntax {
  private readonly tree: Node;
  private readonly scopes = new Map<Node, Scope>();
  private readonly mentions = new Map<string, (Spelling & { offset: number })[]>();

  constructor(code: string, spell: (node: { position: Position; name: string }) => Spelling | null) {
    this.tree = parse(code, { ecmaVersion: "latest", locations: true });
    const mention = ({ start, loc }: Node, name: string): void => {
      const position = { lineNumber: (loc?.start.line ?? 1) - 1, columnNumber: loc?.start.column ?? 0 };
      const spelling = spell({ position, name });
      if (!spelling) return;
      if (!this.mentions.has(name)) this.mentions.set(name, []);
      this.mentions.get(name)?.push({ ...spelling, offset: start });
    };
    const declare = (owner: AnyNode | undefined, patterns: (Pattern | null | undefined)[], listed: boolean): void => {
      for (const id of patterns.flatMap(identifiersOf)) {
        if (owner) this.scopeOf(owner).declared.set(id.name, listed);
        mention(id, id.name);
      }
    };
    const blockAround = (path: AnyNode[]): AnyNode | undefined => path.findLast(({ type }) => BLOCKS.test(type));
    const functionAround = (path: AnyNode[]): AnyNode | undefined => path.findLast(({ type }) => FUNCTIONS.test(type));

    ancestor(this.tree, {
      Identifier: (node) => mention(node, node.name),
      ClassBody: (node) => void this.scopeOf(node),
      CatchClause: (node) => declare(node, [node.param], true),
      ClassDeclaration: (node, _, path) => declare(blockAround(path), [node.id], false),
      Function: (node, _, path) => {
        this.scopeOf(node);
        declare(node as AnyNode, node.params, true);
        const isStatement = node.type === "FunctionDeclaration";
        declare(isStatement ? blockAround(path.slice(0, -1)) : (node as AnyNode), [node.id], false);
      },
      VariableDeclaration: ({ kind, declarations }, _, path) => {
        const owner = kind === "var" ? functionAround(path) : blockAround(path);
        for (const { id, init } of declarations) declare(owner, [id], init?.type !== "ClassExpression");
      },
      // What is imported from a CommonJS package stays a property of that package.
      MemberExpression: (node, _, path) => {
        if (node.object.type !== "Identifier" || !node.object.name.startsWith("import_")) return;
        const text = code.slice(node.start, node.end);
        this.scopeOf(path[0]).declared.set(text, false);
        mention(node, text);
      },
    });
  }

  functionDepth(offset: number): number {
    return this.scopesAround(offset).filter(({ isFunction }) => isFunction).length;
  }

  /** In the order of declaration, from the outside in. */
  bindingsAt(offset: number, file: string): Binding[] {
    const innermost = this.functionDepth(offset);
    const bindings = new Map<string, Binding>();
    let depth = 0;
    for (const { start, end, isFunction, declared } of this.scopesAround(offset)) {
      if (isFunction) depth++;
      const outer = depth === TOP_LEVEL_DEPTH && isFunction ? "Module" : "Closure";
      const group = depth === innermost ? "Locals" : outer;
      for (const [compiled, listed] of declared) {
        for (const { name, ...at } of this.mentions.get(compiled) ?? []) {
          if (at.file !== file || at.offset < start || at.offset >= end) continue;
          bindings.set(name, { name, compiled, group: listed && depth >= TOP_LEVEL_DEPTH ? group : null });
          break;
        }
      }
    }
    return [...bindings.values()];
  }

  /** Null where the innermost statement holds others, as a loop does. */
  simpleStatementAt(offset: number): Span | null {
    const node = findNodeAround(this.tree, offset, (type) => /.Statement$|Declaration$/.test(type))?.node;
    return node && SIMPLE_STATEMENTS.test(node.type) ? node : null;
  }

  isInAsyncFunction(offset: number): boolean {
    return (findNodeAround(this.tree, offset, "Function")?.node as { async?: boolean } | undefined)?.async === true;
  }

  /** Whether the result of the call here is awaited or dropped, so that nothing can attach a handler to it. */
  isBareCall(offset: number): boolean {
    const call = findNodeAround(this.tree, offset, "CallExpression")?.node;
    const takes = (_: string, node: Node): boolean => {
      const parent = node as AnyNode;
      if (parent.type === "AwaitExpression") return parent.argument === call;
      return parent.type === "ExpressionStatement" && parent.expression === call;
    };
    return findNodeAround(this.tree, offset, takes) !== undefined;
  }

  private scopeOf(node: Node): Scope {
    const { start, end, type } = node;
    const scope = this.scopes.get(node) ?? { start, end, isFunction: FUNCTIONS.test(type), declared: new Map() };
    this.scopes.set(node, scope);
    return scope;
  }

  private scopesAround(offset: number): Scope[] {
    // V8 puts the return of an arrow function without braces just past its end.
    const holds = (node: Node): boolean => {
      const isBare = node.type === "ArrowFunctionExpression" && (node as AnyNode & { expression: boolean }).expression;
      return isBare ? node.start < offset && offset <= node.end : node.start < offset && offset < node.end;
    };
    return [...this.scopes]
      .filter(([node]) => holds(node))
      .map(([, scope]) => scope)
      .sort((a, b) => a.start - b.start || b.end - a.end || Number(a.isFunction) - Number(b.isFunction));
  }
}

function identifiersOf(pattern: Pattern | null | undefined): (Node & { name: string })[] {
  switch (pattern?.type) {
    case "Identifier":
      return [pattern];
    case "ArrayPattern":
      return pattern.elements.flatMap(identifiersOf);
    case "ObjectPattern":
      return pattern.properties.flatMap((entry) => identifiersOf(entry.type === "Property" ? entry.value : entry));
    case "AssignmentPattern":
      return identifiersOf(pattern.left);
    case "RestElement":
      return identifiersOf(pattern.argument);
    default:
      return [];
  }
}

/** Puts the user's expression into the compiled code's names. Throws a SyntaxError. */
export function compileExpression(expression: string, bindings: readonly Binding[]): string {
  return compileStatements(`(${expression.replace(/;\s*$/, "")}\n)`, bindings);
}

/** For a console, which also takes statements. Braces stand for an object where they can. */
export function compileInput(input: string, bindings: readonly Binding[]): string {
  try {
    return compileExpression(input, bindings);
  } catch {
    return compileStatements(input, bindings);
  }
}

function compileStatements(text: string, bindings: readonly Binding[]): string {
  let tree: Node;
  try {
    tree = parse(text, { ecmaVersion: "latest", checkPrivateFields: false });
  } catch (error) {
    throw new SyntaxError((error as Error).message.replace(/ \(\d+:\d+\)$/, ""));
  }
  const renamed = new Map(bindings.map(({ name, compiled }) => [name, compiled]));
  const edits = new Map<number, { end: number; text: string }>();
  const rename = (node: AnyNode): void => {
    if (node.type !== "Identifier" || edits.has(node.start)) return;
    edits.set(node.start, { end: node.end, text: renamed.get(node.name) ?? node.name });
  };
  simple(tree, {
    Identifier: rename,
    Pattern: rename,
    MemberExpression: ({ start, end }) => {
      const compiled = renamed.get(text.slice(start, end));
      if (compiled) edits.set(start, { end, text: compiled });
    },
    Property: ({ shorthand, key }) => {
      if (!shorthand || key.type !== "Identifier") return;
      edits.set(key.start, { end: key.end, text: `${key.name}: ${renamed.get(key.name) ?? key.name}` });
    },
  });
  return [...edits]
    .sort(([a], [b]) => b - a)
    .reduce((result, [start, edit]) => result.slice(0, start) + edit.text + result.slice(edit.end), text);
}
