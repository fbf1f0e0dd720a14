import { MessageChannel, type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import type { EmbeddedEngine } from "../../../engine/embedded/embedded-engine";
import { DONE, MAX_THREADS, type Memory, STATE, THREADS_STARTED, UNUSED } from "../../../engine/embedded/shared/memory";
import { EngineError } from "../../../engine/engine";
import type { ThreadOutcome } from "../../../mpi/host";
import { type Lane, laneOf, MAX_THREAD_NUMBER, rankOf } from "../../../trace/lane";
import type { SpawnRequest } from "../messages";

/** The threads that one lane starts. */
export class Threads {
  private readonly running = new Map<Lane, { slot: number; outcome: MessagePort }>();

  constructor(
    private readonly port: MessagePort,
    private readonly memory: Memory,
    private readonly engine: EmbeddedEngine,
    private readonly lane: Lane,
  ) {}

  get unjoined(): Lane[] {
    return [...this.running.keys()];
  }

  start(module: URL, payload: unknown): Lane {
    const { memory } = this;
    // A payload that cannot be cloned throws here, before the thread counts as started.
    structuredClone(payload);
    const rank = rankOf(this.lane);
    const number = Atomics.add(memory.control, memory.rankAt(rank) + THREADS_STARTED, 1) + 1;
    const lane = laneOf(rank, number);
    const slot = number > MAX_THREAD_NUMBER ? -1 : memory.claimSlot(lane);
    if (slot < 0) {
      const limits = `a job may have ${MAX_THREADS} unjoined threads, and a rank may start ${MAX_THREAD_NUMBER} in all`;
      throw new EngineError("MPI_ERR_SPAWN", `too many threads: ${limits}`);
    }
    const { port1, port2 } = new MessageChannel();
    const thread = { payload, inheritance: this.engine.forNewThread(), outcome: port2 };
    this.port.postMessage({ type: "spawn", module: module.href, lane, slot, thread } satisfies SpawnRequest, [port2]);
    this.running.set(lane, { slot, outcome: port1 });
    return lane;
  }

  join(lane: Lane): ThreadOutcome {
    const thread = this.running.get(lane);
    if (!thread) throw new EngineError("MPI_ERR_ARG", "the thread has already been joined");
    const { control } = this.memory;
    const stateAt = this.memory.slotAt(thread.slot) + STATE;
    this.engine.progress.until(() => Atomics.load(control, stateAt) === DONE);
    const outcome: ThreadOutcome | undefined = receiveMessageOnPort(thread.outcome)?.message;
    thread.outcome.close();
    this.running.delete(lane);
    Atomics.store(control, stateAt, UNUSED);
    return outcome ?? { ok: false, error: new Error("the thread ended without a result") };
  }
}
