// The command's entry point. Ranks are threads, and one of them can take down their whole process. The commands that run
// ranks therefore work in a child process, and this one stays to have such an end explained.
import { spawn } from "node:child_process";
import { availableParallelism, constants } from "node:os";
import { join } from "node:path";
import { CrashReporter } from "../runtime/launch/crash/crash-report";
import { jobProcessSettings } from "../runtime/support/address-space";
import { languageOf } from "../runtime/support/languages";
import { environmentWithoutCertificates } from "./certificates";
import {
  AFTER_CRASH_FLAG,
  CHILD_FLAG,
  type CompiledAhead,
  type CrashNotice,
  type FromChild,
  likelyProgram,
  STOP_SIGNALS,
} from "./child-protocol";
import { isPlainProgram } from "./plain-program";

const MAIN = join(__dirname, "command.js");

/** V8's four threads for compiling would take most of a small machine from the ranks. */
const POOL_SIZE = `--v8-pool-size=${Math.max(1, Math.min(4, availableParallelism() >> 1))}`;

const [command, ...words] = process.argv.slice(2);
const likely = likelyProgram(process.argv.slice(2));
const programs = words.filter((word) => languageOf(word) === "typescript");

const testResults: CrashNotice["testResults"] = [];
let stoppedBy: NodeJS.Signals | null = null;
let passOn: (signal: NodeJS.Signals) => void = () => {};

function startChild(notice: CrashNotice | null): void {
  const { args, env } = jobProcessSettings();
  // Node's options may load other modules.
  const isPlain =
    likely !== undefined &&
    !process.env.NODE_OPTIONS &&
    process.execArgv.length === 0 &&
    programs.every(isPlainProgram);
  const flag = notice ? AFTER_CRASH_FLAG : CHILD_FLAG;
  const child = spawn(
    process.execPath,
    [POOL_SIZE, ...process.execArgv, ...args, MAIN, ...process.argv.slice(2), flag],
    {
      stdio: ["inherit", "inherit", "inherit", "ipc"],
      env: { ...(isPlain ? environmentWithoutCertificates() : process.env), ...env },
    },
  );
  const reporter = new CrashReporter();
  let exitCode: number | null = null;
  // On Windows the console has told the child already, and a signal would kill it.
  passOn = (signal) => process.platform === "win32" || child.kill(signal);
  child.on("message", (message: FromChild) => {
    if (message.type === "job-status") reporter.take(message);
    else if (message.type === "test-result") testResults.push(message.result);
    else if (message.type === "ready") child.send(notice as CrashNotice, () => {});
    else {
      exitCode = message.code;
      // Node takes milliseconds to dispose of each worker. Only an addon could have anything left to write by then.
      if (isPlain && message.isIdle) child.kill("SIGKILL");
    }
  });
  child.on("error", ({ message }) => {
    process.stderr.write(`error: cannot start a process for the ranks: ${message}\n`);
    process.exit(2);
  });
  child.on("close", (code, signal) => {
    const end = { code, signal };
    const crashes = exitCode === null ? reporter.crashes(end) : [];
    const stop = stoppedBy ?? STOP_SIGNALS.find((each) => each === signal);
    if (exitCode !== null && (child.killed || !signal)) process.exitCode = exitCode;
    else if (!signal && crashes.length === 0) process.exitCode = code ?? 2;
    else if (stop) process.exitCode = 128 + constants.signals[stop];
    // A child that was only to explain a crash, and has crashed itself, gets no successor.
    else if (notice && crashes.length === 0) process.exitCode = 2;
    else startChild({ end, crashes, testResults });
  });
  if (!notice && likely !== undefined) void compile(likely).then((compiled) => child.send(compiled, () => {}));
}

/** Whatever goes wrong here, the child then tries for itself, and says why. */
async function compile(path: string): Promise<CompiledAhead> {
  try {
    const { compileAhead }: typeof import("./compile-ahead") = require(join(__dirname, "compile-ahead.js"));
    return { program: await compileAhead(path) };
  } catch {
    return { program: null };
  }
}

// A debugger or a profiler should see the process that does the work.
const isInspected = process.execArgv.some((flag) => /^--(inspect|cpu-prof|heap-prof|prof)/.test(flag));
// The ranks of other languages are processes of their own.
const runsRanks = command === "test" || likely !== undefined;
if (isInspected || !runsRanks) require(MAIN);
else {
  for (const signal of STOP_SIGNALS) {
    process.on(signal, () => {
      stoppedBy ??= signal;
      passOn(signal);
    });
  }
  startChild(null);
}
