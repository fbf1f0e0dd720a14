import { basename } from "node:path";
import type { DebugProtocol } from "@vscode/debugprotocol";
import { readText, splitLines } from "../runtime/support/text-file";
import type { Site } from "../runtime/trace/events";
import { RequestError } from "./request-error";
import type { Spellings } from "./source/paths";

/** Puts sites into the client's terms, and back. */
export class Sources {
  /** 0 for a client that counts from there. */
  firstLine = 1;
  firstColumn = 1;
  /** The files whose text the adapter serves. A reference is an index here, plus 1. */
  private readonly served: { file: string; text: string }[] = [];
  private readonly known = new Map<string, DebugProtocol.Source>();

  constructor(private readonly spellings: Spellings) {}

  position({ line, column }: Site): { line: number; column: number } {
    return { line: line - 1 + this.firstLine, column: column - 1 + this.firstColumn };
  }

  lineFrom(line: number): number {
    return line + 1 - this.firstLine;
  }

  columnFrom(column: number): number {
    return column + 1 - this.firstColumn;
  }

  onDisk(file: string): DebugProtocol.Source {
    return { name: basename(file), path: this.spellings.of(file) };
  }

  /** The file on disk if that still has the recorded text, and else that text. */
  recorded(file: string, text: string | undefined): DebugProtocol.Source {
    if (text === undefined) return this.onDisk(file);
    const source =
      this.known.get(file) ??
      (hasText(file, text)
        ? this.onDisk(file)
        : {
            // The trace may come from a system with other separators.
            name: file.replace(/.*[\\/]/, ""),
            sourceReference: this.served.push({ file, text }),
            origin: "as recorded in the trace",
          });
    this.known.set(file, source);
    return source;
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
}

function hasText(file: string, text: string): boolean {
  try {
    return splitLines(readText(file).text).join("\n") === splitLines(text).join("\n");
  } catch {
    return false;
  }
}
