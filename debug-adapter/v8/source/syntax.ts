// The bundler renames variables, and puts those of all modules into one scope. This tells which of them a place in
// the source can see, and under what names.
import { type AnyNode, type Function as FunctionNode, type Node, type Pattern, parse } from "acorn";
import { ancestor, findNodeAround } from "acorn-walk";
import type { Position } from "./break-positions";
import { hasStatics, identifiersOf, isModuleWrapper, namesOf, variableOf } from "./nodes";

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
  /** The function in which the bundler has wrapped a module's top level. It does not count as a function. */
  isModule: boolean;
  /** By compiled name: whether it is listed. */
  declared: Map<string, boolean>;
}

const FUNCTIONS = /^(Function(Declaration|Expression)|ArrowFunctionExpression|ClassBody|StaticBlock)$/;
const BLOCKS = /^(BlockStatement|For(In|Of)?Statement|SwitchStatement|CatchClause)$/;
const CALLS = /^(Call|New)Expression$/;
const SIMPLE_STATEMENTS = /^(ExpressionStatement|VariableDeclaration|ReturnStatement)$/;
/** The program's top level is the second function from the outside; the first holds its imports. */
const TOP_LEVEL_DEPTH = 2;

export class Syntax {
  /** By compiled name: the source's, for what the bundler has renamed, as `_Grid` or `area2`. */
  readonly sourceNames = new Map<string, string>();
  /** The functions that have names: "area", "Grid.area". */
  readonly functions: { names: string[]; body: Span }[] = [];
  private readonly tree: Node;
  private readonly scopes = new Map<Node, Scope>();
  private readonly returningThroughFinally = new Set<Node>();
  private readonly mentions = new Map<string, (Spelling & { offset: number })[]>();

  constructor(code: string, spell: (node: { position: Position; name: string }) => Spelling | null) {
    this.tree = parse(code, { ecmaVersion: "latest", locations: true });
    const mention = ({ start, loc }: Node, name: string): void => {
      const position = { lineNumber: (loc?.start.line ?? 1) - 1, columnNumber: loc?.start.column ?? 0 };
      const spelling = spell({ position, name });
      if (!spelling) return;
      if (name !== spelling.name && name.replace(/^_|\d+$/g, "") === spelling.name.replace(/\d+$/, "")) {
        this.sourceNames.set(name, spelling.name);
      }
      if (!this.mentions.has(name)) this.mentions.set(name, []);
      this.mentions.get(name)?.push({ ...spelling, offset: start });
    };
    const declare = (owner: AnyNode | undefined, patterns: (Pattern | null | undefined)[], listed: boolean): void => {
      for (const id of patterns.flatMap(identifiersOf)) {
        if (owner) this.scopeOf(owner).declared.set(id.name, listed);
        mention(id, id.name);
      }
    };
    const aliases = new Map<string, string>();
    const blockAround = (path: AnyNode[]): AnyNode | undefined => path.findLast(({ type }) => BLOCKS.test(type));
    const functionAround = (path: AnyNode[]): AnyNode | undefined => path.findLast(({ type }) => FUNCTIONS.test(type));

    ancestor(this.tree, {
      Identifier: (node) => mention(node, node.name),
      ClassBody: (node) => void this.scopeOf(node),
      CatchClause: (node) => declare(node, [node.param], true),
      ClassDeclaration: (node, _, path) => declare(blockAround(path), [node.id], hasStatics(node)),
      ClassExpression: (node, _, path) => {
        declare(node.body, [node.id], false);
        // `class Grid` that mentions itself becomes `var Grid = class _Grid`.
        const variable = variableOf(path[path.length - 2]);
        if (variable && node.id?.name.startsWith(`_${variable.replace(/\d+$/, "")}`))
          aliases.set(node.id.name, variable);
      },
      Function: (node, _, path) => {
        const scope = this.scopeOf(node);
        if (isModuleWrapper(path.at(-4))) Object.assign(scope, { isFunction: false, isModule: true });
        else this.functions.push({ names: namesOf(path), body: node.body });
        declare(node as AnyNode, node.params, true);
        const isStatement = node.type === "FunctionDeclaration";
        declare(isStatement ? blockAround(path.slice(0, -1)) : (node as AnyNode), [node.id], false);
      },
      VariableDeclaration: ({ kind, declarations }, _, path) => {
        const owner = kind === "var" ? functionAround(path) : blockAround(path);
        for (const { id, init } of declarations)
          declare(owner, [id], init?.type !== "ClassExpression" || hasStatics(init));
      },
      ReturnStatement: (_node, _, path) => {
        const owner = functionAround(path);
        const inside = owner ? path.slice(path.indexOf(owner)) : [];
        const intercepts = (node: AnyNode): boolean =>
          node.type === "ForOfStatement" || (node.type === "TryStatement" && !!node.finalizer);
        if (owner && inside.some(intercepts)) this.returningThroughFinally.add(owner);
      },
      // What is imported from a CommonJS package stays a property of that package.
      MemberExpression: (node, _, path) => {
        if (node.object.type !== "Identifier" || !node.object.name.startsWith("import_")) return;
        const text = code.slice(node.start, node.end);
        this.scopeOf(path[0]).declared.set(text, false);
        mention(node, text);
      },
    });
    for (const [alias, variable] of aliases) this.sourceNames.set(alias, this.sourceNames.get(variable) ?? variable);
  }

  functionDepth(offset: number): number {
    return this.scopesAround(offset).filter(({ isFunction }) => isFunction).length;
  }

  /** In the order of declaration, from the outside in. */
  bindingsAt(offset: number, file: string): Binding[] {
    const innermost = this.functionDepth(offset);
    const bindings = new Map<string, Binding>();
    let depth = 0;
    for (const { start, end, isFunction, isModule, declared } of this.scopesAround(offset)) {
      if (isFunction) depth++;
      const outer = depth === TOP_LEVEL_DEPTH && (isFunction || isModule) ? "Module" : "Closure";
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

  /** The innermost statement, without the statements that it holds. */
  headAt(offset: number): Span | null {
    const node = findNodeAround(this.tree, offset, (type) => /.Statement$|Declaration$/.test(type))?.node;
    const { body, consequent } = (node ?? {}) as { body?: Node; consequent?: Node };
    return node ? { start: node.start, end: (body ?? consequent)?.start ?? node.end } : null;
  }

  /** The innermost call whose text holds this offset. */
  callAt(offset: number): Span | null {
    const isIt = (type: string, { end }: Node): boolean => CALLS.test(type) && offset < end;
    return findNodeAround(this.tree, offset, isIt)?.node ?? null;
  }

  /** Whether the offset is in the top level of a module that the bundler has wrapped in a function. */
  isInWrappedTopLevel(offset: number): boolean {
    return this.scopesAround(offset).findLast(({ isFunction, isModule }) => isFunction || isModule)?.isModule === true;
  }

  functionAt(offset: number): FunctionNode | undefined {
    // V8 puts the return of an arrow function without braces just past its end.
    const isIt = (type: string, { start }: Node): boolean => type === "Function" && start < offset;
    return findNodeAround(this.tree, offset, isIt)?.node as FunctionNode | undefined;
  }

  isInAsyncFunction(offset: number): boolean {
    return this.functionAt(offset)?.async === true;
  }

  isInAsyncGenerator(offset: number): boolean {
    return this.isInAsyncFunction(offset) && this.functionAt(offset)?.generator === true;
  }

  /** Whether the function here has a `return` that runs a `finally` block, or closes the iterator of a loop. */
  returnsThroughFinally(offset: number): boolean {
    const owner = this.functionAt(offset);
    return owner !== undefined && this.returningThroughFinally.has(owner);
  }

  /** Whether the statement here is a `return`, or the last of a `finally` block. */
  mayReturnFrom(offset: number): boolean {
    const ownerStart = this.functionAt(offset)?.start ?? 0;
    const isIt = (_: string, found: Node): boolean => {
      const node = found as AnyNode;
      const last = node.type === "TryStatement" ? node.finalizer?.body.at(-1) : undefined;
      return (
        node.start > ownerStart && (node.type === "ReturnStatement" || (last !== undefined && offset >= last.start))
      );
    };
    return findNodeAround(this.tree, offset, isIt) !== undefined;
  }

  /** Whether a `catch` of the same function would take what is thrown here. */
  isCaughtAt(offset: number): boolean {
    const ownerStart = this.functionAt(offset)?.start ?? 0;
    const catches = (_: string, found: Node): boolean => {
      const node = found as AnyNode;
      return node.type === "TryStatement" && !!node.handler && node.start > ownerStart && offset < node.block.end;
    };
    return findNodeAround(this.tree, offset, catches) !== undefined;
  }

  /** The compiled name of what a file declares at its top level. */
  topLevelName(file: string, name: string): string | undefined {
    const scopes = [...this.scopes.values()].filter(({ start }) => this.functionDepth(start + 1) <= TOP_LEVEL_DEPTH);
    return scopes
      .filter(({ isFunction }) => isFunction)
      .flatMap(({ declared }) => [...declared.keys()])
      .find((compiled) => this.mentions.get(compiled)?.some((each) => each.file === file && each.name === name));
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
    const scope = this.scopes.get(node) ?? {
      start,
      end,
      isFunction: FUNCTIONS.test(type),
      isModule: false,
      declared: new Map(),
    };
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
