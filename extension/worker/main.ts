// Users' programs run here, so that none can stall or crash the extension host.

import { CompileError } from "../../runtime/compiler/compile-error";
import { checkProgram } from "../../runtime/explore/check";
import { analyzeTrace } from "../../runtime/launch/analyze";
import { reportToParent } from "../../runtime/launch/crash/status-sender";
import { RankPool } from "../../runtime/launch/embedded/pool";
import { planProgram } from "../../runtime/launch/plan";
import { resumeTests } from "../../runtime/test-runner/resume-tests";
import { runTests, type TestRunOptions } from "../../runtime/test-runner/runner";
import type { FromWorker, ToWorker, WorkerTask } from "./protocol";

const PROGRESS_EVERY_MS = 200;

const abortController = new AbortController();
const { signal } = abortController;

function send(message: FromWorker): void {
  if (process.connected) process.send?.(message);
}

async function check({ program, options, mpiexec }: Extract<WorkerTask, { kind: "check" }>): Promise<void> {
  const pool = new RankPool();
  let sentMs = 0;
  const plan = await planProgram(program, options, { pool, mpiexec });
  const result = await checkProgram(plan, {
    pool,
    signal,
    onProgress(progress) {
      if (Date.now() - sentMs < PROGRESS_EVERY_MS) return;
      sentMs = Date.now();
      send({ kind: "progress", progress });
    },
  });
  send({ kind: "result", result });
}

async function perform(task: WorkerTask): Promise<void> {
  if (task.kind === "check") return check(task);
  if (task.kind === "analyze") return send({ kind: "result", result: analyzeTrace(task.trace) });
  const { tests, crashes, mpiexec } = task;
  const how: TestRunOptions = {
    mpiexec,
    signal,
    onStart: (test) => send({ kind: "testStarted", test }),
    onResult: (result) => send({ kind: "testEnded", result }),
  };
  await (crashes.length > 0 ? resumeTests(tests, how, { crashes, testResults: [] }) : runTests(tests, how));
}

reportToParent();

process.on("message", (message: ToWorker) => {
  if (message.kind === "stop") return abortController.abort();
  perform(message).then(
    () => send({ kind: "end" }),
    (error: Error) => {
      const isCompileError = error instanceof CompileError;
      if (isCompileError) send({ kind: "compileError", problems: error.problems });
      send({ kind: "end", error: isCompileError ? undefined : error.message });
    },
  );
});

// The extension disconnects after the "end" message, and also when VS Code closes.
process.on("disconnect", () => {
  abortController.abort();
  process.exit();
});
