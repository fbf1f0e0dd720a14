// The rank's true standard streams, which `runRank` and `installInput` hide from the program.
import fs from "node:fs";
import type { Note } from "../../trace/events";
import { recordRankNote } from "../../trace/rank-notes";
import { Recorder } from "../../trace/recorder";
import type { InputSource } from "../rank/standard-input";

const { readSync, writeSync } = fs;
const openStdin = Object.getOwnPropertyDescriptor(process, "stdin")?.get as () => typeof process.stdin;
const sleepWord = new Int32Array(new SharedArrayBuffer(4));
const PIECE_BYTES = 1 << 16;

/** mpiexec's pipes may be nonblocking. A stream that has failed has ended. */
function retry(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") return 0;
      Atomics.wait(sleepWord, 0, 0, 1);
    }
  }
}

export function print(fd: 1 | 2, data: string | Uint8Array): void {
  let rest = Buffer.from(data);
  while (rest.length > 0) rest = rest.subarray(retry(() => writeSync(fd, rest)) || rest.length);
}

/** In a batch job, output also goes where the scheduler collects it. */
export class EchoingRecorder extends Recorder {
  override note(note: Note): void {
    super.note(note);
    if (note.kind === "output") print(note.stream === "stdout" ? 1 : 2, note.preview ?? note.text);
  }
}

/** What mpiexec passes to rank 0. The launcher reads its own input only when a `reading` note asks for more. */
export class ProcessInput implements InputSource {
  private bytes = 0;
  private ended = false;
  private stream: typeof process.stdin | null = null;

  constructor(private readonly recorder: Recorder) {}

  readSync(): Uint8Array | null {
    if (this.ended) return null;
    this.ask();
    const piece = new Uint8Array(PIECE_BYTES);
    const length = retry(() => readSync(0, piece));
    return this.accept(length > 0 ? piece.subarray(0, length) : null);
  }

  read(onPiece: (piece: Uint8Array | null) => void): void {
    if (this.ended) {
      onPiece(null);
      return;
    }
    this.ask();
    this.stream ??= openStdin.call(process);
    const { stream } = this;
    const answer = (piece?: unknown): void => {
      stream.off("data", answer).off("end", answer).off("error", answer).pause();
      onPiece(this.accept(piece instanceof Uint8Array ? piece : null));
    };
    if (stream.readableEnded) answer();
    else stream.on("data", answer).on("end", answer).on("error", answer).resume();
  }

  /** A file has no such methods, and keeps nobody waiting. */
  keepAlive(wanted: boolean): void {
    this.stream?.[wanted ? "ref" : "unref"]?.();
  }

  private ask(): void {
    recordRankNote(this.recorder, { kind: "reading", bytes: this.bytes });
  }

  private accept(piece: Uint8Array | null): Uint8Array | null {
    this.ended = piece === null;
    this.bytes += piece?.length ?? 0;
    if (piece) this.recorder.note({ kind: "input", preview: piece });
    return piece;
  }
}
