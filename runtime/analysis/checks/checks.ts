// Feeds the checks from the model, and decides which of their faults are causes and which only follow.
import type { TraceEvent } from "../../trace/events";
import { type Lane, rankOf } from "../../trace/lane";
import type { Fault, Party, WaitNode } from "../fault";
import { hookOf } from "../hooks";
import { FaultLog, mergeRepeats } from "../merge";
import type { ModelListener } from "../model/listener";
import { type LiveCall, type LiveLane, type LiveOperation, NEVER } from "../model/live";
import type { Model } from "../model/model";
import { isTruncated } from "../model/operations";
import { type Rule, SEVERITIES } from "../report";
import { WindowAndFileCheck } from "../windows/check";
import { BufferInUseCheck } from "./buffer-in-use";
import type { Check } from "./check";
import { CollectiveMismatchCheck } from "./collective-mismatch";
import { deadlocks, unexplainedDeadlock } from "./deadlock";
import { failureFault } from "./failures";
import { WildcardMatches } from "./near-misses";
import { ReadySendCheck, readySend } from "./ready-send";
import { requestLeaks } from "./request-leak";
import { resourceLeaks } from "./resource-leak";
import { timeout } from "./timeout";
import { truncation } from "./truncation";
import { TypeMismatchCheck } from "./type-mismatch";
import { unmatchedMessages } from "./unmatched-message";
import { UnsafeBufferingCheck } from "./unsafe-buffering";

/** The failures that wrong data can bring about. */
const DATA_DEPENDENT: readonly Rule[] = [
  "rank-failed",
  "invalid-argument",
  "invalid-buffer",
  "truncation",
  "type-mismatch",
];

export class Checks implements ModelListener {
  /** Rises whenever `proven` may have changed. */
  version = 0;

  private readonly collectives: CollectiveMismatchCheck;
  private readonly types: TypeMismatchCheck;
  private readonly readySends: ReadySendCheck;
  private readonly buffering: UnsafeBufferingCheck;
  private readonly wildcards = new WildcardMatches();
  private readonly conflicts: BufferInUseCheck;
  private readonly truncations: FaultLog;
  private readonly failures: Fault[] = [];
  private readonly others: readonly Check[];
  private readonly hooks: ModelListener;

  constructor(private readonly model: Model) {
    const changed = (): void => {
      this.version++;
    };
    this.collectives = new CollectiveMismatchCheck(model, changed);
    this.types = new TypeMismatchCheck(new FaultLog(changed));
    this.readySends = new ReadySendCheck(model, new FaultLog(changed));
    this.buffering = new UnsafeBufferingCheck(model);
    this.conflicts = new BufferInUseCheck(new FaultLog(changed));
    this.truncations = new FaultLog(changed);
    this.others = [new WindowAndFileCheck(model, changed)];
    this.hooks = listenerOf(this.others);
  }

  get fatal(): boolean {
    return this.failures.length > 0 || this.collectives.hasFound || this.others.some((check) => check.fatal);
  }

  entered(call: LiveCall): void {
    this.hooks.entered(call);
  }

  noted(lane: LiveLane, event: TraceEvent): void {
    this.hooks.noted(lane, event);
    if (event.kind !== "early-read") return;
    const operation = this.model.operations.find(lane, event.op);
    if (operation) this.conflicts.readEarly(operation, String(event.effect));
  }

  started(operation: LiveOperation): void {
    this.hooks.started(operation);
    if (operation.collective) this.collectives.arrived(operation, operation.collective);
  }

  matched(send: LiveOperation, recv: LiveOperation): void {
    this.hooks.matched(send, recv);
    this.types.received(send, recv, recv.call);
    if (send.mode === "ready") this.readySends.matched(send, recv);
    if (recv.abandoned) this.checkAbandoned(recv);
    this.wildcards.matched(send, recv);
    this.buffering.matched(send, recv);
  }

  received(send: LiveOperation, recv: LiveOperation, call: LiveCall): void {
    this.hooks.received(send, recv, call);
    this.types.received(send, recv, call);
    this.buffering.received(recv, call);
  }

  private checkAbandoned(operation: LiveOperation): void {
    // A freed request has no call left in which to throw.
    if (operation.partner && isTruncated(operation)) this.truncations.add(truncation(operation.partner, operation));
  }

  abandoned(operation: LiveOperation, call: LiveCall | null): void {
    this.hooks.abandoned(operation, call);
    this.checkAbandoned(operation);
  }

  left(call: LiveCall): void {
    this.hooks.left(call);
    this.buffering.left(call);
  }

  conflicted(operation: LiveOperation, other: LiveOperation | null, call: LiveCall | null): void {
    this.hooks.conflicted(operation, other, call);
    this.conflicts.conflicted(operation, other, call);
  }

  spawned(parent: Lane, child: Lane): void {
    this.hooks.spawned(parent, child);
    this.buffering.spawned(parent, child);
  }

  exited(lane: LiveLane): void {
    this.hooks.exited(lane);
    this.buffering.exited(lane.lane);
    const fault = lane.failure && failureFault(this.model, lane, lane.failure, lane.exitNs);
    if (!fault) return;
    this.failures.push(fault);
    this.version++;
  }

  retired(rank: number): void {
    this.hooks.retired(rank);
    this.collectives.lookForAbsent(rank);
  }

  ended(): void {
    this.hooks.ended();
    this.collectives.lookForAbsent(null);
    this.version++;
  }

  /** What the events so far prove, whatever follows. */
  proven(): Fault[] {
    return this.model.end ? this.all() : mergeRepeats(this.causes().faults);
  }

  /** All that can be said if no more events come. */
  all(): Fault[] {
    const { model } = this;
    const { faults, spoiledNs } = this.causes();
    const affected = this.collectives.affectedRanks();
    for (const { lane, failure } of model.lanes) if (failure) affected.add(rankOf(lane));
    const finishedRanks = (): number[] =>
      model.objects.world.members.filter((rank) => model.hasFinished(rank) && !affected.has(rank));
    const leftOver = this.others.flatMap((check) => check.atEnd?.(finishedRanks()) ?? []);
    faults.push(...leftOver);
    for (const { rule, parties } of leftOver) {
      if (SEVERITIES[rule] === "error") for (const { lane } of parties) affected.add(rankOf(lane));
    }
    // A library may hold MPI_Finalize for what the program has left undone.
    const isHeldInFinalize = model.end?.reason === "stuck" && model.finalizes.size === model.ranks;
    const reason = isHeldInFinalize ? "finished" : model.end?.reason;
    const hangs = reason === "finished" ? [] : this.hangs((lane) => affected.has(rankOf(lane)) || spoiledNs.has(lane));
    // A rank that ends too early leaves its requests behind as well, but the ranks that miss it tell the story.
    for (const { lane } of nodesOf(hangs)) affected.add(rankOf(lane));
    const finished = finishedRanks();
    faults.push(...hangs, ...(this.failures.length > 0 ? [] : requestLeaks(model, finished, this.conflicts.log)));

    if (reason === "finished" && !this.fatal) {
      faults.push(
        ...unmatchedMessages(model, (send) => this.types.wasMeantFor(send)),
        ...this.buffering.faults().filter(({ parties }) => parties.every(({ lane }) => !spoiledNs.has(lane))),
        ...resourceLeaks(model, finished),
      );
    } else if (
      reason === "stuck" &&
      hangs.length === 0 &&
      faults.every(({ rule }) => rule === "ready-send" || SEVERITIES[rule] === "warning")
    ) {
      faults.push(unexplainedDeadlock(model.now()));
    }
    return mergeRepeats(faults);
  }

  /** The faults that show while the job runs, and from when each lane may hold wrong data because of them. */
  private causes(): { faults: Fault[]; spoiledNs: Map<Lane, number> } {
    const futureOf = (faults: readonly Fault[]): Map<Lane, number> =>
      this.model.causality.futureOf(faults.flatMap((fault) => fault.spoils ?? []));
    const unspoiled = (faults: readonly Fault[], spoiledNs: ReadonlyMap<Lane, number>): Fault[] => {
      const isSpoiled = ({ lane, timeNs }: Party): boolean => timeNs > (spoiledNs.get(lane) ?? NEVER);
      return faults.filter(({ parties }) => !parties.some(isSpoiled));
    };
    const mismatches = this.collectives.faults();
    const types = unspoiled(this.types.log.faults, futureOf(mismatches));
    const corrupting = [
      ...types,
      ...this.conflicts.log.faults,
      ...this.others.flatMap((check) => check.proven?.() ?? []),
    ];
    const spoiledNs = futureOf([...corrupting, ...mismatches]);
    const failures = [...this.failures, ...this.truncations.faults].filter(
      (fault) => !DATA_DEPENDENT.includes(fault.rule) || unspoiled([fault], spoiledNs).length > 0,
    );
    return {
      faults: [
        ...corrupting,
        ...unspoiled(mismatches, futureOf(corrupting)),
        ...failures,
        ...this.readySends.log.faults,
      ],
      spoiledNs,
    };
  }

  private hangs(excused: (lane: Lane) => boolean): Fault[] {
    const { model } = this;
    const snapshot = model.now();
    const early = (model.end?.reason === "stuck" ? this.readySends.blocked(snapshot) : []).filter(
      ({ lane, worldPeer }) => !excused(lane) && !excused(worldPeer),
    );
    const isEarly = new Set(early.map(({ lane }) => lane));
    const found = deadlocks(snapshot, this.wildcards, (lane) => excused(lane) || isEarly.has(lane));
    found.push(...early.map((send) => readySend(send, null)));
    if (model.end?.reason !== "timeout" || this.fatal) return found;
    // An installed MPI's deadlock may end only by the clock.
    const stuck = new Set(nodesOf(found).map(({ lane }) => lane));
    const isAllStuck = snapshot.lanes.every(({ lane }) => stuck.has(lane) || model.hasFinished(rankOf(lane)));
    return isAllStuck && found.length > 0 ? found : [timeout(snapshot)];
  }
}

function nodesOf(faults: readonly Fault[]): WaitNode[] {
  return faults.flatMap(({ picture }) => (picture?.kind === "wait-for" ? picture.nodes : []));
}

function listenerOf(checks: readonly Check[]): ModelListener {
  return {
    entered: hookOf(checks, "entered"),
    started: hookOf(checks, "started"),
    matched: hookOf(checks, "matched"),
    received: hookOf(checks, "received"),
    abandoned: hookOf(checks, "abandoned"),
    left: hookOf(checks, "left"),
    conflicted: hookOf(checks, "conflicted"),
    noted: hookOf(checks, "noted"),
    spawned: hookOf(checks, "spawned"),
    exited: hookOf(checks, "exited"),
    retired: hookOf(checks, "retired"),
    ended: hookOf(checks, "ended"),
  };
}
