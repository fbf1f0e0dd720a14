// Feeds the checks from the model, and decides which of their faults are causes and which only follow.
import { type Lane, rankOf } from "../../trace/lane";
import type { Fault, Party } from "../fault";
import { FaultLog, mergeRepeats } from "../merge";
import { type LiveCall, type LiveLane, type LiveOperation, NEVER } from "../model/live";
import type { Model, ModelListener } from "../model/model";
import { isTruncated } from "../model/operations";
import type { Rule } from "../report";
import { bufferInUse } from "./buffer-in-use";
import { CollectiveMismatchCheck } from "./collective-mismatch";
import { deadlocks, unexplainedDeadlock } from "./deadlock";
import { WildcardMatches } from "./near-misses";
import { rankFailed } from "./rank-failed";
import { ReadySendCheck } from "./ready-send";
import { logRequestLeaks } from "./request-leak";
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
  private readonly conflicts: FaultLog;
  private readonly leaks: FaultLog;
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
    this.conflicts = new FaultLog(changed);
    this.truncations = new FaultLog(changed);
    this.leaks = new FaultLog(changed);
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
    // Two operations that share bytes also change each other's data, which is no second fault.
    if (!other && this.conflicts.knows(operation.call)) return;
    this.conflicts.add(bufferInUse(operation, other, call));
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
    // A mismatch or a death that is still to come could excuse these, so they wait for the end.
    if (this.model.header.settings.failures.length > 0) return;
    logRequestLeaks(this.model, rank, this.leaks, ({ collective }) => collective !== null);
  }

  ended(): void {
    this.collectives.lookForAbsent(null);
    for (const rank of this.finishedRanks()) {
      logRequestLeaks(this.model, rank, this.leaks, (operation) => this.collectives.isOutOfStep(operation));
    }
    this.version++;
  }

  /** What the events so far prove, whatever follows. */
  proven(): Fault[] {
    return this.model.end ? this.all() : mergeRepeats(this.causes().faults);
  }

  /** All that can be said if no more events come. */
  all(): Fault[] {
    const { faults, spoiledNs } = this.causes();
    const outcome = this.model.end?.reason === "finished" ? this.leftovers(spoiledNs) : this.hangs(faults, spoiledNs);
    return mergeRepeats([...faults, ...outcome]);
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
    const corrupting = [...types, ...this.conflicts.faults];
    const spoiledNs = futureOf([...corrupting, ...mismatches]);
    const failures = [...this.failures, ...this.truncations.faults].filter(
      (fault) => !DATA_DEPENDENT.includes(fault.rule) || unspoiled([fault], spoiledNs).length > 0,
    );
    const independent = [...this.readySends.log.faults, ...this.leaks.faults];
    return {
      faults: [...corrupting, ...unspoiled(mismatches, futureOf(corrupting)), ...failures, ...independent],
      spoiledNs,
    };
  }

  /** For a job in which every lane has ended. */
  private leftovers(spoiledNs: ReadonlyMap<Lane, number>): Fault[] {
    if (this.fatal) return [];
    const unmatched = unmatchedMessages(this.model, (send) => this.types.wasMeantFor(send));
    const unsafe = this.buffering.faults().filter(({ parties }) => parties.every(({ lane }) => !spoiledNs.has(lane)));
    return [...unmatched, ...unsafe, ...resourceLeaks(this.model, this.finishedRanks())];
  }

  private hangs(causes: readonly Fault[], spoiledNs: ReadonlyMap<Lane, number>): Fault[] {
    const { model } = this;
    const snapshot = model.now();
    const affected = this.collectives.affectedRanks();
    for (const { lane, failure } of model.lanes) if (failure) affected.add(rankOf(lane));
    const found = deadlocks(snapshot, this.wildcards, (lane) => affected.has(rankOf(lane)) || spoiledNs.has(lane));
    const reason = model.end?.reason;
    if (reason === "timeout" && !this.fatal) {
      // An installed MPI's deadlock may end only by the clock.
      const nodes = found.flatMap(({ picture }) => (picture?.kind === "wait-for" ? picture.nodes : []));
      const stuck = new Set(nodes.map(({ lane }) => lane));
      const isAllStuck = snapshot.lanes.every(({ lane }) => stuck.has(lane) || model.hasFinished(rankOf(lane)));
      return isAllStuck && found.length > 0 ? found : [timeout(snapshot)];
    }
    const isExplained = found.length > 0 || causes.some(({ rule }) => rule !== "ready-send");
    return reason === "stuck" && !isExplained ? [unexplainedDeadlock(snapshot)] : found;
  }

  private finishedRanks(): number[] {
    return this.model.objects.world.members.filter((rank) => this.model.hasFinished(rank));
  }
}
