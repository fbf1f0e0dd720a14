// Tells from one run which choice points would have had another option, had they waited.
//
// A run falls into eras, one after each decision. Since a decision is made only when nothing can move, all that happens
// in its era follows from it. A message is a later option unless it is known to follow from the point's own decision.
// In doubt the answer is yes: that costs a run, where a wrong no would lose schedules.
import type { FindingSite } from "../analysis/report";
import { ANY, type EnterEvent, SELF_COMM, type TraceEvent, WORLD_COMM } from "../trace/events";
import { type Lane, rankOf } from "../trace/lane";
import type { Decision } from "./explorer";

/** Two communicators may share a key, which errs on the safe side. */
interface Comm {
  key: string;
  /** World ranks; null where they are the communicator's own. */
  peers: readonly number[] | null;
}

/** What a receive or probe asks for, or the operations that a wait is for. */
type Wish = { call: EnterEvent | null; blocking: boolean } & ({ comm: Comm; tag: number } | { ops: readonly number[] });

interface Send {
  op: number;
  comm: string;
  tag: number;
  era: number;
  /** The sender's last decision in a call that had to return first. */
  after: number;
}

class LaneLog {
  call: EnterEvent | null = null;
  wish: Wish | null = null;
  lastBlocking = -1;
  /** The decision of the probe or wait that is under way. */
  open = -1;
  readonly wildcards = new Map<number, Wish>();
  readonly collectives = new Set<number>();
  /** The era in which each operation was matched. */
  readonly matched = new Map<number, number>();
  /** By world rank of the destination. `from` skips those that were matched before the decision last asked about. */
  readonly sends = new Map<number, { list: Send[]; from: number }>();
}

export class LaterOptions {
  private readonly lanes = new Map<Lane, LaneLog>();
  private readonly comms = new Map<string, Comm>();
  private readonly wishes: (Wish | null)[] = [];
  private readonly causes: number[][] = [];
  /** A poll that fails also sets a run in motion, with no decision; eras then say nothing of causes. */
  private polled = false;

  /** `decisions` grows during the run. `pollsGiveUp`: whether a poll that fails may lead the program elsewhere. */
  constructor(
    private readonly decisions: readonly Decision[],
    private readonly pollsGiveUp: boolean,
  ) {}

  apply(event: TraceEvent): void {
    this.catchUp();
    const era = this.decisions.length - 1;
    const log = this.logOf(event.lane);
    const { call } = log;
    if (event.kind === "enter") {
      log.call = event;
      this.polled ||= event.call === "MPI_Cancel";
    } else if (event.kind === "leave" && log.open >= 0) {
      this.wishes[log.open] = log.wish;
      log.open = -1;
    } else if (event.kind === "send" && event.dest >= 0) {
      const comm = this.commOf(event.lane, event.comm);
      const dest = comm.peers?.[event.dest] ?? event.dest;
      const sends = log.sends.get(dest) ?? { list: [], from: 0 };
      log.sends.set(dest, sends);
      sends.list.push({ op: event.op, comm: comm.key, tag: event.tag, era, after: log.lastBlocking });
    } else if (event.kind === "recv" && event.source === ANY) {
      const { op, blocking, tag } = event;
      log.wildcards.set(op, { call, blocking, tag, comm: this.commOf(event.lane, event.comm) });
    } else if (event.kind === "probe") {
      log.wish = { call, blocking: true, tag: event.tag, comm: this.commOf(event.lane, event.comm) };
      this.polled ||= event.poll;
    } else if (event.kind === "await") {
      log.wish = { call, blocking: true, ops: event.ops };
      this.polled ||= event.poll;
    } else if (event.kind === "match") {
      this.logOf(event.sendLane).matched.set(event.sendOp, era);
      this.logOf(event.recvLane).matched.set(event.recvOp, era);
    } else if (event.kind === "collective" && !event.blocking) {
      log.collectives.add(event.op);
    } else if (event.kind === "comm") {
      this.comms.set(`${rankOf(event.lane)} ${event.handle}`, { key: event.key, peers: event.remote ?? event.members });
    }
  }

  /** The call in which a decision's point arose. */
  siteOf(decision: number): FindingSite | null {
    const call = this.wishes[decision]?.call;
    return call?.site ? { ...call.site, rank: rankOf(call.lane), call: call.call } : null;
  }

  /** For a run that is over, and in ascending order of decisions. */
  exist(decision: number): boolean {
    this.catchUp();
    const { point, someonePolls } = this.decisions[decision];
    const wish = this.wishes[decision];
    if (!wish || (someonePolls && this.pollsGiveUp)) return true;
    const isFree = (...eras: number[]): boolean => this.polled || !this.follows(eras, decision);

    if ("ops" in wish) {
      const { matched, collectives } = this.logOf(point.lane);
      const mayFinish = (op: number): boolean => {
        if (collectives.has(op)) return decision < this.decisions.length - 1;
        const era = matched.get(op) ?? -1;
        return era >= decision && isFree(era);
      };
      return point.options.length < wish.ops.length && wish.ops.some(mayFinish);
    }

    const offered = new Set(point.options.map((option) => wish.comm.peers?.[option] ?? option));
    for (const [lane, { sends, matched }] of this.lanes) {
      const toHere = offered.has(rankOf(lane)) ? undefined : sends.get(rankOf(point.lane));
      if (!toHere) continue;
      const isTaken = ({ op }: Send): boolean => (matched.get(op) ?? decision) < decision;
      while (toHere.from < toHere.list.length && isTaken(toHere.list[toHere.from])) toHere.from++;
      for (let at = toHere.from; at < toHere.list.length; at++) {
        const send = toHere.list[at];
        if (isTaken(send) || send.comm !== wish.comm.key || (wish.tag !== ANY && wish.tag !== send.tag)) continue;
        if (isFree(send.era, send.after)) return true;
        // The lane's later messages follow from the decision too.
        break;
      }
    }
    return false;
  }

  private catchUp(): void {
    for (let index = this.causes.length; index < this.decisions.length; index++) {
      const { point, offeredAfter } = this.decisions[index];
      const log = this.logOf(point.lane);
      const wildcard = point.kind === "receive" ? (log.wildcards.get(point.key) ?? null) : null;
      // A nonblocking receive may have been posted before the lane's last blocking call.
      const blocking = point.kind !== "receive" || !!wildcard?.blocking;
      this.causes.push([offeredAfter, blocking ? log.lastBlocking : -1]);
      this.wishes.push(wildcard);
      if (point.kind !== "receive") log.open = index;
      if (blocking) log.lastBlocking = index;
    }
  }

  private follows(eras: readonly number[], decision: number): boolean {
    const reached = new Set(eras);
    for (const era of reached) {
      if (era === decision) return true;
      if (era > decision) for (const cause of this.causes[era]) reached.add(cause);
    }
    return false;
  }

  private logOf(lane: Lane): LaneLog {
    const log = this.lanes.get(lane) ?? new LaneLog();
    this.lanes.set(lane, log);
    return log;
  }

  private commOf(lane: Lane, handle: number): Comm {
    if (handle === WORLD_COMM) return { key: "world", peers: null };
    if (handle === SELF_COMM) return { key: "self", peers: [rankOf(lane)] };
    return this.comms.get(`${rankOf(lane)} ${handle}`) as Comm;
  }
}
