// What the benchmarks have in common: running a command, taking turns, and medians.
import { type SpawnOptions, spawnSync } from "node:child_process";

export interface Measurement {
  seconds: number;
  /** The numbers on the last line of its output. */
  printed: number[];
}

export function median(values: readonly number[]): number {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function measure(
  [command, ...args]: readonly string[],
  env: NodeJS.ProcessEnv = {},
  options: SpawnOptions = {},
): Measurement {
  const start = performance.now();
  const { status, stdout, stderr, error } = spawnSync(command, args, {
    ...options,
    encoding: "utf8",
    env: { ...process.env, ...env },
    timeout: 300_000,
  });
  const seconds = (performance.now() - start) / 1000;
  if (status !== 0) throw new Error(`${command} ${args.join(" ")} failed: ${error?.message ?? stderr}`);
  const lastLine = stdout.trim().split("\n").at(-1) ?? "";
  return {
    seconds,
    printed: lastLine
      .replace(/^\[\d+\]/, "")
      .trim()
      .split(/\s+/)
      .map(Number),
  };
}

/** Runs the contenders in turn, round after round, so that all meet the same noise. Gives the medians of each one's figures. */
export function interleaved(rounds: number, contenders: readonly (() => number[])[]): number[][] {
  const runs = contenders.map((): number[][] => []);
  for (let round = 0; round < rounds; round++) for (const [i, run] of contenders.entries()) runs[i].push(run());
  return runs.map((figures) => figures[0].map((_, column) => median(figures.map((row) => row[column]))));
}

export function figure(value: number): string {
  return Number(value.toPrecision(3)).toLocaleString("en");
}
