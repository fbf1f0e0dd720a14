import { FIRST_FREE_HANDLE } from "../../trace/basic-types";
import type { RunSettings } from "../../trace/header";
import { recordRankNote } from "../../trace/rank-notes";
import type { Recorder } from "../../trace/recorder";
import type { Collective, Creation, PendingContext } from "../collective";
import { NOTHING, SUCCESS } from "../embedded/choices/outcomes";
import { mix } from "../embedded/hash";
import { type Context, type Engine, type EngineError, type Envelope, MAX_TAG, type Transfer } from "../engine";
import type { Handle } from "./abi";
import { Agreement, enqueue } from "./agreement";
import type { NativeContext } from "./context";
import { Creator } from "./creation";
import { Idler } from "./idler";
import type { MpiLibrary } from "./library";
import { type NativeCollectivePlan, Planner } from "./plans";
import { PointToPoint, Receive } from "./point-to-point";
import { Reductions } from "./reductions";
import { NativeTransfer, Requests } from "./requests";
import { NativeWindows } from "./windows";

/** With this many requests under way, a rank that starts more first gives its peers a moment to catch up. */
const BACKLOG = 256;
const CATCH_UP_MS = 50;

export interface NativeOptions {
  /** Initialised already. */
  mpi: MpiLibrary;
  settings: RunSettings;
  recorder: Recorder;
  nowNs(): number;
  /** This host has more ranks than cores. */
  crowded: boolean;
  /** The members of a collective disagree, and it will never end. */
  onDispute(): void;
}

/** The engine of ranks that are processes of an installed MPI. It records outcomes for replay as the embedded engine does. */
export class NativeEngine implements Engine {
  readonly world: NativeContext;
  readonly self: NativeContext;
  readonly name: string;
  readonly maxTag: number;
  readonly windows: NativeWindows;

  readonly mpi: MpiLibrary;
  private readonly recorder: Recorder;
  private readonly nowNs: () => number;
  readonly requests: Requests;
  private readonly messages: PointToPoint;
  readonly agreement: Agreement;
  private readonly planner: Planner;
  private readonly creator: Creator;
  private readonly idler: Idler;
  /** For the last barrier alone, which no unfinished collective of the program's may be taken for. */
  private readonly exit: Handle;
  /** Freed by the program, but still in use. */
  private freed: NativeContext[] = [];
  /** What went wrong in the background, for the next call that makes progress. */
  private readonly errors: unknown[] = [];
  private backlog = BACKLOG;
  private handles = FIRST_FREE_HANDLE;
  private failedPolls = 0;
  private readonly crowded: boolean;

  constructor({ mpi, settings, recorder, nowNs, crowded, onDispute }: NativeOptions) {
    const onError = (error: unknown): void => void this.errors.push(error);
    const { COMM_WORLD, COMM_SELF } = mpi.abi.handles;
    this.mpi = mpi;
    this.name = mpi.name;
    this.maxTag = Math.min(MAX_TAG, mpi.maxTag());
    this.recorder = recorder;
    this.nowNs = nowNs;
    this.crowded = crowded;
    this.requests = new Requests(mpi);
    this.idler = new Idler(recorder, nowNs, mpi.yieldCore, crowded);
    this.agreement = new Agreement(mpi, this.requests, {
      onError,
      onMismatch: () => {
        recordRankNote(recorder, { kind: "waiting", state: "disputed" });
        onDispute();
      },
    });
    const eagerLimit = settings.buffering === "eager" ? settings.eagerLimit : -1;
    this.planner = new Planner(mpi, new Reductions(mpi, onError), eagerLimit);
    this.creator = new Creator(mpi, this.requests, this.agreement, (condition) => this.until(condition));
    this.world = this.creator.adopt(COMM_WORLD, false);
    this.self = this.creator.adopt(COMM_SELF, false);
    this.exit = mpi.handle("Comm_dup", COMM_WORLD);
    this.messages = new PointToPoint(mpi, this.requests, recorder, this.world.rank, onError);
    this.windows = new NativeWindows({
      mpi,
      requests: this.requests,
      recorder,
      poll: () => void this.progress(),
      onError,
    });
  }

  send(context: NativeContext, dest: number, tag: number, payload: Uint8Array, buffered: boolean): Transfer {
    if (this.requests.length >= this.backlog) this.catchUp();
    return this.messages.send(context, dest, tag, payload, buffered);
  }

  recv(context: NativeContext, source: number, tag: number, into: Uint8Array | null, op: number): Transfer {
    return this.messages.recv(context, source, tag, into, op);
  }

  reserve(context: NativeContext, source: number, tag: number, op: number): Transfer {
    return this.messages.reserve(context, source, tag, op);
  }

  receiveReserved(reserved: Receive, into: Uint8Array): Transfer {
    return this.messages.receiveReserved(reserved, into);
  }

  matched(sends: readonly Transfer[]): readonly number[] {
    return this.select(sends, true, false);
  }

  probe(context: NativeContext, source: number, tag: number, block: boolean): Envelope | null {
    const seen = this.progressAndFind(() => this.messages.probe(context, source, tag), block);
    this.recorder.tape("outcome", seen ? context.peers[seen.source] : NOTHING);
    return seen;
  }

  /** Neither library can withdraw a send. */
  cancel(transfer: Transfer): boolean {
    this.progress();
    const withdrawn = transfer instanceof Receive && this.messages.withdraw(transfer);
    this.recorder.tape("outcome", withdrawn ? SUCCESS : NOTHING);
    if (withdrawn) {
      transfer.cancelled = true;
      transfer.done = true;
    }
    return withdrawn;
  }

  collective(context: NativeContext, collective: Collective, fingerprint: number): Transfer {
    if (this.requests.length >= this.backlog) this.catchUp();
    const transfer = new NativeTransfer();
    const plan = this.planner.plan(context, collective);
    const { shape = 0, outgoing = [], incoming = [] } = plan;
    context.afterDuplication(() => {
      const summary = { signature: mix(mix(fingerprint, context.collectives++), shape), outgoing, incoming };
      const onAgreed = enqueue(context, () => this.startCalls(plan, transfer));
      if (plan.direct) this.agreement.withSenders(context, summary, onAgreed);
      else this.agreement.withAll(context, summary, onAgreed);
    });
    if (plan.buffered) transfer.done = true;
    return transfer;
  }

  wait(transfer: Transfer): void {
    this.idler.reset();
    while (!transfer.done) this.turn();
  }

  select(transfers: readonly Transfer[], some: boolean, block: boolean): readonly number[] {
    const indices: number[] = [];
    this.progressAndFind(() => {
      for (let i = 0; i < transfers.length && (some || indices.length === 0); i++)
        if (transfers[i].done) indices.push(i);
      return indices.length > 0;
    }, block);
    for (const index of indices) this.recorder.tape("outcome", index);
    if (some || indices.length === 0) this.recorder.tape("outcome", NOTHING);
    return indices;
  }

  test(transfers: readonly Transfer[]): boolean {
    const done = this.progressAndFind(() => transfers.every((transfer) => transfer.done), false);
    this.recorder.tape("outcome", done ? SUCCESS : NOTHING);
    return done;
  }

  create(parent: NativeContext, creation: Creation, fingerprint: number): Context | null {
    this.release();
    return this.creator.create(parent, creation, fingerprint);
  }

  startDup(parent: NativeContext, fingerprint: number): PendingContext {
    this.release();
    return this.creator.startDup(parent, fingerprint);
  }

  free(context: NativeContext): void {
    this.freed.push(context);
  }

  nextHandle(): number {
    return this.handles++;
  }

  /** Waits for nobody, as on the embedded engine. The library is finalised by `shutDown`. */
  finalize(): void {
    this.progress();
  }

  /** Serves the peers, who may still want this rank's buffered messages, for a time. */
  linger(ms: number): void {
    const endNs = this.nowNs() + ms * 1e6;
    this.until(() => this.nowNs() >= endNs);
  }

  /** Serves the peers until all have come here, and finalises the library. */
  shutDown(): void {
    const { mpi, requests } = this;
    const barrier = new NativeTransfer();
    requests.add(mpi.call.Ibarrier(this.exit, requests.next), barrier);
    this.wait(barrier);
    this.drainTo(0);
    mpi.check(mpi.call.Finalize());
  }

  /** Whether anything has moved. */
  progress(): boolean {
    const arrived = this.messages.progress();
    const finished = this.requests.progress();
    const served = this.windows.progress();
    if (this.errors.length > 0) throw this.errors.shift();
    return arrived || finished || served;
  }

  private turn(): void {
    if (this.progress()) this.idler.reset();
    else this.idler.pause(this.requests.streams > 0);
  }

  /** Makes progress until the condition holds. */
  until(condition: () => unknown): void {
    this.idler.reset();
    while (!condition()) this.turn();
  }

  /** What `find` gives after some progress: if `block`, as much as it takes. */
  private progressAndFind<T>(find: () => T, block: boolean): T {
    this.progress();
    let found = find();
    if (block) {
      this.idler.reset();
      for (; !found; found = find()) this.turn();
    }
    this.failedPolls = found ? 0 : this.failedPolls + 1;
    if (this.crowded && this.failedPolls > 1) this.mpi.yieldCore();
    return found;
  }

  private startCalls(plan: NativeCollectivePlan, transfer: NativeTransfer): void {
    const { mpi, requests } = this;
    let left = plan.calls.length + 1;
    const finish = (error: EngineError | null): void => {
      if (error && plan.buffered) this.errors.push(error);
      else transfer.error ??= error;
      if (--left > 0) return;
      transfer.done = true;
      try {
        if (!transfer.error) plan.after?.();
      } catch (thrown) {
        this.errors.push(thrown);
      }
    };
    for (const [name, ...args] of plan.calls) {
      requests.add(mpi.call[name](...args, requests.next), { finish, buffers: args, streams: true });
    }
    finish(null);
  }

  /** Never for long: the peers may be waiting for what this rank does next. */
  private catchUp(): void {
    this.backlog = this.drainTo(this.backlog / 2) ? Math.max(BACKLOG, 2 * this.requests.length) : 2 * this.backlog;
  }

  private drainTo(length: number): boolean {
    const endNs = this.nowNs() + CATCH_UP_MS * 1e6;
    while (this.requests.length > length) {
      if (this.nowNs() > endNs) return false;
      if (!this.progress()) this.mpi.yieldCore();
    }
    return true;
  }

  /** Gives back the communicators that nothing waits on any more. */
  private release(): void {
    this.freed = this.freed.filter((context) => {
      if (context.queue.length > 0 || context.deferred || !this.messages.close(context)) return true;
      for (const comm of [context.comm, context.side]) this.mpi.apply("Comm_free", comm);
      return false;
    });
  }
}
