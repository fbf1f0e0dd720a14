import { spawn } from "node:child_process";
import type * as vscode from "vscode";
import { type Crash, CrashReporter, describeEnd } from "../../runtime/launch/crash/crash-report";
import { isStatusMessage, type StatusMessage } from "../../runtime/launch/crash/status";
import { jobProcessSettings } from "../../runtime/support/address-space";
import { nodeCommand } from "../node";
import type { FromWorker, ToWorker, WorkerEvent, WorkerTask } from "./protocol";

/** A rank that is stuck in a system call cannot be stopped from within its process. */
const KILL_AFTER_MS = 3000;

export interface TaskContext {
  cwd: string;
  token?: vscode.CancellationToken;
  onEvent(event: WorkerEvent): void;
}

/**
 * Runs the task in a child process. Resolves when it is done or cancelled, with no crashes, or when a program has
 * ended the whole process, with one for each job that was under way.
 */
export async function runInWorker(task: WorkerTask, { cwd, token, onEvent }: TaskContext): Promise<Crash[]> {
  const { executable, args, env } = await nodeCommand("editor-worker.js");
  if (token?.isCancellationRequested) return [];
  const settings = jobProcessSettings();
  const reporter = new CrashReporter();
  const child = spawn(executable, [...settings.args, ...args], {
    cwd,
    env: { ...process.env, ...env, ...settings.env },
    stdio: ["ignore", "ignore", "pipe", "ipc"],
    windowsHide: true,
  });
  // If sending fails, the child has ended, and its close event says so.
  const send = (message: ToWorker): unknown => child.send(message, () => {});
  const killSoon = (): unknown => setTimeout(() => child.kill("SIGKILL"), KILL_AFTER_MS).unref();
  const cancellation = token?.onCancellationRequested(() => {
    send({ kind: "stop" });
    killSoon();
  });
  let stderrTail = "";
  child.stderr?.setEncoding("utf8").on("data", (text: string) => {
    stderrTail = (stderrTail + text).slice(-2000);
  });

  try {
    return await new Promise<Crash[]>((resolve, reject) => {
      child.on("error", reject);
      child.on("message", (message: FromWorker | StatusMessage) => {
        if (isStatusMessage(message)) return reporter.take(message);
        if (message.kind !== "end") return onEvent(message);
        return message.error === undefined ? resolve([]) : reject(new Error(message.error));
      });
      child.on("close", (code, signal) => {
        if (token?.isCancellationRequested) return resolve([]);
        const crashes = reporter.crashes({ code, signal });
        if (crashes.length > 0) return resolve(crashes);
        reject(new Error(`The process that ran the program ${describeEnd({ code, signal })}. ${stderrTail}`));
      });
      send(task);
    });
  } finally {
    cancellation?.dispose();
    if (child.connected) child.disconnect();
    killSoon();
  }
}
