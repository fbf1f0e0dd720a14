import { MAX_RANKS, Memory } from "../../engine/embedded/shared/memory";
import { allocateBuffers, hasRoomForWorkers, noRoomForWorkers } from "./limits";
import { RankWorker } from "./rank-worker";

/** Keeps workers and shared memory between jobs, which may run one after another or side by side. */
export class RankPool {
  private readonly all = new Set<RankWorker>();
  private spare: RankWorker[] = [];
  private spareMemory: Memory | null = null;

  /** Starts workers until `count` are spare, so that they boot while the program compiles. Does nothing for too many. */
  warm(count: number): void {
    this.spare = this.spare.filter((worker) => !worker.gone);
    if (count > MAX_RANKS || !hasRoomForWorkers(count - this.spare.length)) return;
    while (this.spare.length < count) this.spare.push(this.start());
  }

  get spareCount(): number {
    return this.spare.length;
  }

  async close(): Promise<void> {
    const workers = [...this.all];
    this.all.clear();
    this.spare = [];
    this.spareMemory = null;
    await Promise.all(workers.map((worker) => worker.terminate()));
  }

  /** In place of `close`, for a process that is about to end, and the workers with it. */
  abandon(): void {
    for (const worker of this.all) worker.unref();
  }

  takeWorker(): RankWorker {
    this.warm(1);
    const worker = this.spare.shift();
    if (!worker) throw noRoomForWorkers();
    return worker;
  }

  /** Ends the worker if it is still running. */
  async returnWorker(worker: RankWorker): Promise<void> {
    worker.listener = null;
    if (worker.busy || worker.gone || !this.all.has(worker)) {
      await worker.terminate();
      this.all.delete(worker);
      return;
    }
    while (worker.ring.take());
    this.spare.push(worker);
  }

  takeMemory(ranks: number): Memory {
    const memory = this.spareMemory?.ranks === ranks ? this.spareMemory : new Memory(allocateBuffers(ranks));
    this.spareMemory = null;
    memory.reset();
    return memory;
  }

  /** No worker may be using it any more. */
  returnMemory(memory: Memory): void {
    this.spareMemory = memory;
  }

  private start(): RankWorker {
    const worker = new RankWorker();
    this.all.add(worker);
    return worker;
  }
}
