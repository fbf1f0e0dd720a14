import type { Place } from "../trace/events";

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
  textOf(file: string): string {
    return this.texts.get(file) ?? "";
  }

  /** Empty where the trace lacks the file. */
  lineAt({ file, line }: Place): string {
    let lines = this.lines.get(file);
    if (!lines) {
      lines = this.texts.get(file)?.split(/\r\n|[\n\r\u2028\u2029]/) ?? [];
      this.lines.set(file, lines);
    }
    return lines[line - 1] ?? "";
  }
}
