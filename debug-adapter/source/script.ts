import { decodedMappings, TraceMap, traceSegment } from "@jridgewell/trace-mapping";
import type { Program } from "../../runtime/compiler/program";
import { splitLines } from "../../runtime/support/text-file";
import type { Site } from "../../runtime/trace/events";
import { breakPositions, type Position } from "./break-positions";
import { pathKey } from "./paths";
import { type Spelling, Syntax } from "./syntax";

const WORD = /^[\p{ID_Continue}$]+/u;
const QUALIFIER = /[\p{ID_Continue}$]+\.$/u;

/** A position in one script. `key` is equal for equal places. */
export interface Place extends Position {
  script: Script;
  key: string;
  site: Site;
}

/** A compiled program, seen from its source and from V8. */
export class Script {
  private readonly map: TraceMap;
  private readonly lineStarts: number[];
  private readonly sourceIndex: Map<string, number>;
  private readonly breakable = new Map<number, Place[]>();
  private readonly sourceLines = new Map<string, string[]>();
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
    const site = { file: this.map.sources[segment[1]] ?? "", line: segment[2] + 1, column: segment[3] + 1 };
    return { script: this, key: `${this.program.url}:${lineNumber}:${columnNumber}`, lineNumber, columnNumber, site };
  }

  offsetOf({ lineNumber, columnNumber }: Position): number {
    return this.lineStarts[lineNumber] + columnNumber;
  }

  hasAt(position: Position, text: string): boolean {
    return this.program.code.startsWith(text, this.offsetOf(position));
  }

  /** Where a breakpoint can be in this file, in the order of its text. Null if the file is no part of the program. */
  breakablePlaces(path: string): Place[] | null {
    const source = this.sourceIndex.get(pathKey(path));
    if (source === undefined) return null;
    const places = this.breakable.get(source) ?? this.findBreakable(source);
    this.breakable.set(source, places);
    return places;
  }

  /** The first statement that the entry file runs. A thread's module starts in its function. */
  entry(): Place | null {
    const places = this.breakablePlaces(this.program.entry) ?? [];
    const depths = places.map((place) => this.syntax.functionDepth(this.offsetOf(place)));
    return places[depths.indexOf(depths.reduce((a, b) => Math.min(a, b), Number.POSITIVE_INFINITY))] ?? null;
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
