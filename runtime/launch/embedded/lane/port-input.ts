import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { INPUT_PIECES, type Memory } from "../../../engine/embedded/shared/memory";
import type { Recorder } from "../../../trace/recorder";
import type { InputSource } from "../../rank/standard-input";
import type { FromWorker, InputPiece } from "../messages";

/** Rank 0's standard input, asked of the supervisor piece by piece, so that none is read that is not wanted. */
export class PortInput implements InputSource {
  private index = 0;
  private ended = false;
  private alive = true;
  private waiting: ((piece: Uint8Array | null) => void) | null = null;

  constructor(
    private readonly port: MessagePort,
    private readonly memory: Memory,
    private readonly recorder: Recorder,
  ) {}

  readSync(): Uint8Array | null {
    if (this.ended) return null;
    const at = this.memory.slotAt(0) + INPUT_PIECES;
    this.ask();
    for (;;) {
      const seen = Atomics.load(this.memory.control, at);
      const answer: InputPiece | undefined = receiveMessageOnPort(this.port)?.message;
      if (answer?.index === this.index) return this.accept(answer);
      if (!answer) Atomics.wait(this.memory.control, at, seen);
    }
  }

  read(onPiece: (piece: Uint8Array | null) => void): void {
    if (this.ended) {
      onPiece(null);
      return;
    }
    this.waiting = onPiece;
    this.keepAlive(this.alive);
    this.ask();
  }

  keepAlive(wanted: boolean): void {
    this.alive = wanted;
    if (wanted && this.waiting) this.port.ref();
    else this.port.unref();
  }

  answer(answer: InputPiece): void {
    const { waiting } = this;
    if (!waiting || answer.index !== this.index) return;
    this.waiting = null;
    this.port.unref();
    waiting(this.accept(answer));
  }

  private ask(): void {
    this.port.postMessage({ type: "read", index: this.index } satisfies FromWorker);
  }

  private accept({ piece }: InputPiece): Uint8Array | null {
    this.index++;
    this.ended = piece === null;
    if (piece) this.recorder.note({ kind: "input", preview: piece });
    return piece;
  }
}
