// The child's side of start.ts.
import { once } from "node:events";
import type { Program } from "../runtime/compiler/program";
import { describeEnd, sourcesOf } from "../runtime/launch/crash/crash-report";
import { reportToParent } from "../runtime/launch/crash/status-sender";
import { LaunchError } from "../runtime/support/launch-error";
import { restoreEnvironment } from "./certificates";
import {
  AFTER_CRASH_FLAG,
  CHILD_FLAG,
  type CompiledAhead,
  type CrashNotice,
  type FromChild,
  likelyProgram,
} from "./child-protocol";
import { FAULT_FOUND } from "./exit-status";
import { findingsText } from "./findings";
import { colorsFor, printJson, stopForLostParent } from "./terminal";

export let isChild = false;
let isFirstChild = false;
let notice: CrashNotice | null = null;

/** Takes the parent's flag off the arguments. */
export async function connectToParent(): Promise<void> {
  const flag = process.argv.at(-1);
  if (!process.channel || (flag !== CHILD_FLAG && flag !== AFTER_CRASH_FLAG)) return;
  process.argv.pop();
  isChild = true;
  isFirstChild = flag === CHILD_FLAG;
  restoreEnvironment();
  if (flag === AFTER_CRASH_FLAG) {
    tellParent({ type: "ready" });
    [notice] = await once(process, "message");
  }
  process.on("disconnect", stopForLostParent);
  let isIdle = false;
  process.on("beforeExit", () => {
    isIdle = true;
  });
  // The parent may kill this process as soon as it hears this, so all other listeners must be prepended.
  process.on("exit", () => tellParent({ type: "exiting", code: Number(process.exitCode ?? 0), isIdle }));
  process.channel?.unref();
  // A report holds the output, which the parent must then keep.
  reportToParent({ wantsOutput: process.argv[2] === "run" && process.argv.includes("--json") });
}

/** The program at this path, if the parent is compiling it. It resolves to null where that fails. */
export function compiledAhead(path: string): Promise<Program | null> | undefined {
  if (!isFirstChild || !process.connected || path !== likelyProgram(process.argv.slice(2))) return undefined;
  const message = once(process, "message").then(([{ program }]: CompiledAhead[]) => program);
  process.channel?.ref();
  return Promise.race([message, once(process, "disconnect").then(() => null)]).finally(() => process.channel?.unref());
}

export function tellParent(message: FromChild): void {
  if (isChild && process.connected) process.send?.(message, undefined, undefined, () => {});
}

/** Set, once, when this process takes the place of one that crashed. Throws a LaunchError if no job was under way. */
export function takeCrashNotice(): CrashNotice | null {
  const taken = notice;
  notice = null;
  if (taken?.crashes.length === 0) throw new LaunchError(`Rankscope's process ${describeEnd(taken.end)}`);
  return taken;
}

/** Takes the place of `run` or `check` after a crash. */
export function reportCrash({ crashes: [{ ranks, finding }] }: CrashNotice, command: string, json: boolean): void {
  const unchecked = ["the run after its process ended"];
  const search = command === "check" ? { exhaustive: false, bounds: ["the schedules after the crash"] } : {};
  if (json) {
    printJson({ ok: false, ranks, findings: [finding], ...search, complete: false, unchecked });
  } else process.stderr.write(`\n${findingsText([finding], sourcesOf(finding), colorsFor(process.stderr))}`);
  process.exitCode = FAULT_FOUND;
}
