// The .expected file beside a program: each rank's lines, in rank order, as `[3] text`.
import { existsSync, realpathSync } from "node:fs";
import { format, parse } from "node:path";
import type { RankOutput } from "../analysis/report";
import { notUtf8, readText, splitLines } from "../support/text-file";

/** For a link to a program, the file beside the link comes first. */
export function expectedPathOf(program: string): string {
  const candidates = [program, realpathSync(program)].map((path) =>
    format({ ...parse(path), base: "", ext: ".expected" }),
  );
  return candidates.find((path) => existsSync(path)) ?? candidates[0];
}

/** In the form of `outputText`; null when there is no such file. */
export function readExpected(path: string): string | null {
  if (!existsSync(path)) return null;
  const { text, exact } = readText(path);
  if (!exact) throw notUtf8(path, text);
  return tidy(splitLines(text));
}

export function outputText(ranks: readonly RankOutput[]): string {
  const linesOf = ({ rank, stdout }: RankOutput): string[] =>
    stdout === "" ? [] : splitLines(stdout.replace(/\r?\n$/, "")).map((line) => `[${rank}] ${line}`);
  return tidy(ranks.flatMap(linesOf));
}

/** Editors strip blanks from the ends of lines and add empty lines, so neither counts. */
function tidy(lines: readonly string[]): string {
  const kept = lines.map((line) => line.trimEnd()).filter((line) => line !== "");
  return kept.map((line) => `${line}\n`).join("");
}
