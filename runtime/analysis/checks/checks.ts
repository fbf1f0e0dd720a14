// Feeds the checks from the model, and decides which of their faults are causes and which only follow.
import { type Lane, rankOf } from "../../trace/lane";
import type { Fault, Party, WaitNode } from "../fault";
import { FaultLog, mergeRepeats } from "../merge";
import { type LiveCall, type LiveLane, type LiveOperation, NEVER } from "../model/live";
import type { Model, ModelListener } from "../model/model";
import { isTruncated } from "../model/operations";
import type { Rule } from "../report";
import { BufferInUseCheck } from "./buffer-in-use";
import { CollectiveMismatchCheck } from "./collective-mismatch";
import { deadlocks, unexplainedDeadlock } from "./deadlock";
import { WildcardMatches } from "./near-misses";
import { rankFailed } from "./rank-failed";
import { ReadySendCheck, readySend } from "./ready-send";
import { requestLeaks } from "./request-leak";
import { resourceLeaks } from "./resource-leak";
import { timeout } from "./timeout";
import { truncation } from "./truncation";
import { TypeMismatchCheck } from "./type-mismatch";
import { uncaughtError } from "./uncaught-error";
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
  }

  get fatal(): boolean {
    return this.failures.length > 0 || this.collectives.hasFound;
  }

  started(operation: LiveOperation): void {
    if (operation.collective) this.collectives.arrived(operation, operation.collective);
  }

  matched(send: LiveOperation, recv: LiveOperation): void {
    this.types.received(send, recv, recv.call);
    if (send.mode === "ready") this.readySends.matched(send, recv);
    if (recv.abandoned) this.abandoned(recv);
    this.wildcards.matched(send, recv);
    this.buffering.matched(send, recv);
  }

  received(send: LiveOperation, recv: LiveOperation, call: LiveCall): void {
    this.types.received(send, recv, call);
  }

  abandoned(operation: LiveOperation): void {
    // A freed request has no call left in which to throw.
    if (operation.partner && isTruncated(operation)) this.truncations.add(truncation(operation.partner, operation));
  }

  left(call: LiveCall): void {
    this.buffering.left(call);
  }

  conflicted(operation: LiveOperation, other: LiveOperation | null, call: LiveCall | null): void {
    this.conflicts.conflicted(operation, other, call);
  }

  spawned(parent: Lane, child: Lane): void {
    this.buffering.spawned(parent, child);
  }

  exited(lane: LiveLane): void {
    this.buffering.exited(lane.lane);
    const { failure } = lane;
    if (!failure || failure.kind === "injected") return;
    this.failures.push(failure.kind === "mpi-error" ? uncaughtError(lane, failure) : rankFailed(lane, failure));
    this.version++;
  }

  retired(rank: number): void {
    this.collectives.lookForAbsent(rank);
  }

  ended(): void {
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
    const reason = model.end?.reason;
    const hangs = reason === "finished" ? [] : this.hangs((lane) => affected.has(rankOf(lane)) || spoiledNs.has(lane));
    // A rank that ends too early leaves its requests behind as well, but the ranks that miss it tell the story.
    for (const { lane } of nodesOf(hangs)) affected.add(rankOf(lane));
    const finished = model.objects.world.members.filter((rank) => model.hasFinished(rank) && !affected.has(rank));
    faults.push(...hangs, ...(this.failures.length > 0 ? [] : requestLeaks(model, finished, this.conflicts.log)));

    if (reason === "finished" && !this.fatal) {
      faults.push(
        ...unmatchedMessages(model, (send) => this.types.wasMeantFor(send)),
        ...this.buffering.faults().filter(({ parties }) => parties.every(({ lane }) => !spoiledNs.has(lane))),
        ...resourceLeaks(model, finished),
      );
    } else if (reason === "stuck" && hangs.length === 0 && faults.every(({ rule }) => rule === "ready-send")) {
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
    const corrupting = [...types, ...this.conflicts.log.faults];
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
