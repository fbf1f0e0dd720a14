import { statSync } from "node:fs";
import type { DebugProtocol } from "@vscode/debugprotocol";
import { diffArrays } from "diff";
import { baseName } from "../../runtime/analysis/text";
import { readText, splitLines } from "../../runtime/support/text-file";
import type { Site } from "../../runtime/trace/events";
import type { Debuggee } from "../debuggee";
import { type ClientPaths, pathKey } from "../paths";
import { RequestError } from "../request-error";

/** How a file on disk compares with the text that was compiled. */
interface Comparison {
  text: string;
  /** The file's time and size when it was read. */
  stamp: string;
  /** Its lines on disk; null while they are the compiled ones. */
  changed: string[] | null;
}

/** Converts sites to the client's terms and back, and serves the compiled text of files that have changed on disk. */
export class Sources {
  /** 0 for a client that counts from there. */
  firstLine = 1;
  firstColumn = 1;
  /** The files whose text the adapter serves. A reference is an index here, plus 1. */
  private readonly served: { file: string; text: string }[] = [];
  private readonly comparisons = new Map<string, Comparison>();

  constructor(private readonly paths: ClientPaths) {}

  /** A compiled language has no columns, and a program without debug information no lines. */
  position({ line, column }: Site): { line: number; column: number } {
    return { line: Math.max(0, line - 1) + this.firstLine, column: Math.max(0, column - 1) + this.firstColumn };
  }

  lineFrom(line: number): number {
    return line + 1 - this.firstLine;
  }

  columnFrom(column: number): number {
    return column + 1 - this.firstColumn;
  }

  /** The file on disk if it still has the debuggee's text, and else a copy of that text. */
  sourceOf({ file, line }: Site, { sources, mode }: Debuggee): DebugProtocol.Source | undefined {
    if (line === 0) return undefined;
    const [name, text] = [baseName(file), sources[file]];
    if (text === undefined || !this.compare(file, text).changed) return { name, path: this.paths.of(file) };
    const known = this.served.findIndex((each) => each.file === file && each.text === text) + 1;
    const origin = mode === "trace" ? "as recorded in the trace" : "as it was when the program started";
    return { name, sourceReference: known || this.served.push({ file, text }), origin };
  }

  changedFiles({ sources }: Debuggee): string[] {
    return Object.keys(sources).filter((file) => this.compare(file, sources[file]).changed);
  }

  /** For a file that has changed on disk: the compiled line for each line on disk, or 0 for one that is new. */
  compiledLines(path: string, { sources }: Debuggee): number[] | null {
    const file = Object.keys(sources).find((each) => pathKey(each) === pathKey(path));
    const changed = file === undefined ? null : this.compare(file, sources[file]).changed;
    if (file === undefined || !changed) return null;
    let compiled = 0;
    return diffArrays(splitLines(sources[file]), changed).flatMap(({ added, removed, value }) => {
      const lines = value.map(() => (added ? 0 : ++compiled));
      return removed ? [] : lines;
    });
  }

  pathOf({ path, sourceReference }: DebugProtocol.Source): string {
    const file = sourceReference ? this.served[sourceReference - 1]?.file : path;
    if (!file) throw new RequestError("The source has no path.");
    return file;
  }

  textOf(reference: number): string {
    const text = this.served[reference - 1]?.text;
    if (text === undefined) throw new RequestError("There is no such source.");
    return text;
  }

  private compare(file: string, text: string): Comparison {
    let comparison: Comparison;
    try {
      const { mtimeMs, size } = statSync(file);
      const [known, stamp] = [this.comparisons.get(file), `${mtimeMs}:${size}`];
      if (known?.text === text && known.stamp === stamp) return known;
      const lines = splitLines(readText(file).text);
      comparison = { text, stamp, changed: lines.join("\n") === splitLines(text).join("\n") ? null : lines };
    } catch {
      comparison = { text, stamp: "", changed: [] };
    }
    this.comparisons.set(file, comparison);
    return comparison;
  }
}
