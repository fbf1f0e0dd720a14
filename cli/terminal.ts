// The process's own streams and signals.
import { readFileSync } from "node:fs";
import { constants } from "node:os";
import { relative } from "node:path";
import { isatty } from "node:tty";
import { createColors } from "picocolors";
import { omitUnknownPlaces } from "../runtime/analysis/report";
import { STOP_SIGNALS } from "./child-protocol";
import { BAD_USAGE } from "./exit-status";

export type Colors = ReturnType<typeof createColors>;

/** A second signal, or this long a wait after the first, ends the process whatever is still running. */
const STOP_WAIT_MS = 10_000;

/** While this much is still to be written, the ranks are held back. */
const MAX_UNWRITTEN_BYTES = 1 << 20;

const stopper = new AbortController();

export function colorsFor(stream: NodeJS.WriteStream): Colors {
  const { FORCE_COLOR, NO_COLOR, TERM } = process.env;
  return createColors(FORCE_COLOR ? FORCE_COLOR !== "0" : !NO_COLOR && TERM !== "dumb" && !!stream.isTTY);
}

export function printError(message: string): void {
  const { bold, red } = colorsFor(process.stderr);
  process.stderr.write(`${bold(red("error"))}: ${message}\n`);
}

export function printWarning(message: string): void {
  const { bold, yellow } = colorsFor(process.stderr);
  process.stderr.write(`${bold(yellow("warning"))}: ${message}\n`);
}

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value, omitUnknownPlaces, 2)}\n`);
}

/** Relative to the working directory, where that is shorter. */
export function shortPath(file: string): string {
  const near = relative(process.cwd(), file);
  return near.length < file.length ? near : file;
}

/** Whether reading the standard input would stop this process, as a job in the background. For Linux only. */
export function isInBackground(): boolean {
  if (!isatty(0)) return false;
  const stat = readFileSync("/proc/self/stat", "latin1");
  const [, , group, , , foreground] = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  return Number(foreground) > 0 && foreground !== group;
}

/** Output that cannot be written stops the command, as it does any other program in a pipeline. */
export function watchOutput(): void {
  for (const stream of [process.stdout, process.stderr]) {
    stream.on("error", ({ code, message }: NodeJS.ErrnoException) => {
      if (stopper.signal.aborted) return;
      const closed = code === "EPIPE" || code === "EOF";
      stop(closed ? 128 + 13 : BAD_USAGE, closed ? "the output was closed" : `cannot write the output: ${message}`);
    });
  }
}

export function outputFull(): boolean {
  return process.stdout.writableLength + process.stderr.writableLength > MAX_UNWRITTEN_BYTES;
}

/** The command has been killed, so the job must end too. */
export function stopForLostParent(): void {
  if (!stopper.signal.aborted) stop(128 + constants.signals.SIGHUP, "the command was killed");
}

/** From now on, Ctrl-C and the like abort this signal instead of ending the process. */
export function stopSignal(): AbortSignal {
  for (const name of STOP_SIGNALS) {
    const status = 128 + constants.signals[name];
    let firstAtMs = Number.POSITIVE_INFINITY;
    process.on(name, () => {
      // A launcher such as npm passes on the same Ctrl-C that the terminal has already sent.
      if (performance.now() - firstAtMs > 500) process.exit(status);
      firstAtMs = Math.min(firstAtMs, performance.now());
      if (!stopper.signal.aborted) stop(status, name === "SIGINT" ? "interrupted" : `interrupted by ${name}`);
    });
  }
  return stopper.signal;
}

function stop(status: number, reason: string): void {
  process.prependListener("exit", () => {
    process.exitCode = status;
  });
  if (!process.stderr.destroyed) process.once("beforeExit", () => process.stderr.write(`rankscope: ${reason}\n`));
  setTimeout(() => process.exit(status), STOP_WAIT_MS).unref();
  stopper.abort();
}
