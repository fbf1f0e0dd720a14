import { MessageChannel, Worker } from "node:worker_threads";
import type { Program } from "../../compiler/program";
import type { SharedBuffers } from "../../engine/embedded/shared/memory";
import { distFile } from "../../support/dist";
import { Ring } from "../../trace/ring";
import { resumeOptimizing } from "../optimizer";
import { codeRangeLimit } from "./limits";
import type { FromWorker, InputPiece, RunOrder } from "./messages";

/** A rank's JavaScript objects may take this much. Typed arrays do not count. */
const HEAP_MIB = Number(process.env.RANKSCOPE_HEAP_MIB) || 2048;

export interface WorkerListener {
  onMessage(message: Exclude<FromWorker, { type: "idle" }>): void;
  /** The thread is gone, with the error that ended it if there was one. */
  onGone(error: Error | null): void;
}

/** The supervisor's end of one worker thread. */
export class RankWorker {
  readonly ring = new Ring(new SharedArrayBuffer(Ring.BYTE_LENGTH), () => {});
  readonly threadId: number;
  gone = false;
  listener: WorkerListener | null = null;
  /** Resolves when the worker has no run under way, or is gone. */
  settled: Promise<void> = Promise.resolve();

  private readonly worker: Worker;
  private settle: (() => void) | null = null;
  private buffers: SharedBuffers | null = null;
  private program: Program | null = null;
  private env: RunOrder["env"] = null;

  constructor() {
    resumeOptimizing();
    this.worker = new Worker(distFile("rank.js"), {
      workerData: this.ring.memory,
      execArgv: [],
      stdout: true,
      stderr: true,
      resourceLimits: { maxOldGenerationSizeMb: HEAP_MIB, ...codeRangeLimit() },
    });
    this.threadId = this.worker.threadId;
    let error: Error | null = null;
    this.worker.on("message", (message: FromWorker) => {
      if (message.type === "idle") this.markSettled();
      else this.listener?.onMessage(message);
    });
    this.worker.on("error", (thrown: Error) => {
      error = thrown;
    });
    this.worker.on("exit", () => {
      this.gone = true;
      this.listener?.onGone(error);
      this.markSettled();
    });
  }

  get busy(): boolean {
    return this.settle !== null;
  }

  run(order: RunOrder): void {
    if (this.gone) return;
    const { buffers, program, env, thread } = order;
    this.settled = new Promise((resolve) => {
      this.settle = resolve;
    });
    const changed = {
      buffers: buffers === this.buffers ? null : buffers,
      program: program === this.program ? null : program,
      env: env === this.env ? null : env,
    };
    try {
      this.worker.postMessage({ ...order, ...changed }, thread ? [thread.outcome] : []);
    } catch (error) {
      if (!thread) throw error;
      // The port has closed with the worker that started the thread, so nobody awaits the outcome.
      const outcome = new MessageChannel().port1;
      this.worker.postMessage({ ...order, ...changed, thread: { ...thread, outcome } }, [outcome]);
    }
    this.buffers = buffers;
    this.program = program;
    this.env = env;
  }

  answer(piece: InputPiece): void {
    this.worker.postMessage(piece);
  }

  unref(): void {
    this.worker.unref();
  }

  async terminate(): Promise<void> {
    this.listener = null;
    this.gone = true;
    await this.worker.terminate();
  }

  private markSettled(): void {
    this.settle?.();
    this.settle = null;
  }
}
