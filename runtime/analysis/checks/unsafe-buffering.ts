// A run is unsafe if, with no buffering, it comes to a state from which no match, poll or wait-any leads on.

import { type Lane, rankOf } from "../../trace/lane";
import type { Fault } from "../fault";
import type { LiveCall, LiveCollective, LiveLane, LiveOperation } from "../model/live";
import type { Model } from "../model/model";
import { accepts, isFailureNotice, isOnlyProbed } from "../model/operations";
import type { Call } from "../model/types";
import { type Need, partnerNeed, type Wait } from "../model/waits";
import { groupBy } from "../text";
import type { Check } from "./check";
import { SEND_FIRST_HELP } from "./deadlock";
import { hasStarted, isDone, isOpen, type ReplayLane, type Step, UnbufferedRun } from "./unbuffered-run";
import { type Deadlock, describeCycle, describeLanesAtFault, findDeadlocks, partiesOf, pictureOf } from "./wait-graph";

/** The backlog at which the replay is first inspected for why it lags, and at which its blocked sends are buffered. */
const FIRST_INSPECTION = 1 << 12;
const MAX_BACKLOG = 1 << 18;
/** Inspections may take this many steps, and this much more for each call; then the check gives up, and says so. */
const BUDGET = 2_000_000;
const BUDGET_PER_CALL = 16;
const MAX_CANDIDATES = 64;

const AFTER_FAILURE =
  "A run in which a rank dies or a communicator is revoked is not checked for unsafe buffering; use --buffering none.";
const GAVE_UP =
  "whether the whole run is safe without buffering, since a rank ran too far ahead; run it with --buffering none";

export class UnsafeBufferingCheck implements Check {
  /** Null once there is nothing more to find out. */
  private run: UnbufferedRun | null;
  /** Deadlocks of the replay. One in which a message is never received is another rule's. */
  private readonly candidates: Deadlock[] = [];
  private inspectAt = FIRST_INSPECTION;
  private budget = BUDGET;

  constructor(private readonly model: Model) {
    const { engine, settings } = model.header;
    const isSkipped = (engine === "embedded" && settings.buffering === "none") || settings.failures.length > 0;
    if (settings.failures.length > 0 && settings.buffering !== "none") model.limits.add(AFTER_FAILURE);
    this.run = isSkipped ? null : new UnbufferedRun(model.ranks);
  }

  left(call: LiveCall): void {
    const { run } = this;
    if (!run) return;
    if (call.extras !== null && isFailureNotice(call)) {
      this.model.limits.add(AFTER_FAILURE);
      this.run = null;
      return;
    }
    run.left(call);
    this.budget += BUDGET_PER_CALL;
    if (run.backlog < this.inspectAt) return;
    this.settle(run, false);
    this.inspectAt = Math.min(MAX_BACKLOG, FIRST_INSPECTION + 2 * run.backlog);
  }

  matched(send: LiveOperation, recv: LiveOperation): void {
    this.run?.matched(send, recv);
  }

  received(_send: LiveOperation, recv: LiveOperation, call: LiveCall): void {
    this.run?.received(recv, call.lane);
  }

  spawned(parent: Lane, child: Lane): void {
    this.run?.spawned(parent, child);
  }

  exited({ lane }: LiveLane): void {
    this.run?.exited(lane);
  }

  /** For a run that has finished. */
  faults(): Fault[] {
    if (this.run) this.settle(this.run, true);
    this.run = null;
    const isBroken = ({ operation }: Need): boolean => operation !== null && this.model.isBroken(operation.comm);
    return this.candidates.filter((found) => isProven(found) && !needsOf(found).some(isBroken)).map(unsafeBuffering);
  }

  /** Takes the replay as far as it can go, past the places where the program could have gone another way. */
  private settle(run: UnbufferedRun, isOver: boolean): void {
    while (run.backlog > 0) {
      const standstill = new Standstill(run, this.model);
      this.budget -= standstill.cost;
      const blocked = standstill.blocked();
      let buffered = isOver
        ? blocked.filter((send) => send.kind === "send" && (!send.partner || isOnlyProbed(send)))
        : [];
      if (buffered.length === 0) {
        const deadlocks = standstill.deadlocks();
        this.candidates.push(...deadlocks);
        // What follows a deadlock is often the same mistake again, so the first one ends the search.
        if (deadlocks.some(isProven)) break;
        buffered = deadlocks.flatMap(needsOf).flatMap(({ operation }) => (operation as LiveOperation | null) ?? []);
        buffered = buffered.filter(canBuffer);
      }
      if (buffered.length === 0) buffered = standstill.neededToFollowRun();
      if (buffered.length === 0 && (isOver || 2 * run.backlog > MAX_BACKLOG)) {
        buffered = blocked.filter(canBuffer);
        if (!isOver) this.model.unchecked.add(GAVE_UP);
      }
      if (buffered.length === 0 && 2 * run.backlog <= MAX_BACKLOG) return;
      if (buffered.length === 0 || this.budget < 0 || this.candidates.length > MAX_CANDIDATES) break;
      run.letBuffer(buffered);
    }
    if (run.backlog === 0) return;
    this.run = null;
    if (this.candidates.length === 0) this.model.unchecked.add(GAVE_UP);
  }
}

/** The replay at a standstill. */
class Standstill {
  cost = 0;
  private readonly waits = new Map<Lane, Wait>();
  /** What each lane that stands still must complete to go on as it really did. */
  private readonly pending = new Map<ReplayLane, LiveOperation[]>();
  /** Lanes that could go on in another way. */
  private readonly free: ReplayLane[] = [];
  private readonly missing = new Map<LiveCollective, number[]>();
  /** The open sends to, and receives of, each rank. */
  private readonly queues: Map<number, LiveOperation[]>;
  private readonly hasDiverged: boolean;

  constructor(
    private readonly run: UnbufferedRun,
    private readonly model: Model,
  ) {
    const { replayLanes } = run;
    for (const replayed of replayLanes) replayed.open = replayed.open.filter(isOpen);
    const open = replayLanes.flatMap((replayed) => replayed.open);
    this.queues = groupBy(open, (op) => (op.kind === "send" ? op.worldPeer : ~rankOf(op.lane)));
    this.hasDiverged = replayLanes.some((replayed) => run.hasDiverged(replayed));
    this.cost = replayLanes.length + open.length;
    for (const replayed of replayLanes)
      if (replayed.first?.call && !replayed.parent) this.add(replayed, replayed.first);
  }

  blocked(): LiveOperation[] {
    return [...this.pending.values()].flat();
  }

  deadlocks(): Deadlock[] {
    if (this.hasDiverged) return [];
    const { run, model } = this;
    // A thread that has yet to start can do nothing that its parent could not.
    const ended = new Set(
      run.replayLanes.filter((replayed) => replayed.hasEnded || replayed.parent).map(({ lane }) => lane),
    );
    return findDeadlocks({ waits: this.waits, ended, lanesOf: (rank) => model.lanesOf(rank).map(({ lane }) => lane) });
  }

  /** The operations that must be buffered for the free lanes to go the way that they really went. */
  neededToFollowRun(): LiveOperation[] {
    const neededToFollowRun: LiveOperation[] = [];
    const replayLanes = new Set(this.free);
    for (const replayed of replayLanes) {
      const joined = replayed.first?.call?.extras?.joins;
      if (replayed.parent) replayLanes.add(replayed.parent);
      else if (joined !== undefined) replayLanes.add(this.run.laneOf(joined));
      for (const operation of this.pending.get(replayed) ?? []) {
        if (canBuffer(operation)) neededToFollowRun.push(operation);
        else if (operation.partner) replayLanes.add(this.run.laneOf(operation.partner.lane));
        else for (const part of operation.collective?.parts ?? []) replayLanes.add(this.run.laneOf(part.lane));
      }
    }
    return neededToFollowRun;
  }

  private add(replayed: ReplayLane, step: Step): void {
    const { lane } = replayed;
    const call = step.call as Call;
    const pending = step.completed.slice(step.done).filter((operation) => !isDone(operation));
    this.pending.set(replayed, pending);
    this.cost += step.awaited.length;
    if (pending.length === 0) {
      const from = [call.extras?.joins as Lane];
      this.waits.set(lane, {
        lane,
        call,
        any: false,
        needs: [{ kind: "thread", call, operation: null, from, any: false }],
      });
      return;
    }
    const awaited = call.any ? step.awaited : pending;
    const unmatchable = awaited.filter((operation) => !isDone(operation) && !this.couldMatchOtherwise(operation));
    if (call.poll || unmatchable.length < awaited.length) this.free.push(replayed);
    if (call.poll || unmatchable.length === 0 || (call.any && unmatchable.length < awaited.length)) return;
    this.waits.set(lane, {
      lane,
      call,
      any: call.any,
      needs: unmatchable.map((operation) => this.needOf(call, operation)),
    });
  }

  private couldMatchOtherwise(operation: LiveOperation): boolean {
    if (operation.collective) return false;
    const isSend = operation.kind === "send";
    const others = this.queues.get(isSend ? ~operation.worldPeer : rankOf(operation.lane)) ?? [];
    this.cost += others.length;
    if (this.cost > BUDGET) return true;
    return others.some((other) => (isSend ? accepts(other, operation) : accepts(operation, other)));
  }

  private needOf(call: Call, operation: LiveOperation): Need {
    const { collective } = operation;
    if (!collective) return partnerNeed(call, operation);
    let from = this.missing.get(collective);
    if (!from) {
      from = collective.members.filter((rank) => !hasStarted(collective.byRank.get(rank)));
      this.missing.set(collective, from);
      this.cost += collective.members.length;
    }
    return { kind: "collective", call, operation, from, any: false };
  }
}

/** Whether the real run finished the operation without waiting for its peers. */
function canBuffer(operation: LiveOperation): boolean {
  const { collective, kind, mode, completedNs } = operation;
  if (!collective) return kind === "send" && mode !== "synchronous";
  const { parts, members } = collective;
  return parts.length < members.length || parts[parts.length - 1].call.enterNs > completedNs;
}

function needsOf(found: Deadlock): Need[] {
  return found.atFault.flatMap((wait) => wait.needs);
}

/** Whether all that the deadlock waits for happened in the real run. */
function isProven(found: Deadlock): boolean {
  const happened = ({ operation }: Need): boolean => {
    if (!operation) return true;
    if (!operation.collective) return operation.partner !== null && !isOnlyProbed(operation);
    return operation.collective.parts.length === operation.collective.members.length;
  };
  return found.atFault.every(({ needs, any }) => (any ? needs.some(happened) : needs.every(happened)));
}

function unsafeBuffering(found: Deadlock): Fault {
  const { cycle } = found;
  const needs = needsOf(found);
  const collective = needs.find((need) => need.kind === "collective")?.operation?.call.name;
  const hasSend = needs.some((need) => need.kind === "receive");
  const lanes = describeLanesAtFault(found);
  const outcome = cycle.length > 1 ? `${lanes} would wait for each other` : `${lanes} would wait for ever`;
  const notes = cycle.length > 1 ? [`The cycle of waits: ${describeCycle(cycle)}.`] : [];
  if (hasSend) notes.push("MPI need not buffer any send: with longer messages, or another library, this run hangs.");
  if (collective) notes.push("A collective may hold each member until all have called it, and in some libraries does.");
  let help = SEND_FIRST_HELP;
  if (needs.every((need) => need.kind === "collective")) {
    help = "ranks that share several communicators must call their collectives in one common order.";
  } else if (needs.some(({ operation }) => operation?.mode === "buffered")) {
    help = "{MPI_Buffer_detach} waits until the buffered messages are delivered; call it after the receives.";
  } else if (collective) help = "put the collective and the message in the same order on both sides.";
  return {
    rule: "unsafe-buffering",
    message: `the run finished only because ${hasSend || !collective ? "a send was buffered" : `${collective} did not synchronise`}; otherwise ${outcome}`,
    parties: partiesOf(found, "would wait"),
    notes: [...notes, "Run it with --buffering none to see the hang."],
    help,
    picture: pictureOf(found, "would wait"),
  };
}
