import { NO_COMM, type Site } from "../../trace/events";
import { type ErrorClass, type MPIError, mpiError, type Related } from "./errors";
import { run } from "./run";

export interface HandleKind {
  readonly noun: string;
  readonly errorClass: ErrorClass;
  /** The call that frees one. */
  readonly free: string;
}

const FREED = 0;
/** The words from here up are for subclasses. */
export const FIRST_OWN_WORD = 1;
const WORDS = 3;

/** The life of an object that the program can free. */
export class Handle {
  /** What all of a rank's threads must see alike. It moves to shared memory when a thread is given the object. */
  words: Int32Array = new Int32Array(WORDS);
  private freedBy: Related | null = null;

  /** `predefined` is the constant's name, for an object that the program did not create. */
  constructor(
    readonly kind: HandleKind,
    readonly handle: number,
    readonly predefined: string | null,
  ) {}

  get isFreed(): boolean {
    return this.words[FREED] !== 0;
  }

  /** Whether another thread has been given the object. */
  get isShared(): boolean {
    return this.words.buffer instanceof SharedArrayBuffer;
  }

  /** `call` names the standard's call for a getter, which is not traced. */
  live(call?: string): this {
    if (this.words[FREED] !== 0) throw this.usedAfterFree(call);
    return this;
  }

  release(site: Site | null): void {
    const { noun, errorClass, free } = this.live().kind;
    if (this.predefined) {
      const help = `free only the ${noun}s that the program has created.`;
      throw mpiError(errorClass, `${this.predefined} is predefined and cannot be freed`, { help });
    }
    this.words[FREED] = 1;
    this.freedBy = { call: free, site, label: "freed here" };
    if (this.handle >= 0) run.recorder.note({ kind: "free", handle: this.handle });
  }

  share(): Int32Array {
    if (!this.isShared) {
      const shared = new Int32Array(new SharedArrayBuffer(this.words.byteLength));
      shared.set(this.words);
      this.words = shared;
    }
    return this.words;
  }

  private usedAfterFree(call?: string): MPIError {
    const { noun, errorClass } = this.kind;
    const error = mpiError(errorClass, `the ${noun} has been freed`, {
      call,
      related: this.freedBy ? [this.freedBy] : [],
      help: `free the ${noun} once, after its last use.`,
    });
    if (call !== undefined && !run.recorder.inCall) {
      // The trace must show the error even if the program catches it.
      run.recorder.enter(call, run.host.site(call), NO_COMM);
      run.recorder.note({ kind: "error", errorClass, message: error.message });
      run.recorder.leave();
    }
    return error;
  }
}
