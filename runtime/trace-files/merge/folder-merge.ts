import { basename } from "node:path";
import type { LiveOperation } from "../../analysis/model/live";
import { Model } from "../../analysis/model/model";
import type { TraceEvent } from "../../trace/events";
import type { TraceHeader } from "../../trace/header";
import { type Lane, rankOf } from "../../trace/lane";
import { TraceError } from "../../trace/records";
import { TraceWriter } from "../../trace/writer";
import { Causes } from "./causes";
import { Cursor } from "./cursor";
import { Matcher } from "./matcher";
import { isRankNote, type RankEvent, type RankSource } from "./rank-events";
import { openRankFiles } from "./rank-file";
import { TimeOrder } from "./time-order";
import { type Ending, LONG_MS, Verdicts } from "./verdict";

/** Turns the events of a job's ranks, which may still be running, into one sequence. */
export class FolderMerge {
  readonly header: TraceHeader;
  /** The job as far as it has been merged. */
  readonly model: Model;
  /** Gets the notes by which rank 0 asks for input. */
  onReading: (bytes: number) => void = () => {};

  private readonly ownsModel: boolean;
  private readonly cursors: Cursor[];
  private readonly matcher: Matcher;
  private readonly causes: Causes;
  private readonly timeOrder: TimeOrder;
  private readonly verdicts: Verdicts;
  /** The cursors that have an event to offer, the earliest last. */
  private ready: Cursor[] = [];
  private nowNs = 0;
  /** Whether a call has been entered or left since `beginReading`. */
  private hasMoved = false;

  /**
   * Every source must have its header. Pass `model` if `onEvent` applies each event to one, which saves keeping a
   * second. Throws a TraceError.
   */
  constructor(
    sources: readonly RankSource[],
    private readonly onEvent: (event: TraceEvent) => void,
    model?: Model,
  ) {
    const { onlyRank: _, ...header } = sources[0].header as TraceHeader;
    for (const [rank, source] of sources.entries()) {
      if (source.header?.onlyRank !== rank || source.header.startedAtMs !== header.startedAtMs) {
        throw new TraceError(`${basename(source.path)} is not rank ${rank} of the job that the other files are from`);
      }
    }
    this.header = header;
    this.ownsModel = !model;
    this.model = model ?? new Model(header, false);
    this.cursors = sources.map((source) => new Cursor(source));
    this.matcher = new Matcher(this.model, this.cursors, (send, recv) => this.emitMatch(send, recv));
    this.causes = new Causes(this.model, this.matcher);
    this.timeOrder = new TimeOrder(this.model, this.cursors);
    this.verdicts = new Verdicts(this.model, this.matcher);
  }

  /** Whether a rank has failed, or has found that it disagrees with the others in a collective. */
  get hasFailed(): boolean {
    return this.verdicts.disputed.size > 0 || this.model.lanes.some(({ failure }) => failure);
  }

  /** Call it before the sources look for what their ranks have added. */
  beginReading(): void {
    this.timeOrder.beginReading();
    this.hasMoved = false;
  }

  /** The lanes that are in a loop of failing polls. */
  get pollers(): Lane[] {
    return this.verdicts.pollers();
  }

  /** Whether all that the latest reading has brought is that polls fail as before, and output. */
  get hasOnlyPolled(): boolean {
    return !this.hasMoved && this.pollers.length > 0 && !this.cursors.some((cursor) => cursor.peek());
  }

  /** The sources will not grow any more. */
  close(): void {
    this.timeOrder.closed = true;
  }

  /** Hands on events whose causes have been read, up to `limit`. Returns whether that was all of them. */
  advance(limit: number): boolean {
    this.ready = [];
    for (const cursor of this.cursors) cursor.followers.length = 0;
    for (const cursor of this.cursors) this.offer(cursor);
    for (let count = 0; count < limit; count++) {
      const cursor = this.ready.pop();
      if (!cursor) return true;
      const event = cursor.peek() as RankEvent;
      if (this.timeOrder.governs(event) && this.postpones(cursor, event)) continue;
      // A match that the event shows takes place at the event's time.
      const beforeNs = this.nowNs;
      this.nowNs = Math.max(beforeNs, cursor.dueNs);
      const obstacle = this.causes.obstacleTo(event);
      if (obstacle !== undefined) {
        this.nowNs = Math.max(beforeNs, this.model.timeNs);
        this.cursors[obstacle]?.followers.push(cursor);
        continue;
      }
      this.take(cursor, event);
      this.offer(cursor);
      while (cursor.followers.length > 0) this.offer(cursor.followers.pop() as Cursor);
    }
    return false;
  }

  /**
   * How the job has ended, if its events show that it is finished or stuck. Call it when `advance` is through.
   * Ranks have at most polled for `quietMs`, which is Infinity once the processes have gone.
   */
  verdict(quietMs = 0): Ending | null {
    if (quietMs >= LONG_MS) this.passMissingCauses();
    const ending = this.verdicts.of(quietMs);
    return ending?.reason === "stuck" && this.cursors.some((cursor) => cursor.peek()) ? null : ending;
  }

  /** After `close`, when `advance` is through. Without an `ending` the trace stays cut off. */
  finish(ending: Ending | null): void {
    this.passMissingCauses();
    // A rank that is killed loses its last moments, so the others' may lack their causes. What they printed is kept.
    this.skimOutput();
    for (const rank of this.cursors.keys()) this.matcher.decide(rank);
    if (ending) this.emit({ kind: "end", lane: 0, timeNs: this.nowNs, ...ending });
  }

  /** In place of `finish`, for a user who does not want to wait for the checks to catch up. */
  abandon(ending: Ending | null): void {
    const what = "the ranks' latest calls, which the checks had not reached; any places shown are earlier ones";
    this.emit({ kind: "unchecked", lane: 0, timeNs: this.nowNs, what });
    this.skimOutput();
    if (ending) this.emit({ kind: "end", lane: 0, timeNs: this.nowNs, ...ending });
  }

  /** Of the events that are left, hands on only the output. */
  private skimOutput(): void {
    for (const cursor of this.cursors) {
      cursor.source.dropCalls?.();
      for (let event = cursor.peek(); event; event = cursor.peek()) {
        if (event.kind === "output") this.take(cursor, event);
        else cursor.skip();
      }
    }
  }

  /**
   * A tracer loses nothing, so a cause that has not come by now never will: the program is erroneous, or has used a
   * call that the model lacks. The events go on without it.
   */
  private passMissingCauses(): void {
    while (this.model.isTraced) {
      this.advance(Number.POSITIVE_INFINITY);
      const stalled = this.cursors.filter((cursor) => cursor.peek());
      if (stalled.length === 0) return;
      const cursor = stalled.reduce((first, other) => (other.dueNs < first.dueNs ? other : first));
      const event = cursor.peek() as RankEvent;
      if (this.causes.obstacleTo(event) !== undefined && event.kind === "received") {
        const recv = this.model.operations.find(this.model.laneOf(event.lane), event.op);
        if (recv) this.matcher.withdraw(recv);
        const why = `rank ${rankOf(event.lane)} receives a message whose send is not in the trace`;
        this.emit({ kind: "unmodelled", lane: event.lane, timeNs: this.nowNs, messages: true, why });
      }
      this.take(cursor, event);
    }
  }

  /** An event that is too recent is offered again by the next `advance`. */
  private postpones(cursor: Cursor, event: RankEvent): boolean {
    const { ready, timeOrder } = this;
    const earlier = timeOrder.earlierThan(event, ready);
    if (earlier < 0) return timeOrder.isTooRecent(event, cursor, ready);
    ready.push(cursor, ...ready.splice(earlier, 1));
    return true;
  }

  private offer(cursor: Cursor): void {
    const event = cursor.peek();
    if (!event) return;
    const { ready } = this;
    cursor.dueNs = event.timeNs + cursor.shiftNs;
    let at = ready.length;
    for (; at > 0 && ready[at - 1].dueNs < cursor.dueNs; at--) ready[at] = ready[at - 1];
    ready[at] = cursor;
  }

  private take(cursor: Cursor, event: RankEvent): void {
    const { model, verdicts } = this;
    cursor.skip();
    this.nowNs = Math.max(this.nowNs, event.timeNs + cursor.shiftNs);
    cursor.shiftNs = this.nowNs - event.timeNs;
    event.timeNs = this.nowNs;
    if (isRankNote(event)) {
      if (event.kind === "reading") this.onReading(event.bytes);
      else if (event.kind !== "waiting") return;
      else if (event.state === "disputed") verdicts.disputed.add(event.lane);
      else verdicts.waiting.set(event.lane, event.state);
      return;
    }
    // A rank's own `match` lacks its send, and the matcher has handed on a whole one.
    if (event.kind === "match") return;
    if (event.kind === "enter" || event.kind === "leave") {
      this.hasMoved = true;
      if (verdicts.waiting.size > 0) verdicts.waiting.delete(event.lane);
    } else if (event.kind === "repolled") verdicts.repolledAtMs.set(event.lane, performance.now());
    const isCancel = event.kind === "cancelled" || (event.kind === "complete" && event.cancelled);
    const ended =
      isCancel || event.kind === "abandoned" ? model.operations.find(model.laneOf(event.lane), event.op) : undefined;
    this.emit(event);
    if (ended && (isCancel || ended.cancelledBy)) this.matcher.withdraw(ended);
    const recv = event.kind === "recv" ? model.laneOf(event.lane).operations.get(event.op) : undefined;
    if (recv) this.matcher.post(recv);
  }

  private emitMatch(send: LiveOperation, { lane, op }: LiveOperation): void {
    const timeNs = this.nowNs;
    this.emit({ kind: "match", lane, timeNs, sendLane: send.lane, sendOp: send.op, recvLane: lane, recvOp: op });
  }

  private emit(event: TraceEvent): void {
    try {
      if (this.ownsModel) this.model.apply(event);
    } catch (error) {
      throw new TraceError(`the trace of rank ${rankOf(event.lane)} is damaged: ${(error as Error).message}`);
    }
    this.onEvent(event);
  }
}

const EVENTS_PER_STEP = 1 << 14;

/** One ordinary trace of a job's ranks, or of its folder. `ending` is for a launcher that knows more than they do. */
export function* mergedPieces(job: string | readonly RankSource[], ending?: Ending | null): Generator<Uint8Array> {
  const pieces: Uint8Array[] = [];
  const merge = new FolderMerge(typeof job === "string" ? openRankFiles(job) : job, (event) => writer.write(event));
  const writer = new TraceWriter(merge.header, (bytes) => pieces.push(bytes));
  merge.close();
  while (!merge.advance(EVENTS_PER_STEP)) yield* pieces.splice(0);
  const verdict = ending ?? merge.verdict(Number.POSITIVE_INFINITY);
  merge.finish(verdict ?? (merge.hasFailed ? { reason: "failed", polling: [] } : null));
  writer.flush();
  yield* pieces;
}
