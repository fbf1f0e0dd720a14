// Tells from one run which choice points would have had another option, had they waited.
//
// A decision is made only when nothing can move, so all that happens before the next one follows from it. A message is
// a later option unless it is known to follow from the point's own decision. In doubt the answer is yes: that costs a
// run, where a wrong no would lose schedules.
import type { FindingSite } from "../analysis/report";
import { CANCEL, type ChoicePoint } from "../engine/embedded/choice-point";
import { ANY, type EnterEvent, type EventOf, SELF_COMM, type TraceEvent, WORLD_COMM } from "../trace/events";
import { type Lane, rankOf } from "../trace/lane";
import { type Cause, Causes, START } from "./causes";
import type { Decision } from "./scheduler";

/** No member leaves one of these before all have entered. */
const SYNCHRONISING = /^MPI_(Barrier|Allreduce|Allgather)$/;
const MAX_COLLECTIVES_SCANNED = 256;

interface Comm {
  /** Two communicators may share a key, which errs on the safe side. */
  key: string;
  /** Unique in the job. Null for an intercommunicator and what is made from one. */
  path: string | null;
  /** World ranks; null where they are the communicator's own. */
  peers: readonly number[] | null;
}

/** What a receive or probe asks for. */
interface Pattern {
  comm: Comm;
  source: number;
  tag: number;
}

/** What the call at a point waits for: a message, or some operations, which may be unknown. */
type Wanted = { call: EnterEvent | null } & (Pattern | { ops: readonly number[] | null });

/** When something happened: the latest decision, and what it follows from. */
interface Moment {
  after: number;
  cause: Cause;
}

interface Send extends Moment {
  op: number;
  comm: string;
  tag: number;
}

class LaneLog {
  call: EnterEvent | null = null;
  wanted: Wanted | null = null;
  /** What the lane's present state follows from, and the latest decision that this takes in. */
  cause = START;
  after = -1;
  /** The decisions of the call that is under way. */
  open: number[] = [];
  /** The entries of all members into the synchronising collective that it is in. */
  entries: Cause[] | null = null;
  /** The nonblocking receives, and the blocking one that the lane is in. */
  readonly receives = new Map<number, Wanted & { posted: Cause }>();
  blockingReceive: Wanted | null = null;
  readonly nonblockingSends = new Set<number>();
  readonly nonblockingCollectives = new Set<number>();
  /** The latest decision before each operation was matched. */
  readonly matched = new Map<number, number>();
  readonly cancels = new Map<number, Cause>();
  /** By world rank of the destination. `from` skips those that were matched before the decision last asked about. */
  readonly sends = new Map<number, { list: Send[]; from: number }>();
}

export class LaterOptions {
  readonly causes = new Causes();
  /** Whether any receive or probe has asked for any tag. */
  anyTag = false;
  private readonly lanes = new Map<Lane, LaneLog>();
  private readonly comms = new Map<string, Comm>();
  private readonly wanted: (Wanted | null)[] = [];
  /** The decision at the first failure of each poll in a streak. The trace leaves out the repeats. */
  private readonly firstPolls = new Map<string, number>();
  private readonly collectiveStarts: Moment[] = [];
  private readonly collectiveCounts = new Map<string, number>();
  private readonly entries = new Map<string, Cause[]>();

  /** `decisions` grows during the run. */
  constructor(private readonly decisions: readonly Decision[]) {}

  apply(event: TraceEvent): void {
    this.catchUp();
    const log = this.logOf(event.lane);
    const { call } = log;
    const after = this.decisions.length - 1;
    if (event.kind === "enter") {
      log.call = event;
      log.wanted = null;
    } else if (event.kind === "leave") {
      this.leave(log);
    } else if (event.kind === "send" && event.dest >= 0) {
      this.addSend(log, event);
    } else if (event.kind === "recv" || event.kind === "probe") {
      const pattern = { call, comm: this.commOf(event.lane, event.comm), source: event.source, tag: event.tag };
      this.anyTag ||= event.tag === ANY;
      if (event.kind === "probe") log.wanted = pattern;
      else if (event.blocking) log.blockingReceive = pattern;
      else log.receives.set(event.op, { ...pattern, posted: this.now(log) });
    } else if (event.kind === "await") {
      log.wanted = { call, ops: event.ops };
    } else if (event.kind === "match") {
      this.logOf(event.sendLane).matched.set(event.sendOp, after);
      this.logOf(event.recvLane).matched.set(event.recvOp, after);
    } else if (event.kind === "cancel") {
      log.cancels.set(event.op, this.now(log));
    } else if (event.kind === "collective") {
      this.addCollective(log, event);
    } else if (event.kind === "error") {
      log.entries = null;
    } else if (event.kind === "comm") {
      const { key, remote, members, lane, parent, handle } = event;
      const parentPath = remote ? null : this.commOf(lane, parent).path;
      const path = parentPath === null ? null : `${parentPath}/${key}`;
      this.comms.set(`${rankOf(lane)} ${handle}`, { key, path, peers: remote ?? members });
    }
  }

  /** The call in which a decision's point arose. */
  siteOf(decision: number): FindingSite | null {
    this.catchUp();
    const call = this.decisions[decision] && this.wantedAt(decision)?.call;
    return call?.site ? { callers: [], ...call.site, rank: rankOf(call.lane), call: call.call } : null;
  }

  /** For a run that is over, and in ascending order of decisions. */
  exist(decision: number): boolean {
    this.catchUp();
    const { point } = this.decisions[decision];
    if (point.kind === "reclaim" || point.kind === "turn" || point.kind === "grant") return false;
    const wanted = this.wantedAt(decision);
    if (!wanted || point.kind === "cancel") return true;
    if ("ops" in wanted) return !wanted.ops || this.mayComplete(decision, point, wanted.ops);
    const cancel = point.kind === "receive" ? this.logOf(point.lane).cancels.get(point.key) : undefined;
    if (cancel !== undefined && !point.options.includes(CANCEL) && !this.causes.follows(cancel, decision)) return true;
    return this.mayArrive(decision, point, wanted);
  }

  private mayComplete(decision: number, point: ChoicePoint, ops: readonly number[]): boolean {
    const { causes } = this;
    const offered = point.options.filter((option) => option >= 0).length;
    if (offered >= (point.kind === "test" ? 1 : ops.length)) return false;
    const { matched, receives, nonblockingSends, nonblockingCollectives } = this.logOf(point.lane);
    const isFree = ({ after, cause }: Moment): boolean => after >= decision && !causes.follows(cause, decision);
    return ops.some((op) => {
      if (receives.has(op) || nonblockingSends.has(op)) {
        const after = matched.get(op) ?? -1;
        return isFree({ after, cause: causes.ofDecision(after) });
      }
      if (decision === this.decisions.length - 1) return false;
      if (!nonblockingCollectives.has(op)) return true;
      // A collective completes only when a member starts its part.
      const first = this.collectiveStarts.findLastIndex(({ after }) => after < decision) + 1;
      const later = this.collectiveStarts.slice(first, first + MAX_COLLECTIVES_SCANNED);
      return later.length === MAX_COLLECTIVES_SCANNED || later.some(isFree);
    });
  }

  private mayArrive(decision: number, point: ChoicePoint, { comm, source, tag }: Pattern): boolean {
    const named = source === ANY ? null : (comm.peers?.[source] ?? source);
    for (const [lane, { sends, matched }] of this.lanes) {
      const sender = rankOf(lane);
      const isOpen = (named ?? sender) === sender && !point.options.includes(sender);
      const toHere = isOpen ? sends.get(rankOf(point.lane)) : undefined;
      if (!toHere) continue;
      const isTaken = ({ op }: Send): boolean => (matched.get(op) ?? decision) < decision;
      while (toHere.from < toHere.list.length && isTaken(toHere.list[toHere.from])) toHere.from++;
      for (let at = toHere.from; at < toHere.list.length; at++) {
        const send = toHere.list[at];
        if (isTaken(send) || send.comm !== comm.key || (tag !== ANY && tag !== send.tag)) continue;
        if (!this.causes.follows(send.cause, decision)) return true;
        // The lane's later messages follow from the decision too.
        break;
      }
    }
    return false;
  }

  private wantedAt(decision: number): Wanted | null {
    const { point } = this.decisions[decision];
    const first = point.poll?.failures ? this.firstPolls.get(pollKey(point)) : decision;
    return first === undefined ? null : this.wanted[first];
  }

  private addSend(log: LaneLog, { lane, op, comm: handle, dest, tag, blocking }: EventOf<"send">): void {
    const comm = this.commOf(lane, handle);
    const to = comm.peers?.[dest] ?? dest;
    const sends = log.sends.get(to) ?? { list: [], from: 0 };
    log.sends.set(to, sends);
    sends.list.push({ op, comm: comm.key, tag, cause: this.now(log), after: log.after });
    if (!blocking) log.nonblockingSends.add(op);
  }

  private addCollective(log: LaneLog, { lane, op, comm, blocking, bytes }: EventOf<"collective">): void {
    const cause = this.now(log);
    const name = log.call?.call ?? "";
    if (!blocking) {
      log.nonblockingCollectives.add(op);
      this.collectiveStarts.push({ after: log.after, cause });
    }
    const { path } = this.commOf(lane, comm);
    if (path === null || !SYNCHRONISING.test(name) || (bytes === 0 && name !== "MPI_Barrier")) return;
    const own = `${rankOf(lane)} ${path} ${name}`;
    const count = this.collectiveCounts.get(own) ?? 0;
    this.collectiveCounts.set(own, count + 1);
    const instance = `${path} ${name} ${count}`;
    log.entries = this.entries.get(instance) ?? [];
    log.entries.push(cause);
    this.entries.set(instance, log.entries);
  }

  private leave(log: LaneLog): void {
    for (const decision of log.open) this.wanted[decision] = log.wanted ?? { call: log.call, ops: null };
    if (log.open.length > 0) log.open = [];
    if (log.entries) {
      // The first to leave joins them for all.
      log.entries.splice(0, log.entries.length, this.causes.join(...log.entries));
      log.cause = this.causes.join(log.cause, log.entries[0]);
      log.entries = null;
    }
    this.now(log);
  }

  /** For a lane that is running. */
  private now(log: LaneLog): Cause {
    const after = this.decisions.length - 1;
    if (log.after < after) log.cause = this.causes.join(log.cause, this.causes.ofDecision(after));
    log.after = after;
    return log.cause;
  }

  private catchUp(): void {
    const { causes } = this;
    for (let index = causes.decisionCount; index < this.decisions.length; index++) {
      const { point, offeredAfter } = this.decisions[index];
      const log = this.logOf(point.lane);
      const receive = point.kind === "receive" ? log.receives.get(point.key) : undefined;
      // A nonblocking receive or a grant is decided beside whatever call the lane is in.
      const isBeside = point.kind === "grant" || receive !== undefined;
      const cause = causes.addDecision(
        causes.ofDecision(offeredAfter),
        isBeside ? (receive?.posted ?? START) : log.cause,
      );
      this.wanted.push(receive ?? (point.kind === "receive" ? log.blockingReceive : null));
      if (!isBeside) log.cause = cause;
      if (point.kind === "receive" || point.kind === "grant" || point.poll?.failures) continue;
      log.open.push(index);
      if (point.poll) this.firstPolls.set(pollKey(point), index);
    }
  }

  private logOf(lane: Lane): LaneLog {
    let log = this.lanes.get(lane);
    if (!log) {
      log = new LaneLog();
      this.lanes.set(lane, log);
    }
    return log;
  }

  private commOf(lane: Lane, handle: number): Comm {
    if (handle === WORLD_COMM) return WORLD;
    if (handle === SELF_COMM) return { key: "self", path: null, peers: [rankOf(lane)] };
    return this.comms.get(`${rankOf(lane)} ${handle}`) ?? { key: "", path: null, peers: null };
  }
}

const WORLD: Comm = { key: "world", path: "", peers: null };

function pollKey({ lane, poll }: ChoicePoint): string {
  return `${lane} ${poll?.streak} ${poll?.id}`;
}
