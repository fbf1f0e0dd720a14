import { LaunchError } from "../support/launch-error";
import type { Site } from "../trace/events";

export interface CompileProblem {
  message: string;
  /** Where it is, with the text of that line and the number of characters that are meant. */
  place?: Site & { text: string; length: number };
}

const MAX_SHOWN = 10;

/** A program that does not compile. The message shows each problem's file, line and text. */
export class CompileError extends LaunchError {
  constructor(readonly problems: readonly CompileProblem[]) {
    const more = problems.length > MAX_SHOWN ? [`and ${problems.length - MAX_SHOWN} more`] : [];
    super([...problems.slice(0, MAX_SHOWN).map(describe), ...more].join("\n"));
  }
}

function describe({ message, place }: CompileProblem): string {
  if (!place) return message;
  const { file, line, column, text, length } = place;
  const gutter = " ".repeat(String(line).length);
  const indent = text.slice(0, column - 1).replace(/[^\t]/g, " ");
  const marker = "^".repeat(Math.max(1, length));
  return `${file}:${line}:${column}: ${message}\n  ${line} | ${text}\n  ${gutter} | ${indent}${marker}`;
}
