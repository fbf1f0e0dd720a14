// One-sided communication (MPI 4.1, chapter 12). Dynamic windows, info hints and attributes are missing.
import type { Assertion } from "../../trace/windows";
import type { Buffer, Data } from "../buffers/buffer";
import type { Op } from "../collectives/op";
import type { Intracomm } from "../communicators/intracomm";
import { text } from "../core/arguments";
import { local, tracedOn } from "../core/calls";
import { counted, DESCRIBE, Described, type Description, STATE } from "../core/described";
import { mpiError } from "../core/errors";
import { run } from "../core/run";
import { type Group, newGroup } from "../groups/group";
import type { Request } from "../point-to-point/request";
import type { Target } from "./access-arguments";
import * as accesses from "./accesses";
import { type ArrayClass, allocate, allocateShared, create } from "./creation";
import * as sync from "./synchronisation";
import { type WinState, winOf } from "./win-state";

/**
 * MPI_Win: memory that the ranks of a communicator expose to each other. An access must lie in an epoch that covers its
 * target, and its buffers are off limits until a fence, a flush, an unlock or `complete` has completed it.
 */
export class Win<T extends Data | null = Data | null> extends Described {
  /** @internal */
  readonly [STATE]: WinState;
  /** MPI_WIN_BASE: this rank's part, for its own loads and stores. */
  readonly data: T;

  /** @internal */
  constructor(state: WinState) {
    super();
    this[STATE] = state;
    this.data = state.own.data as T;
  }

  /**
   * MPI_Win_create: exposes `data`. Collective; a rank that exposes nothing passes null. `dispUnit` is the size in bytes
   * of a displacement into this rank's part, by default that of an element.
   */
  static create<T extends Data | null>(data: T, comm: Intracomm, dispUnit?: number): Win<T> {
    return new Win(create(data, comm, dispUnit));
  }

  /** MPI_Win_allocate: exposes a new, zeroed array of this class and length. Collective. */
  static allocate<T extends Data>(array: ArrayClass<T>, length: number, comm: Intracomm): Win<T> {
    return new Win(allocate(array, length, comm));
  }

  /** MPI_Win_allocate_shared: as `allocate`, in memory that all ranks can load and store. They must share a machine. */
  static allocateShared<T extends Data>(array: ArrayClass<T>, length: number, comm: Intracomm): Win<T> {
    return new Win(allocateShared(array, length, comm));
  }

  /** MPI_Win_get_name and MPI_Win_set_name. Findings, the debugger and the viewer use the name. */
  get name(): string {
    return this[STATE].live("MPI_Win_get_name").name;
  }

  set name(name: string) {
    const win = this[STATE];
    tracedOn(local("name", "MPI_Win_set_name"), win.handle, () => {
      win.live().name = text(name, "name");
      run.recorder.note({ kind: "name", handle: win.handle, name });
    });
  }

  /** MPI_Win_shared_query: a rank's part of a window from `allocateShared`. PROC_NULL gives the first that is not empty. */
  sharedQuery(rank: number): T {
    const win = winOf(this);
    return tracedOn(local("sharedQuery", "MPI_Win_shared_query"), win.handle, () => {
      const { shared } = win.live().own;
      const target = win.target(rank);
      if (shared) return (shared.data[target] ?? shared.data.find((part) => part.byteLength > 0) ?? this.data) as T;
      const help = "make the window with Win.allocateShared, or read another rank's part with get().";
      throw mpiError("MPI_ERR_RMA_FLAVOR", "the window is not in shared memory", { rule: "invalid-argument", help });
    });
  }

  /** MPI_Win_get_group: a new group of its members. */
  group(): Group {
    const win = winOf(this);
    return tracedOn(local("group", "MPI_Win_get_group"), win.handle, () => newGroup(win.live().own.comm.members));
  }

  /** MPI_Win_free. Collective; every epoch must have been closed. */
  free(): void {
    sync.free(winOf(this));
  }

  /** MPI_Put: writes `origin` into the window of `rank`. */
  put(origin: Buffer, rank: number, target: Target): void {
    accesses.put.plain(winOf(this), rank, origin, target);
  }

  /** MPI_Get: reads from the window of `rank` into `origin`, which has the data once the access is completed. */
  get(origin: Buffer, rank: number, target: Target): void {
    accesses.get.plain(winOf(this), rank, origin, target);
  }

  /** MPI_Accumulate: combines `origin` into the target by a predefined operation or REPLACE, each element atomically. */
  accumulate(origin: Buffer, rank: number, target: Target, op: Op): void {
    accesses.accumulate.plain(winOf(this), rank, origin, target, op);
  }

  /** MPI_Get_accumulate: as `accumulate`, and `result` gets the old values. With NO_OP, `origin` may be null. */
  getAccumulate(origin: Buffer | null, result: Buffer, rank: number, target: Target, op: Op): void {
    accesses.getAccumulate.plain(winOf(this), rank, origin, result, target, op);
  }

  /** MPI_Fetch_and_op: `getAccumulate` for one element, the first of each buffer. */
  fetchAndOp(origin: Buffer | null, result: Buffer, rank: number, disp: number, op: Op): void {
    accesses.fetchAndOp(winOf(this), rank, origin, result, disp, op);
  }

  /** MPI_Compare_and_swap: atomically replaces an integer by `origin` if it equals `compare`. `result` gets the old one. */
  compareAndSwap(origin: Buffer, compare: Buffer, result: Buffer, rank: number, disp: number): void {
    accesses.compareAndSwap(winOf(this), rank, origin, compare, result, disp);
  }

  /** MPI_Rput, under a lock. Completing the request frees `origin`; only a flush or an unlock completes the write. */
  rput(origin: Buffer, rank: number, target: Target): Request {
    return accesses.put.withRequest(winOf(this), rank, origin, target);
  }

  /** MPI_Rget, under a lock. `origin` has the data once the request is complete. */
  rget(origin: Buffer, rank: number, target: Target): Request {
    return accesses.get.withRequest(winOf(this), rank, origin, target);
  }

  /** MPI_Raccumulate, under a lock. Completing the request frees `origin`. */
  raccumulate(origin: Buffer, rank: number, target: Target, op: Op): Request {
    return accesses.accumulate.withRequest(winOf(this), rank, origin, target, op);
  }

  /** MPI_Rget_accumulate, under a lock. `result` has the old values once the request is complete. */
  rgetAccumulate(origin: Buffer | null, result: Buffer, rank: number, target: Target, op: Op): Request {
    return accesses.getAccumulate.withRequest(winOf(this), rank, origin, result, target, op);
  }

  /** MPI_Win_fence: completes all accesses since the last fence, and opens an epoch for more. Collective. */
  fence(...assertions: Assertion[]): void {
    sync.fence(winOf(this), assertions);
  }

  /** MPI_Win_post: lets `origins` access this rank's part until `wait`. */
  post(origins: Group, ...assertions: Assertion[]): void {
    sync.post(winOf(this), origins, assertions);
  }

  /** MPI_Win_start: opens an epoch of accesses to `targets`, once each has called `post`. */
  start(targets: Group, ...assertions: Assertion[]): void {
    sync.start(winOf(this), targets, assertions);
  }

  /** MPI_Win_complete: closes the epoch of `start`, and completes its accesses at this rank. */
  complete(): void {
    sync.complete(winOf(this));
  }

  /** MPI_Win_wait: closes the epoch of `post`, once every origin has called `complete`. */
  wait(): void {
    sync.wait(winOf(this));
  }

  /** MPI_Win_test: as `wait` if that would not block. Otherwise it returns false. */
  test(): boolean {
    return sync.test(winOf(this));
  }

  /** MPI_Win_lock: opens an epoch of accesses to `rank`, once no other rank holds a lock on it that conflicts. */
  lock(type: "shared" | "exclusive", rank: number, ...assertions: Assertion[]): void {
    sync.lock(winOf(this), type, rank, assertions);
  }

  /** MPI_Win_unlock: completes the accesses to `rank`, and gives up its lock. */
  unlock(rank: number): void {
    sync.unlock(winOf(this), rank);
  }

  /** MPI_Win_lock_all: takes a shared lock on every rank. It is not collective. */
  lockAll(...assertions: Assertion[]): void {
    sync.lockAll(winOf(this), assertions);
  }

  /** MPI_Win_unlock_all: completes all accesses, and closes the epoch of `lockAll`. */
  unlockAll(): void {
    sync.unlockAll(winOf(this));
  }

  /** MPI_Win_flush: completes the accesses to `rank`, at both ends, and keeps the lock. */
  flush(rank: number): void {
    sync.flush(winOf(this), "flush", rank);
  }

  /** MPI_Win_flush_all: `flush` for every rank. */
  flushAll(): void {
    sync.flushAll(winOf(this), "flush");
  }

  /** MPI_Win_flush_local: completes the accesses to `rank` at this rank only, so that their buffers can be used. */
  flushLocal(rank: number): void {
    sync.flush(winOf(this), "flush-local", rank);
  }

  /** MPI_Win_flush_local_all: `flushLocal` for every rank. */
  flushLocalAll(): void {
    sync.flushAll(winOf(this), "flush-local");
  }

  /** MPI_Win_sync: orders this rank's loads and stores with the accesses to its part. It closes no epoch. */
  sync(): void {
    sync.sync(winOf(this));
  }

  /** @internal */
  [DESCRIBE](): Description {
    const { name, isFreed, own } = this[STATE];
    const { rank, members } = own.comm;
    const { bytes, dispUnit } = own.parts[rank];
    const what = isFreed ? "freed" : `${counted(bytes, "byte")} on rank ${rank} of ${members.length}`;
    return {
      summary: `Win${name ? ` "${name}"` : ""}, ${what}`,
      fields: { name, data: this.data, dispUnit, rank, size: members.length, freed: isFreed },
    };
  }
}
