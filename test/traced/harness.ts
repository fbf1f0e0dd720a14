import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll } from "vitest";
import type { Finding } from "../../runtime/analysis/report";
import { Stage } from "../native/harness";

const PROGRAMS = join(__dirname, "programs");

/** A stage that also has the programs in other languages. Its home, and so the cache, has a space in its path. */
export function tracedStage(): Stage {
  const stage = new Stage();
  beforeAll(() => cpSync(PROGRAMS, stage.folder, { recursive: true }));
  return stage;
}

/** The line of a program that ends with this comment. */
export function lineOf(program: string, comment: string): number {
  const lines = readFileSync(join(PROGRAMS, program), "utf8").split("\n");
  const line = lines.findIndex((text) => new RegExp(`(/\\*|//|!|#) ${comment}( \\*/)?$`).test(text)) + 1;
  if (line === 0) throw new Error(`${program} has no line marked "${comment}"`);
  return line;
}

/** The lines of a finding's sites and of their callers. */
export function linesOf({ sites }: Finding): number[] {
  return sites.flatMap(({ line, callers = [] }) => [line, ...callers.map((caller) => caller.line)]);
}
