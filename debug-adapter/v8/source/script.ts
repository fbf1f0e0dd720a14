import { decodedMappings, TraceMap, traceSegment } from "@jridgewell/trace-mapping";
import { type Program, TOP_LEVEL } from "../../../runtime/compiler/program";
import { splitLines } from "../../../runtime/support/text-file";
import type { Site } from "../../../runtime/trace/events";
import type { StepInTarget } from "../../debuggee";
import { pathKey } from "../../paths";
import { breakPositions, type Position } from "./break-positions";
import { unusedImports } from "./imports";
import { type Binding, type Spelling, Syntax } from "./syntax";

const WORD = /^[\p{ID_Continue}$]+/u;
const QUALIFIER = /[\p{ID_Continue}$]+\.$/u;
/** The bundler's lines that define and run a wrapped module. The source map has them at the module's start. */
const WRAPPER_LINE = /^(var \w+ = __(commonJS|esm)\(\{|var __rankscopeExports = .*|\s*(await )?init_\w+\(\);)$/;
/** The most breakpoints that are set to catch one step. */
const MAX_STEP_ENDS = 300;

/** A position in one script. `key` is equal for equal places. */
export interface Place extends Position {
  script: Script;
  key: string;
  /** In the compiled code. */
  offset: number;
  site: Site;
}

/** A compiled program, seen from its source and from V8. */
export class Script {
  private readonly map: TraceMap;
  private readonly lineStarts: number[];
  private readonly sourceIndex: Map<string, number>;
  private readonly breakable = new Map<number, Place[]>();
  private readonly sourceLines = new Map<string, string[]>();
  private readonly imports = new Map<string, Binding[]>();
  private parsed: Syntax | null = null;

  constructor(readonly program: Program) {
    this.map = new TraceMap(program.sourceMap);
    const lineEnds = program.code.matchAll(/\r\n?|[\n\u2028\u2029]/g);
    this.lineStarts = [0, ...Array.from(lineEnds, (end) => end.index + end[0].length)];
    this.sourceIndex = new Map(this.map.sources.map((file, index) => [pathKey(file ?? ""), index]));
  }

  get syntax(): Syntax {
    this.parsed ??= new Syntax(this.program.code, (node) => this.spellingOf(node.position, node.name));
    return this.parsed;
  }

  /** Null in code that the compiler has added. */
  placeAt({ lineNumber, columnNumber = 0 }: { lineNumber: number; columnNumber?: number }): Place | null {
    const segment = traceSegment(this.map, lineNumber, columnNumber);
    if (!segment || segment.length === 1) return null;
    const [lineStart, nextLineStart] = this.lineStarts.slice(lineNumber, lineNumber + 2);
    if (WRAPPER_LINE.test(this.program.code.slice(lineStart, nextLineStart).trimEnd())) return null;
    const site = { file: this.map.sources[segment[1]] ?? "", line: segment[2] + 1, column: segment[3] + 1 };
    const key = `${this.program.url}:${lineNumber}:${columnNumber}`;
    return { script: this, key, lineNumber, columnNumber, offset: lineStart + columnNumber, site };
  }

  placeOfKey(key: string): Place | null {
    const [lineNumber, columnNumber] = key.split(":").slice(-2).map(Number);
    return key.startsWith(this.program.url) ? this.placeAt({ lineNumber, columnNumber }) : null;
  }

  hasAt({ offset }: Place, text: string): boolean {
    return this.program.code.startsWith(text, offset);
  }

  /** The names that the source can use here. */
  bindingsAt({ offset, site: { file } }: Place): Binding[] {
    const imports = this.imports.get(file) ?? unusedImports(file, this.program.sources, this.syntax);
    this.imports.set(file, imports);
    const used = this.syntax.bindingsAt(offset, file);
    return [...imports.filter(({ name }) => !used.some((binding) => binding.name === name)), ...used];
  }

  /** Replaces the compiled names of classes and functions in a name, a type or the text of a value. */
  withSourceNames(text: string): string {
    const named = /^[\w$]+$|(?<=\[(?:class |\w*Function: )?|extends )[\w$]+(?=[\] ])|[\w$]+(?=(?:\(\d+\))? [{[])/g;
    return text.replace(named, (name) => this.syntax.sourceNames.get(name) ?? name);
  }

  frameName(functionName: string, { offset }: Place): string {
    if (this.syntax.isInWrappedTopLevel(offset)) return TOP_LEVEL;
    return this.withSourceNames(functionName) || "(anonymous)";
  }

  functionNames(): string[] {
    return this.userFunctions().flatMap(({ names }) => names);
  }

  /** The first place in each of the user's functions of this name. */
  functionStarts(name: string): Place[] {
    const functions = this.userFunctions().filter(({ names }) => names.includes(name.replace(/\(\)$/, "")));
    return functions.flatMap(({ body }) => {
      const own = this.userPlaces().filter(({ offset }) => offset >= body.start && offset <= body.end);
      return own.find(({ offset }) => this.syntax.functionAt(offset)?.body === body) ?? [];
    });
  }

  /** The places of the function that holds this one, the nearest first. */
  placesAround(place: Place): Place[] {
    const owner = this.syntax.functionAt(place.offset);
    return this.nearest(place, ({ offset }) => this.syntax.functionAt(offset) === owner);
  }

  /** The places of the async functions that may be waiting for this one: those that it does not call itself. */
  placesThatAwait(place: Place): Place[] {
    const { functions } = this.syntax;
    const owner = this.syntax.functionAt(place.offset);
    const text = this.program.code.slice(owner?.body.start, owner?.body.end);
    const called = functions.filter(({ names }) => names.some((name) => text.includes(`${name}(`)));
    return this.nearest(place, ({ offset }) => {
      const other = this.syntax.functionAt(offset);
      return other !== owner && other?.async === true && !called.some(({ body }) => body === other.body);
    });
  }

  /** The calls of the statement at this place that may lead into the user's code. */
  stepInTargets(place: Place): StepInTarget[] {
    const { syntax } = this;
    const [head, owner] = [syntax.headAt(place.offset), syntax.functionAt(place.offset)];
    const known = new Set(this.functionNames());
    const variables = new Set(this.bindingsAt(place).map(({ name }) => name));
    const targets = new Map<number, StepInTarget>();
    for (const { offset, site } of this.userPlaces()) {
      const call = head && offset >= head.start && offset < head.end ? syntax.callAt(offset) : null;
      if (!call || syntax.functionAt(offset) !== owner) continue;
      const { callee } = call as { callee?: { property?: { name?: string }; name?: string } };
      const label = this.withSourceNames(callee?.property?.name ?? callee?.name ?? "");
      const isUsers = known.has(label) || (!callee?.property && variables.has(label));
      if (isUsers) targets.set(call.end, { id: call.end, label: `${label}()`, site });
    }
    return [...targets.values()].sort((a, b) => a.id - b.id);
  }

  /** Where a breakpoint can be in this file, in the order of its text. Null if the file is no part of the program. */
  breakablePlaces(path: string): Place[] | null {
    const source = this.sourceIndex.get(path) ?? this.sourceIndex.get(pathKey(path));
    if (source === undefined) return null;
    const places = this.breakable.get(source) ?? this.findBreakable(source);
    this.breakable.set(source, places);
    return places;
  }

  /** The first statement that the entry file runs. A thread's module starts in its function. */
  entry(): Place | null {
    const places = this.breakablePlaces(this.program.entry) ?? [];
    const depths = places.map((place) => this.syntax.functionDepth(place.offset));
    return places[depths.indexOf(depths.reduce((a, b) => Math.min(a, b), Number.POSITIVE_INFINITY))] ?? null;
  }

  private userPlaces(): Place[] {
    const files = Object.keys(this.program.sources);
    return files.flatMap((file) => this.breakablePlaces(file) ?? []).sort((a, b) => a.offset - b.offset);
  }

  private userFunctions(): Syntax["functions"] {
    const places = this.userPlaces();
    const rename = (name: string): string => name.replace(/[\w$]+/g, (word) => this.withSourceNames(word));
    return this.syntax.functions
      .filter(
        ({ names, body }) =>
          names.length > 0 && places.some(({ offset }) => offset >= body.start && offset <= body.end),
      )
      .map(({ names, body }) => ({ names: names.map(rename), body }));
  }

  private nearest(to: Place, wanted: (place: Place) => boolean): Place[] {
    const distance = ({ offset }: Place): number => Math.abs(offset - to.offset);
    return this.userPlaces()
      .filter(wanted)
      .sort((a, b) => distance(a) - distance(b))
      .slice(0, MAX_STEP_ENDS);
  }

  private findBreakable(source: number): Place[] {
    const lines = decodedMappings(this.map).map((segments) => segments.some((segment) => segment[1] === source));
    if (!lines.includes(true)) return [];
    return breakPositions(this.program.code, lines.indexOf(true), lines.lastIndexOf(true))
      .flatMap((position) => this.placeAt(position) ?? [])
      .filter(({ site }) => site.file === this.map.sources[source])
      .sort((a, b) => a.site.line - b.site.line || a.site.column - b.site.column);
  }

  private spellingOf({ lineNumber, columnNumber }: Position, compiled: string): Spelling | null {
    const segment = traceSegment(this.map, lineNumber, columnNumber);
    if (!segment || segment.length === 1) return null;
    const file = this.map.sources[segment[1]] ?? "";
    const name = segment.length === 5 && segment[0] === columnNumber ? this.map.names[segment[4]] : compiled;
    const text = this.program.sources[file];
    if (text === undefined) return { file, name };
    const lines = this.sourceLines.get(file) ?? splitLines(text);
    this.sourceLines.set(file, lines);
    const line = lines[segment[2]] ?? "";
    const word = WORD.exec(line.slice(segment[3]))?.[0] ?? "";
    // The map does not say what the source calls an import: `shapes.area`, or the `b` of `a as b`.
    if (word === name) return { file, name: (QUALIFIER.exec(line.slice(0, segment[3]))?.[0] ?? "") + name };
    if (word !== "" && compiled.endsWith(`.${word}`)) return { file, name: word };
    const isAlias = word !== "" && new RegExp(`\\b(as|import)\\s+${word.replaceAll("$", "\\$")}[\\s,}]`).test(text);
    if (isAlias && !/^(__|import_[^.]*$)/.test(compiled)) return { file, name: word };
    return line.includes(name) ? { file, name } : null;
  }
}
