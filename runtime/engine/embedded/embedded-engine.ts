import { FIRST_FREE_HANDLE } from "../../trace/basic-types";
import type { LaneChoices } from "../../trace/choices";
import { ANY } from "../../trace/events";
import type { RunSettings } from "../../trace/header";
import { type Lane, rankOf, threadOf } from "../../trace/lane";
import type { Recorder } from "../../trace/recorder";
import type { Collective, Creation, PendingContext } from "../collective";
import { type Context, type Engine, type Envelope, PROC_FAILED_PENDING, type Transfer } from "../engine";
import { Chooser, type ChooserParts } from "./choices/chooser";
import { NOTHING, SUCCESS } from "./choices/outcomes";
import { ContextIds, SELF_ID, WORLD_ID } from "./cid/context-ids";
import { CollectiveRunner } from "./collectives/runner";
import { type ContextToken, EmbeddedContext } from "./context";
import { Core } from "./core/core";
import { Creator } from "./creation";
import { Operation } from "./operation";
import { type LaneHooks, Progress } from "./progress";
import { Recovery } from "./recovery";
import { notifyRank } from "./shared/inbox";
import { HANDLES, type Memory } from "./shared/memory";
import { EmbeddedShortPath } from "./short-path";
import { Throttle } from "./throttle";
import { Transport } from "./transport";
import { EmbeddedWindows } from "./windows/embedded-windows";

/** Looks for the next piece of a long message before a lane that has a core to itself sleeps: roughly 100 µs. */
const SPINS = 1 << 14;

/** What a started thread takes over from its rank. */
export interface Inheritance {
  world: ContextToken;
  self: ContextToken;
  ids: unknown;
}

export interface EngineOptions {
  memory: Memory;
  lane: Lane;
  slot: number;
  settings: RunSettings;
  recorder: Recorder;
  hooks: LaneHooks;
  cores: number;
  /** Where the job's clock starts. */
  origin: number;
  /** "held" leaves the choices to a scheduler. */
  choices: LaneChoices | "held" | null;
  createChooser(parts: ChooserParts): Chooser;
  inheritance: Inheritance | null;
}

/** The engine of ranks that are threads of one process. */
export class EmbeddedEngine implements Engine {
  readonly name = "the embedded engine";
  readonly world: EmbeddedContext;
  readonly self: EmbeddedContext;
  readonly progress: Progress;
  readonly recovery: Recovery;
  readonly windows: EmbeddedWindows;
  readonly chooser: Chooser;
  readonly shortPath?: EmbeddedShortPath;
  readonly sharing = {
    share: (context: Context): unknown => (context as EmbeddedContext).share(),
    adopt: (token: unknown): Context => EmbeddedContext.fromToken(token as ContextToken),
  };

  private readonly memory: Memory;
  private readonly lane: Lane;
  private readonly rank: number;
  private readonly recorder: Recorder;
  private readonly hooks: LaneHooks;
  private readonly throttle: Throttle;
  private readonly transport: Transport;
  private readonly ids: ContextIds;
  private readonly runner: CollectiveRunner;
  private readonly creator: Creator;

  constructor(options: EngineOptions) {
    const { memory, lane, slot, settings, recorder, hooks, cores, origin, choices, createChooser, inheritance } =
      options;
    const rank = rankOf(lane);
    const spins = settings.ranks <= cores && choices !== "held" && threadOf(lane) === 0 ? SPINS : 0;
    const sleepsAtOnce = choices === "held" || (settings.ranks <= cores && spins === 0);
    const core = sleepsAtOnce ? null : new Core(memory, slot, origin, spins > 0);
    this.memory = memory;
    this.lane = lane;
    this.rank = rank;
    this.recorder = recorder;
    this.hooks = hooks;
    const everyone = Array.from({ length: settings.ranks }, (_, member) => member);
    this.world = inheritance
      ? EmbeddedContext.fromToken(inheritance.world)
      : new EmbeddedContext(WORLD_ID, everyone, null, rank, null);
    this.self = inheritance
      ? EmbeddedContext.fromToken(inheritance.self)
      : new EmbeddedContext(SELF_ID, [rank], null, 0, null);

    this.throttle = new Throttle(memory, slot);
    const transport = new Transport(memory, lane, slot, recorder, this.throttle, spins);
    const progress = new Progress(memory, slot, transport, hooks, core);
    this.transport = transport;
    this.progress = progress;
    this.ids = new ContextIds(
      {
        settings,
        recorder,
        threadsInUse: () => memory.slots > memory.ranks,
        until: (condition) => progress.until(condition),
        wakeRank: () => notifyRank(memory, rank),
      },
      inheritance?.ids ?? null,
    );
    // Whatever must see each call or decide each match rules it out.
    const direct = hooks.mayHalt !== null;
    const isPlainRun = choices === null && !direct && settings.failures.length === 0;
    if (core && isPlainRun && EmbeddedShortPath.canServe(memory, recorder)) {
      this.shortPath = new EmbeddedShortPath(core, memory, transport, progress, recorder, this.ids);
    }
    const { throttle, shortPath: path } = this;
    const link = { transport, progress, recorder, throttle, path, eagerLimit: settings.eagerLimit, direct };
    this.runner = new CollectiveRunner(memory, link, settings.buffering === "none");
    const recovery = new Recovery(memory, transport, this.ids, this.runner);
    this.recovery = recovery;
    progress.onFault = recovery.sweep.bind(recovery);
    this.creator = new Creator(memory, rank, this.ids, this.runner, recovery);

    this.chooser = createChooser({ memory, slot, recorder, transport, progress, recovery });
    this.windows = new EmbeddedWindows({
      memory,
      transport,
      progress,
      ids: this.ids,
      settle: (contest) => this.chooser.settle(contest),
      idle: (changed) => this.chooser.idle(changed),
    });
  }

  send(
    context: EmbeddedContext,
    dest: number,
    tag: number,
    payload: Uint8Array,
    buffered: boolean,
    kind: number,
    op: number,
  ): Transfer {
    if (this.throttle.congested >= 0) this.holdBack();
    const send = new Operation(
      true,
      2 * context.id,
      this.ids.lookUp(context.id),
      this.rank,
      context.peers[dest],
      tag,
      op,
    );
    send.communicator = context;
    const error = this.progress.faulty ? this.recovery.obstacle(send) : null;
    if (error) {
      send.fail(error);
    } else if (this.chooser.admits(send, payload)) {
      this.transport.send(send, context.rank, payload, buffered, kind);
      this.chooser.started();
    }
    return send;
  }

  recv(
    context: EmbeddedContext,
    source: number,
    tag: number,
    into: Uint8Array | null,
    op: number,
    nonblocking: boolean,
  ): Transfer {
    const receive = this.query(context, source, tag, op);
    receive.into = into;
    receive.survivesFailures = nonblocking && source === ANY;
    return this.post(receive);
  }

  reserve(context: EmbeddedContext, source: number, tag: number, op: number): Transfer {
    const receive = this.query(context, source, tag, op);
    receive.reserves = true;
    return this.post(receive);
  }

  receiveReserved(reserved: Operation, into: Uint8Array): Transfer {
    this.transport.receiveReserved(reserved, into);
    return reserved;
  }

  probe(context: EmbeddedContext, source: number, tag: number, block: boolean): Envelope | null {
    const seen = this.chooser.probe(this.query(context, source, tag, -1), block);
    this.recorder.tape("outcome", seen ? seen.worldRank : NOTHING);
    return seen;
  }

  cancel(transfer: Operation): boolean {
    this.resume(transfer);
    const withdrawn = this.chooser.cancel(transfer);
    this.recorder.tape("outcome", withdrawn ? SUCCESS : NOTHING);
    if (withdrawn) {
      transfer.cancelled = true;
      transfer.finish();
    }
    return withdrawn;
  }

  collective(context: EmbeddedContext, collective: Collective, fingerprint: number): Transfer {
    if (this.throttle.congested >= 0) this.holdBack();
    this.chooser.beforeCollective(context, collective);
    const scope = this.runner.nextScope(context, this.ids.lookUp(context.id), fingerprint);
    const transfer = this.runner.start(context, scope, collective);
    this.chooser.started();
    return transfer;
  }

  repeater(context: EmbeddedContext, collective: Collective, fingerprint: number): (() => boolean) | null {
    // A chooser with hooks must see every collective.
    if (this.chooser.constructor !== Chooser) return null;
    return this.runner.repeater(context, this.ids.lookUp(context.id), collective, fingerprint);
  }

  wait(transfer: Operation): void {
    if (transfer.error) this.resume(transfer);
    const { progress, shortPath } = this;
    while (!transfer.done) if (!shortPath?.awaitMatch() && !progress.step()) progress.rest();
    // The program may take this message as proof that an earlier one, whose request it has freed, has arrived.
    if (this.transport.hasUnmatched) this.transport.poll();
  }

  select(transfers: readonly Operation[], some: boolean, block: boolean): readonly number[] {
    if (this.progress.faulty) for (const transfer of transfers) this.resume(transfer);
    return this.taped(this.chooser.select(transfers, some, block), some);
  }

  matched(sends: readonly Operation[]): readonly number[] {
    return this.taped(this.chooser.matched(sends), true);
  }

  test(transfers: readonly Operation[]): boolean {
    if (this.progress.faulty) for (const transfer of transfers) this.resume(transfer);
    const done = this.chooser.test(transfers);
    this.recorder.tape("outcome", done ? SUCCESS : NOTHING);
    return done;
  }

  create(parent: EmbeddedContext, creation: Creation, fingerprint: number): Context | null {
    this.chooser.beforeCollective(parent, null);
    return this.creator.create(parent, creation, fingerprint);
  }

  startDup(parent: EmbeddedContext, fingerprint: number): PendingContext {
    this.chooser.beforeCollective(parent, null);
    return this.creator.startDup(parent, fingerprint);
  }

  free(context: EmbeddedContext): void {
    this.ids.release(context.id);
  }

  nextHandle(): number {
    return FIRST_FREE_HANDLE + Atomics.add(this.memory.control, this.memory.rankAt(this.rank) + HANDLES, 1);
  }

  finalize(): void {
    this.windows.finalize();
    this.chooser.finalize();
  }

  forNewThread(): Inheritance {
    return { world: this.world.share(), self: this.self.share(), ids: this.ids.share() };
  }

  /** The lane ends. Nothing may be delivered to a thread's slot, nor to a dead rank, after this. */
  close(): void {
    if (threadOf(this.lane) > 0 || this.memory.isDead(this.rank)) {
      for (const operation of this.transport.pending()) if (!operation.sending) this.transport.withdraw(operation);
    }
    this.transport.close();
  }

  private post(receive: Operation): Operation {
    if (this.progress.faulty) {
      this.progress.recheckFaults();
      const error = this.recovery.obstacle(receive);
      if (error?.errorClass === "MPI_ERR_REVOKED") receive.fail(error);
    }
    if (!receive.done) this.chooser.receive(receive);
    return receive;
  }

  /** A wildcard receive that a death has interrupted goes on, and is interrupted again unless that is acknowledged. */
  private resume(transfer: Operation): void {
    if (transfer.error?.errorClass !== PROC_FAILED_PENDING) return;
    transfer.error = null;
    transfer.done = false;
    this.progress.recheckFaults();
    if (transfer.ticket < 0) this.chooser.receive(transfer);
  }

  private taped(indices: readonly number[], some: boolean): readonly number[] {
    for (const index of indices) this.recorder.tape("outcome", index);
    if (some || indices.length === 0) this.recorder.tape("outcome", NOTHING);
    return indices;
  }

  private query(context: EmbeddedContext, source: number, tag: number, op: number): Operation {
    const from = source === ANY ? ANY : context.peers[source];
    const query = new Operation(false, 2 * context.id, this.ids.lookUp(context.id), from, this.rank, tag, op);
    query.communicator = context;
    return query;
  }

  private holdBack(): void {
    this.throttle.wait(() => {
      this.progress.step();
      this.hooks.mayHalt?.();
    });
  }
}
