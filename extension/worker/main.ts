// Users' programs run here, so that none can stall or crash the extension host.

import { checkProgram } from "../../runtime/explore/check";
import { analyzeTrace } from "../../runtime/launch/analyze";
import { RankPool } from "../../runtime/launch/embedded/pool";
import { planRun } from "../../runtime/launch/plan";
import { runTests } from "../../runtime/test-runner/runner";
import type { FromWorker, Order, ToWorker } from "./protocol";

const PROGRESS_EVERY_MS = 200;

const stopper = new AbortController();
const { signal } = stopper;

function tell(message: FromWorker): void {
  if (process.connected) process.send?.(message);
}

async function check({ program, options }: Extract<Order, { kind: "check" }>): Promise<void> {
  const pool = new RankPool();
  let toldMs = 0;
  const plan = await planRun(program, options, { pool });
  const result = await checkProgram(plan, {
    pool,
    signal,
    onProgress(progress) {
      if (Date.now() - toldMs < PROGRESS_EVERY_MS) return;
      toldMs = Date.now();
      tell({ kind: "progress", progress });
    },
  });
  tell({ kind: "result", result });
}

async function perform(order: Order): Promise<void> {
  if (order.kind === "check") return check(order);
  if (order.kind === "analyze") return tell({ kind: "result", result: analyzeTrace(order.trace) });
  await runTests(order.tests, {
    signal,
    onStart: (test) => tell({ kind: "testStarted", test }),
    onResult: (result) => tell({ kind: "testEnded", result }),
  });
}

process.on("message", (message: ToWorker) => {
  if (message.kind === "stop") return stopper.abort();
  perform(message).then(
    () => tell({ kind: "end" }),
    (error: Error) => tell({ kind: "end", error: error.message }),
  );
});

// The extension hangs up when it has heard the end, and also when VS Code closes.
process.on("disconnect", () => {
  stopper.abort();
  process.exit();
});
