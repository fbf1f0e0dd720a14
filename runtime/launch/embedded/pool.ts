import { createBuffers, MAX_RANKS, Memory } from "../../engine/embedded/shared/memory";
import { RankWorker } from "./rank-worker";

/** Keeps workers and shared memory between jobs, which may run one after another or side by side. */
export class RankPool {
  private readonly all = new Set<RankWorker>();
  private spare: RankWorker[] = [];
  private spareMemory: Memory | null = null;

  /** Starts workers until `count` are spare, so that they boot while the program compiles. */
  warm(count: number): void {
    if (count > MAX_RANKS) return;
    this.spare = this.spare.filter((worker) => !worker.gone);
    while (this.spare.length < count) this.spare.push(this.start());
  }

  async close(): Promise<void> {
    const workers = [...this.all];
    this.all.clear();
    this.spare = [];
    this.spareMemory = null;
    await Promise.all(workers.map((worker) => worker.terminate()));
  }

  takeWorker(): RankWorker {
    this.warm(1);
    return this.spare.shift() as RankWorker;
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
    const memory = this.spareMemory?.ranks === ranks ? this.spareMemory : new Memory(createBuffers(ranks));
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
