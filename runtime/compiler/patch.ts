import {
  decodedMappings,
  encodedMappings,
  presortedDecodedMap,
  TraceMap,
  traceSegment,
} from "@jridgewell/trace-mapping";
import type { Place } from "../trace/events";
import type { Bundle } from "./bundle";

const LINE_END = /\r\n?|[\n\u2028\u2029]/g;

interface Edit {
  start: number;
  end: number;
  text: string;
  /** Decides between insertions at one place. */
  order: number;
}

/** Edits to a bundle's code that keep its source map exact. Positions are offsets in the unedited code. */
export class Patch {
  private readonly edits: Edit[] = [];
  private readonly lineStarts: number[];
  private readonly map: TraceMap;

  constructor(private readonly bundle: Bundle) {
    const { code, mappings, paths, names } = bundle;
    this.lineStarts = [0, ...Array.from(code.matchAll(LINE_END), (end) => end.index + end[0].length)];
    this.map = new TraceMap({ version: 3, mappings, names, sources: paths });
  }

  /** Null for code that the bundler has added. */
  origin(offset: number): Place | null {
    const line = this.lineOf(offset);
    const segment = traceSegment(this.map, line, offset - this.lineStarts[line]);
    if (!segment || segment.length === 1) return null;
    return { file: this.bundle.paths[segment[1]], line: segment[2] + 1, column: segment[3] + 1 };
  }

  /** Neither the range nor `text` may hold a line end. Insertions at one place keep their order. */
  replace(start: number, end: number, text: string): void {
    this.edits.push({ start, end, text, order: 0 });
  }

  /** Ranges must nest. Of two that are equal, the later goes around the earlier. */
  wrap(start: number, end: number, before: string, after: string): void {
    // At one place, ranges close from the inside out, and then open from the outside in.
    const outside = this.bundle.code.length - (end - start) + 1;
    this.edits.unshift({ start, end: start, text: before, order: outside });
    this.edits.push({ start: end, end, text: after, order: -outside });
  }

  blank(start: number, end: number): void {
    this.replace(start, end, this.bundle.code.slice(start, end).replace(/./g, " "));
  }

  /** `header` becomes a first line of its own. */
  apply(header: string, footer: string): { code: string; sourceMap: string } {
    const { code, paths, names } = this.bundle;
    const lines = decodedMappings(this.map).map((segments) =>
      segments.map((segment) => [...segment] as typeof segment),
    );
    const edits = this.edits.toSorted((a, b) => a.start - b.start || a.end - b.end || a.order - b.order);
    // From right to left, so that the columns still to be compared have not moved.
    for (const { start, end, text } of edits.toReversed()) {
      const growth = text.length - (end - start);
      if (growth === 0) continue;
      const line = this.lineOf(start);
      for (const segment of lines[line] ?? []) if (segment[0] >= end - this.lineStarts[line]) segment[0] += growth;
    }
    const pieces = edits.map(({ start, text }, i) => code.slice(edits[i - 1]?.end ?? 0, start) + text);
    const mappings = encodedMappings(presortedDecodedMap({ version: 3, mappings: [[], ...lines], names, sources: [] }));
    return {
      code: `${header}\n${pieces.join("")}${code.slice(edits.at(-1)?.end ?? 0)}\n${footer}`,
      sourceMap: JSON.stringify({ version: 3, sources: paths, names, mappings }),
    };
  }

  private lineOf(offset: number): number {
    let [low, high] = [0, this.lineStarts.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.lineStarts[middle] <= offset) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}
