// The entry point of a worker, which runs one lane after another.
import { type MessagePort, parentPort, threadId, workerData } from "node:worker_threads";
import type { LoadedProgram } from "../../../compiler/program";
import { clockSince } from "../../../engine/embedded/clock";
import { Memory } from "../../../engine/embedded/shared/memory";
import { Recorder } from "../../../trace/recorder";
import { Ring } from "../../../trace/ring";
import { loadProgram } from "../../rank/load";
import { installInput, NO_INPUT } from "../../rank/standard-input";
import { keepBytecode } from "../../starter";
import type { FromWorker, RunOrder, ToWorker } from "../messages";
import { EmbeddedLane } from "./embedded-lane";
import { PortInput } from "./port-input";

/** Deep enough to reach the user's frames from inside the library. */
Error.stackTraceLimit = 30;

/** One worker saves bytecode for all. */
const savesBytecode = threadId === 1;
const port = parentPort as MessagePort;
const ring = new Ring(workerData, () => memory.notifySupervisor());
const originalEnv = new Map<string, string | null>();
let memory: Memory;
let program: LoadedProgram;
let entry: string;
let input: PortInput | null = null;

async function run(order: RunOrder): Promise<void> {
  if (order.buffers) memory = new Memory(order.buffers);
  if (order.program) {
    program = loadProgram(order.program);
    entry = order.program.entry;
  }
  const recorder = new Recorder(memory.ringOf(order.slot) ?? ring, clockSince(order.origin), order.isKept);
  input = order.lane === 0 ? new PortInput(port, memory, recorder) : null;
  installInput(input ?? NO_INPUT);
  if (order.env) setEnv(order.env);

  // The lane ends when its event loop is empty, which an open port would never let it be.
  port.unref();
  await new EmbeddedLane(order, memory, recorder, program, entry, port).idle;
  input = null;
  port.ref();
  if (savesBytecode && !order.debugging) keepBytecode(recorder.callNames);
  port.postMessage({ type: "idle" } satisfies FromWorker);
}

/** Undoes the changes of earlier runs. */
function setEnv(changes: NonNullable<RunOrder["env"]>): void {
  const { env } = process;
  for (const name in changes) if (!originalEnv.has(name)) originalEnv.set(name, env[name] ?? null);
  for (const [name, original] of originalEnv) {
    const value = Object.hasOwn(changes, name) ? changes[name] : original;
    if (value === null) delete env[name];
    else if (env[name] !== value) env[name] = value;
  }
}

// The run may never end.
if (savesBytecode) keepBytecode(["start"]);
port.on("message", (message: ToWorker) => {
  if (message.type === "run") void run(message);
  else input?.answer(message);
});
