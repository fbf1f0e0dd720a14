import type { EngineError, Transfer } from "../engine";
import { type MpiLibrary, words } from "./library";

export class NativeTransfer implements Transfer {
  done = false;
  cancelled = false;
  error: EngineError | null = null;
  data: Uint8Array | null = null;
  readonly kind = -1;
  source = 0;
  tag = 0;
  bytes = 0;

  /** The library's request is over. */
  finish(error: EngineError | null): void {
    this.error = error;
    this.done = true;
  }
}

/** Waits for a request. It must refer to the request's buffers, or the garbage collector frees them. */
export interface Waiter {
  finish(error: EngineError | null): void;
  readonly buffers?: unknown;
  /** Whether the data may travel in many pieces, each of which needs a call of the library. */
  readonly streams?: boolean;
}

/** The library's requests that are under way. */
export class Requests {
  /** Where the call that starts a request puts its handle, just before `add`. */
  readonly next = words(2);
  /** How many of them stream. */
  streams = 0;
  private readonly waiters: Waiter[] = [];
  private readonly finished: [Waiter, EngineError | null][] = [];
  private readonly count = words(1);
  private handles = words(2);
  private indices = words(1);
  private statuses = words(8);

  constructor(private readonly mpi: MpiLibrary) {}

  get length(): number {
    return this.waiters.length;
  }

  /** `code` is what the starting call returned. The waiter may be finished at once. */
  add(code: number, waiter: Waiter): void {
    const { mpi, next, count, waiters } = this;
    // The test also gets the request going: some libraries send nothing until they are asked for progress.
    const failure = code || mpi.call.Test(next, count, this.statuses);
    if (failure !== 0 || count[0] !== 0) {
      waiter.finish(failure === 0 ? null : mpi.error(failure));
      return;
    }
    if (waiters.length === this.indices.length) this.grow();
    const { handleWords } = mpi.abi;
    for (let i = 0; i < handleWords; i++) this.handles[waiters.length * handleWords + i] = next[i];
    waiters.push(waiter);
    if (waiter.streams) this.streams++;
  }

  /** Whether any request has finished. */
  progress(): boolean {
    const { finished } = this;
    if (this.waiters.length > 0) this.collect();
    if (finished.length === 0) return false;
    // One at a time, since a user's reduction may throw.
    for (let next = finished.pop(); next; next = finished.pop()) next[0].finish(next[1]);
    return true;
  }

  private collect(): void {
    const { mpi, waiters, handles, indices, statuses, count } = this;
    const { handleWords, status } = mpi.abi;
    count[0] = 0;
    const code = mpi.call.Testsome(waiters.length, handles, count, indices, statuses);
    if (count[0] <= 0) {
      mpi.check(code);
      return;
    }
    for (let i = 0; i < count[0]; i++) {
      const failure = code === 0 ? 0 : statuses[i * status.words + status.error];
      this.finished.push([waiters[indices[i]], failure === 0 ? null : mpi.error(failure)]);
    }
    if (count[0] > 1) indices.subarray(0, count[0]).sort();
    for (let i = count[0] - 1; i >= 0; i--) {
      const [hole, last] = [indices[i], waiters.length - 1];
      for (let word = 0; word < handleWords; word++)
        handles[hole * handleWords + word] = handles[last * handleWords + word];
      if (waiters[hole].streams) this.streams--;
      waiters[hole] = waiters[last];
      waiters.pop();
    }
  }

  private grow(): void {
    const { handleWords, status } = this.mpi.abi;
    const capacity = 8 * this.indices.length;
    const handles = words(capacity * handleWords);
    handles.set(this.handles);
    this.handles = handles;
    this.indices = words(capacity);
    this.statuses = words(capacity * status.words);
  }
}
