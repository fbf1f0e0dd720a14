// Decides from the ranks' traces, which may each lag behind, how a job stands. If all ranks are blocked in what has
// been read, and nothing read lets any of them go on, then none can have gone on since: the first would lack a cause.
import { disagreementOf } from "../../analysis/checks/disagreement";
import { type LiveLane, type LiveOperation, NEVER } from "../../analysis/model/live";
import type { Model } from "../../analysis/model/model";
import type { Snapshot } from "../../analysis/model/snapshot";
import type { Operation } from "../../analysis/model/types";
import { certainPart, pollOf, waitOf } from "../../analysis/model/waits";
import type { EventOf } from "../../trace/events";
import { type Lane, rankOf } from "../../trace/lane";
import type { WaitingState } from "../../trace/rank-notes";
import type { Matcher } from "./matcher";

export type Ending = Pick<EventOf<"end">, "reason" | "polling">;

/** A tracer cannot write while it waits, so silence stands for its `waiting` notes. A refused call ends within this. */
const BRIEF_MS = 300;
/** By then a library that would buffer a send, or let a member through a collective, has done so. */
export const LONG_MS = 2000;
/** MPI_Finalize may be slow on a large job. */
const FINALIZE_MS = 10_000;

export class Verdicts {
  /** The lanes that have said that they wait, until they next enter or leave a call. */
  readonly waiting = new Map<Lane, WaitingState>();
  /** The lanes that know that the members of their collective disagree. */
  readonly disputed = new Set<Lane>();
  /** When each lane was last seen to repeat its polls, by our own clock. */
  readonly repolledAtMs = new Map<Lane, number>();

  constructor(
    private readonly model: Model,
    private readonly matcher: Matcher,
  ) {}

  /** The lanes that are in a loop of failing polls, endless or not. */
  pollers(): Lane[] {
    const sinceMs = performance.now() - LONG_MS;
    return [...this.repolledAtMs].flatMap(([lane, atMs]) => (atMs > sinceMs ? [lane] : []));
  }

  /** "finished" or "stuck", or null while the job may still move. Ranks have at most polled for `quietMs`. */
  of(quietMs: number): Ending | null {
    const { model } = this;
    const live = model.lanes.filter(
      ({ lane, exitNs }) => exitNs === NEVER && model.lanes[rankOf(lane)].exitNs === NEVER,
    );
    if (live.length === 0) return { reason: "finished", polling: [] };
    if (model.hasHiddenMessages || live.some(({ lane }) => model.hasHiddenThreads(rankOf(lane)))) return null;
    const stateOf = ({ lane, call }: LiveLane): WaitingState | undefined => {
      if (!model.isTraced || this.waiting.has(lane)) return this.waiting.get(lane);
      const isPolling = call?.poll && !this.matcher.awaitsOutcome(lane);
      return !call || isPolling || quietMs < BRIEF_MS ? undefined : quietMs < LONG_MS ? "briefly" : "long";
    };
    // A rank that has called MPI_Finalize helps nobody, even if it computes on.
    const active = live.filter(({ lane }) => !model.finalizes.has(rankOf(lane)) && !model.isParked(lane));
    if (active.length === 0) return this.isFinalizeStuck(live, quietMs) ? { reason: "stuck", polling: [] } : null;
    if (!active.every(stateOf)) return null;

    const snapshot = model.now();
    const matching = this.matching();
    if (!active.every((lane) => this.isBlocked(snapshot, lane, stateOf(lane) as WaitingState, matching))) return null;
    return { reason: "stuck", polling: active.filter((lane) => stateOf(lane) === "polling").map(({ lane }) => lane) };
  }

  /** The sends and receives that have met, or will, though no rank has said so yet. */
  private matching(): Set<Operation> {
    const ranks = this.model.objects.world.members;
    return new Set(ranks.flatMap((rank) => [...this.matcher.likelyMatches(rank)].flat()));
  }

  /** A library may hold MPI_Finalize until a message that nobody receives is delivered. */
  private isFinalizeStuck(live: readonly LiveLane[], quietMs: number): boolean {
    const { model } = this;
    const inside = live.filter(({ call }) => call?.name === "MPI_Finalize");
    const haveWaited = model.isTraced ? quietMs >= FINALIZE_MS : inside.every(({ lane }) => this.waiting.has(lane));
    if (inside.length === 0 || !haveWaited) return false;
    const matching = this.matching();
    const unfinished = model.isTraced ? model.openOperations() : inside.flatMap(({ call }) => call?.awaited ?? []);
    return unfinished.some((operation) => !operation.partner && !matching.has(operation));
  }

  private isBlocked(snapshot: Snapshot, live: LiveLane, state: WaitingState, matching: Set<Operation>): boolean {
    const { lane, call } = live;
    const isLong = state !== "briefly";
    if (call?.extras?.unmodelled) return false;
    if (this.disputed.has(lane) || (isLong && call?.extras?.invalid)) return true;
    // Whether the outcome can still come shows in the ranks that would bring it about.
    if (isLong && this.matcher.awaitsOutcome(lane)) return true;
    if ((isLong || !this.model.isTraced) && call && !call.any && call.awaited.some(isMismatched)) return true;

    const wait = state === "polling" ? pollOf(snapshot, lane) : waitOf(snapshot, lane);
    if (!wait) return false;
    const willMatch = (operation: Operation): boolean =>
      matching.has(operation) ||
      (operation as LiveOperation).cancelledBy !== null ||
      (operation.kind === "probe" && snapshot.messagesFor(operation).some((send) => !matching.has(send)));
    // No correct program can wait for buffering, or for a member from which it needs nothing. That this library will
    // not let it through is known only when it has tried.
    const { isTraced, header } = this.model;
    const library = { buffers: !(isLong && isTraced), synchronises: isLong || header.settings.buffering === "none" };
    return certainPart(snapshot, wait, willMatch, library) !== null;
  }
}

function isMismatched(part: Operation): boolean {
  return (part.collective?.parts ?? []).some((other) => {
    const aspect = disagreementOf(part, other)?.aspect;
    return aspect === "call" || aspect === "root";
  });
}
