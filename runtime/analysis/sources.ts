import type { Site } from "../trace/events";

/** The user's files, by line. */
export class Sources {
  private readonly texts = new Map<string, string>();
  private readonly lines = new Map<string, string[]>();

  constructor(texts: Readonly<Record<string, string>>) {
    this.add(texts);
  }

  add(texts: Readonly<Record<string, string>>): void {
    for (const [file, text] of Object.entries(texts)) {
      this.texts.set(file, String(text));
      this.lines.delete(file);
    }
  }

  /** The text of every file, by path. */
  get all(): Record<string, string> {
    return Object.fromEntries(this.texts);
  }

  /** Empty where the trace lacks the file. */
  lineAt({ file, line }: Site): string {
    let lines = this.lines.get(file);
    if (!lines) {
      lines = this.texts.get(file)?.split(/\r\n|[\n\r\u2028\u2029]/) ?? [];
      this.lines.set(file, lines);
    }
    return lines[line - 1] ?? "";
  }

  /** "row", for the one call in `const row = world.split(colour)`. */
  variableAt(site: Site): string | null {
    const before = this.lineAt(site).slice(0, site.column - 1);
    if (before.length > 200) return null;
    return /(?:const|let|var) ([\w$]+)(?:: [\w.| ]+)? = [\w$.!?]*$/.exec(before)?.[1] ?? null;
  }
}
