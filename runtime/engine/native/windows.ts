// Windows travel as messages here too, not through the library's MPI_Win calls. Those block, and would stop this
// rank's buffered sends and its checks of collectives meanwhile. MPICH 4.0 also loses a put into memory that is not
// aligned to a page, and a program's arrays never are.
import { closeSync, existsSync, ftruncateSync, openSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Recorder } from "../../trace/recorder";
import { EngineError } from "../engine";
import {
  type Channel,
  type ChannelListener,
  type Contest,
  type SharedSegment,
  takeOldestFirst,
  type WindowEngine,
} from "../windows";
import type { NativeContext } from "./context";
import { type MpiLibrary, words } from "./library";
import type { Requests } from "./requests";

const TAG = 0;
/** A message starts with its sender's time, so that the merged trace has no effect before its cause. */
const STAMP_BYTES = 8;

// From sys/mman.h.
const READ_WRITE = 3;
const MAP_SHARED = 1;
const MAP_PRIVATE = 2;
const MAP_FIXED = 0x10;
const MAP_ANONYMOUS = process.platform === "linux" ? 0x20 : 0x1000;
/** A multiple of every system's page size. */
const PAGE_BYTES = 1 << 16;

export interface WindowLink {
  readonly mpi: MpiLibrary;
  readonly requests: Requests;
  readonly recorder: Recorder;
  /** Makes all of the engine's progress. */
  poll(): void;
  onError(error: unknown): void;
}

export class NativeWindows implements WindowEngine {
  private readonly channels = new Set<NativeChannel>();
  /** The garbage collector must not reuse memory that is still mapped. */
  private readonly mapped = new Set<Uint8Array>();

  constructor(private readonly link: WindowLink) {}

  open(context: NativeContext, listener: ChannelListener): Channel {
    return new NativeChannel(this.link, context, listener, this.channels);
  }

  /** Whether any message has come. */
  progress(): boolean {
    let moved = false;
    if (this.channels.size > 0) for (const channel of this.channels) moved = channel.progress() || moved;
    return moved;
  }

  poll(): void {
    this.link.poll();
  }

  idle(): void {
    this.link.poll();
    this.link.mpi.yieldCore();
  }

  settle(contest: Contest): void {
    takeOldestFirst(contest);
  }

  share(name: string, bytes: number, creates: boolean, barrier: () => void): SharedSegment {
    const path = join(existsSync("/dev/shm") ? "/dev/shm" : tmpdir(), name);
    const length = Math.ceil(Math.max(bytes, 1) / PAGE_BYTES) * PAGE_BYTES;
    let file = creates ? openSync(path, "wx+", 0o600) : -1;
    try {
      if (creates) ftruncateSync(file, length);
      barrier();
      if (!creates && existsSync(path)) file = openSync(path, "r+");
      barrier();
      if (file >= 0) return this.map(file, length, bytes);
      throw new EngineError("MPI_ERR_RMA_SHARED", "the ranks of the communicator are not all on one machine");
    } finally {
      if (file >= 0) closeSync(file);
      if (creates) rmSync(path);
    }
  }

  /** Maps the file over a JavaScript buffer, since Electron forbids views of other memory. */
  private map(file: number, length: number, bytes: number): SharedSegment {
    const { mpi } = this.link;
    const mmap = mpi.library.func("intptr_t mmap(intptr_t, size_t, int, int, int, int64_t)");
    const buffer = new SharedArrayBuffer(length + PAGE_BYTES);
    const start = Number(mpi.addressOf(new Int32Array(buffer)));
    const address = Math.ceil(start / PAGE_BYTES) * PAGE_BYTES;
    if (Number(mmap(address, length, READ_WRITE, MAP_SHARED | MAP_FIXED, file, 0)) !== address) {
      throw new EngineError("MPI_ERR_NO_MEM", `the system refuses ${bytes} bytes of shared memory`);
    }
    const view = new Uint8Array(buffer, address - start, bytes);
    this.mapped.add(view);
    const release = (): void => {
      const contents = view.slice();
      if (Number(mmap(address, length, READ_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0)) !== address) return;
      view.set(contents);
      this.mapped.delete(view);
    };
    return { bytes: view, release };
  }
}

class NativeChannel implements Channel {
  /** Messages that have been matched, in order. A long one may still be under way. */
  private readonly arrivals: { source: number; bytes: Uint8Array; done: boolean }[] = [];
  private readonly found = words(1);
  private readonly message = words(2);
  private readonly status = words(8);

  constructor(
    private readonly link: WindowLink,
    private readonly context: NativeContext,
    private readonly listener: ChannelListener,
    private readonly open: Set<NativeChannel>,
  ) {
    open.add(this);
  }

  send(dest: number, message: Uint8Array): void {
    const { mpi, requests, recorder, onError } = this.link;
    const bytes = new Uint8Array(new ArrayBuffer(STAMP_BYTES + message.length));
    new DataView(bytes.buffer).setFloat64(0, recorder.timeNs, true);
    bytes.set(message, STAMP_BYTES);
    const code = mpi.call.Isend(bytes, bytes.length, mpi.abi.handles.BYTE, dest, TAG, this.context.comm, requests.next);
    requests.add(code, { finish: (error) => error && onError(error), buffers: bytes, streams: true });
  }

  close(): void {
    this.open.delete(this);
  }

  progress(): boolean {
    const { arrivals } = this;
    let moved = false;
    while (this.fetch()) moved = true;
    while (arrivals[0]?.done) {
      const { source, bytes } = arrivals.shift() as (typeof arrivals)[number];
      this.link.recorder.after(new DataView(bytes.buffer).getFloat64(0, true));
      this.listener(source, bytes.subarray(STAMP_BYTES));
      moved = true;
    }
    return moved;
  }

  private fetch(): boolean {
    const { found, message, status } = this;
    const { mpi, requests, onError } = this.link;
    mpi.check(mpi.call.Improbe(mpi.abi.anySource, TAG, this.context.comm, found, message, status));
    if (found[0] === 0) return false;
    const bytes = new Uint8Array(new ArrayBuffer(status[mpi.abi.status.bytes]));
    const arrival = { source: status[mpi.abi.status.source], bytes, done: false };
    this.arrivals.push(arrival);
    const finish = (error: EngineError | null): void => {
      if (error) onError(error);
      else arrival.done = true;
    };
    const code = mpi.call.Imrecv(bytes, bytes.length, mpi.abi.handles.BYTE, message, requests.next);
    requests.add(code, { finish, buffers: bytes, streams: true });
    return true;
  }
}
