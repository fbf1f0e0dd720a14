// Asks running workers for their memory and their line. Only the inspector can interrupt a thread that is computing.
import { Session } from "node:inspector";
import { CallChains } from "../../compiler/call-chains";
import type { Program } from "../../compiler/program";
import type { Lane } from "../../trace/lane";
import { Stacks } from "../rank/stacks";
import type { MemorySample } from "./status";

const EXPRESSION = "(({ heapUsed, external }) => [heapUsed + external, new Error().stack])(process.memoryUsage())";
const REQUEST = JSON.stringify({
  id: 1,
  method: "Runtime.evaluate",
  params: { expression: EXPRESSION, returnByValue: true, silent: true },
});
/** A thread inside a long garbage collection answers late. */
const ANSWER_MS = 2000;

interface Notice {
  method: string;
  params: { sessionId: string; message?: string; workerInfo?: { title: string } };
}

/** `threads` gives the lanes to ask, by their worker's thread id. */
export function sampleMemory(
  threads: ReadonlyMap<number, Lane>,
  program: Program,
  onSample: (sample: MemorySample) => void,
): void {
  const session = new Session();
  const asked = new Map<string, Lane>();
  const stacks = new Stacks(program, new CallChains(program.calls));
  const timer = setTimeout(() => session.disconnect(), ANSWER_MS).unref();

  const handle = ({ method, params: { sessionId, message, workerInfo } }: Notice): void => {
    if (method === "NodeWorker.attachedToWorker") {
      // The title is "[worker 3]".
      const lane = threads.get(Number(/\d+/.exec(workerInfo?.title ?? "")?.[0]));
      if (lane === undefined) return;
      asked.set(sessionId, lane);
      session.post("NodeWorker.sendMessageToWorker", { sessionId, message: REQUEST }, () => {});
    } else if (method === "NodeWorker.receivedMessageFromWorker") {
      const answer: unknown = JSON.parse(message as string).result?.result?.value;
      const lane = asked.get(sessionId);
      if (lane === undefined || !Array.isArray(answer)) return;
      const [frame] = stacks.frames({ stack: answer[1] });
      const site = frame ? { file: frame.file, line: frame.line, column: frame.column } : null;
      onSample({ lane, bytes: answer[0], site });
      asked.delete(sessionId);
      if (asked.size > 0) return;
      clearTimeout(timer);
      session.disconnect();
    }
  };
  session.connect();
  // Notices arrive as interrupts, in the middle of whatever this thread is running.
  session.on("inspectorNotification", (notice) => setImmediate(handle, notice as Notice));
  session.post("NodeWorker.enable", { waitForDebuggerOnStart: false });
}
