// Runs the checks, and decides which of their faults are causes and which only follow.
import { type Lane, rankOf } from "../../trace/lane";
import { placeKey } from "../../trace/sites";
import type { Fault, Party, WaitNode } from "../fault";
import { hookOf } from "../hooks";
import { FaultLog, mergeRepeats } from "../merge";
import { listenerOf } from "../model/listener";
import { NEVER } from "../model/live";
import type { Model } from "../model/model";
import { type Rule, SEVERITIES } from "../report";
import { WindowAndFileCheck } from "../windows/check";
import { LocksInFencesCheck } from "../windows/locks-in-fences";
import { BufferInUseCheck } from "./buffer-in-use";
import type { Check } from "./check";
import { CollectiveMismatchCheck } from "./collective-mismatch";
import { deadlocks, unexplainedDeadlock } from "./deadlock";
import { DeclaredBufferCheck } from "./declared-buffers";
import { EarlierCauses } from "./earlier-causes";
import { FailureCheck } from "./failures";
import { InvalidCallCheck } from "./invalid-calls";
import { WildcardMatches } from "./near-misses";
import { ReadySendCheck, readySend } from "./ready-send";
import { requestLeaks } from "./request-leak";
import { resourceLeaks } from "./resource-leak";
import { RiskyUsageCheck } from "./risky-usage";
import { timeout } from "./timeout";
import { TruncationCheck } from "./truncation";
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

export class Checks {
  /** Rises whenever `proven` may have changed. */
  version = 0;

  private readonly collectives: CollectiveMismatchCheck;
  private readonly types: TypeMismatchCheck;
  private readonly readySends: ReadySendCheck;
  private readonly buffering: UnsafeBufferingCheck;
  private readonly wildcards = new WildcardMatches();
  private readonly conflicts: BufferInUseCheck;
  private readonly truncations: TruncationCheck;
  private readonly failures: FailureCheck;
  private readonly earlierCauses: EarlierCauses;
  private readonly declarations: DeclaredBufferCheck | null;
  /** The checks whose faults need no special place below. A new check goes here. */
  private readonly others: readonly Check[];

  constructor(private readonly model: Model) {
    const changed = (): void => {
      this.version++;
    };
    this.collectives = new CollectiveMismatchCheck(model, changed);
    this.types = new TypeMismatchCheck(new FaultLog(changed));
    this.readySends = new ReadySendCheck(model, new FaultLog(changed));
    this.buffering = new UnsafeBufferingCheck(model);
    this.conflicts = new BufferInUseCheck(model, new FaultLog(changed));
    this.truncations = new TruncationCheck(model, changed);
    this.failures = new FailureCheck(model, changed);
    this.earlierCauses = new EarlierCauses(model);
    this.declarations = model.isTraced && model.language !== "python" ? new DeclaredBufferCheck(model) : null;
    this.others = [
      new WindowAndFileCheck(model, changed),
      new LocksInFencesCheck(model),
      new RiskyUsageCheck(model),
      ...(model.isTraced ? [new InvalidCallCheck(model, changed)] : []),
    ];
    const { collectives, types, readySends, truncations, wildcards, buffering, earlierCauses } = this;
    const rest = [this.conflicts, this.failures, this.declarations ?? {}, ...this.others, { ended: changed }];
    const [left, matched] = [hookOf<Check, "left">(rest, "left"), hookOf<Check, "matched">(rest, "matched")];
    model.listener = {
      ...listenerOf([collectives, types, readySends, truncations, wildcards, buffering, earlierCauses, ...rest]),
      // These come with every message. Written out, they can be inlined.
      matched(send, recv) {
        types.matched(send, recv);
        readySends.matched(send, recv);
        truncations.matched(send, recv);
        wildcards.matched(send, recv);
        buffering.matched(send, recv);
        earlierCauses.matched(send, recv);
        matched?.(send, recv);
      },
      left(call) {
        truncations.left(call);
        buffering.left(call);
        left?.(call);
      },
    };
  }

  get fatal(): boolean {
    return this.hasFailed || this.collectives.hasFound;
  }

  /** What the events so far prove, whatever follows. */
  proven(): Fault[] {
    return this.model.end ? this.all() : this.conclude(this.causes().faults);
  }

  /** All that can be said if no more events come. */
  all(): Fault[] {
    const { model } = this;
    const { faults, spoiledNs } = this.causes();
    const affected = this.collectives.affectedRanks();
    const endsInFinalize = this.endsInFinalize();
    const reason = endsInFinalize ? "finished" : model.end?.reason;
    const hasFailed = this.hasFailed && !endsInFinalize;
    for (const { lane, failure } of model.lanes) if (failure && hasFailed) affected.add(rankOf(lane));
    for (const rank of model.killed) affected.add(rank);
    const finished = (): number[] =>
      model.objects.world.members.filter((rank) => (endsInFinalize || model.hasFinished(rank)) && !affected.has(rank));
    const leftOver = this.others.flatMap((check) => check.atEnd?.(finished()) ?? []);
    faults.push(...leftOver);
    const ending = [...leftOver, ...this.others.flatMap((check) => (check.fatal && check.proven?.()) || [])];
    for (const { lane } of ending.filter(isError).flatMap(({ parties }) => parties)) affected.add(rankOf(lane));

    const hangs = reason === "finished" ? [] : this.hangs((lane) => affected.has(rankOf(lane)) || spoiledNs.has(lane));
    // A rank that ends too early leaves its requests behind as well, but the hang of the others is the finding.
    for (const { lane } of nodesOf(hangs)) affected.add(rankOf(lane));
    faults.push(...hangs, ...(hasFailed ? [] : requestLeaks(model, finished(), this.conflicts.log)));

    if (reason === "finished" && !hasFailed && !this.collectives.hasFound) {
      // A receive with a bad source or tag leaves its message behind.
      const invalid = faults.filter(({ rule }) => rule === "invalid-argument");
      const misaddressed = new Set(invalid.flatMap(({ parties }) => parties.map(({ lane }) => rankOf(lane))));
      if (!model.hasHiddenMessages) {
        faults.push(
          ...unmatchedMessages(model, (send) => this.types.wasMeantFor(send) || misaddressed.has(send.worldPeer)),
          ...this.buffering.faults().filter(({ parties }) => parties.every(({ lane }) => !spoiledNs.has(lane))),
        );
      }
      faults.push(...resourceLeaks(model, finished()));
    } else if (reason === "stuck" && !faults.some((fault) => isError(fault) && fault.rule !== "ready-send")) {
      if (hangs.length === 0) faults.push(unexplainedDeadlock(model.now()));
    }
    // What the calls themselves show is surer than what the source suggests.
    const places = placesOf(faults.filter(isCause));
    faults.push(
      ...(this.declarations?.log.faults.filter(({ parties }) => !places.has(placeKey(parties[0].site))) ?? []),
    );
    return this.conclude(faults);
  }

  private get hasFailed(): boolean {
    return this.failures.faults.length > 0 || this.others.some((check) => check.fatal);
  }

  /** A library may hang or crash in MPI_Finalize over what the program has left undone, which is then the finding. */
  private endsInFinalize(): boolean {
    const { end, finalizes, ranks, lanes, isTraced } = this.model;
    if (!end || finalizes.size < ranks || this.others.some((check) => check.fatal)) return false;
    const failed = lanes.filter(({ failure }) => failure);
    return failed.length > 0
      ? isTraced && failed.every(({ call }) => call?.name === "MPI_Finalize")
      : end.reason === "stuck";
  }

  private conclude(faults: readonly Fault[]): Fault[] {
    if (faults.length === 0) return [];
    // A library's own error says less than a check's finding about the same rank, or about the rank that died first.
    const explained = faults.filter((fault) => isError(fault) && !fault.isFromLibrary);
    const ranks = new Set(explained.flatMap(({ parties }) => parties.map(({ lane }) => rankOf(lane))));
    const isExplained = ({ isFromLibrary, rule, parties }: Fault): boolean =>
      isFromLibrary === true && (rule === "rank-failed" ? ranks.size > 0 : ranks.has(rankOf(parties[0].lane)));
    const places = placesOf(faults.filter(isCause));
    const repeatsError = ({ rule, parties, mayBeSymptom }: Fault): boolean =>
      (rule === "risky-usage" || mayBeSymptom === true) && places.has(placeKey(parties[0].site));
    const kept = faults.filter((fault) => !isExplained(fault) && !repeatsError(fault));
    const merged = mergeRepeats(kept.map((fault) => this.earlierCauses.explain(fault)));
    return [...merged.filter(isError), ...merged.filter((fault) => !isError(fault))];
  }

  /** The faults that show while the job runs, and from when each lane may hold wrong data because of them. */
  private causes(): { faults: Fault[]; spoiledNs: Map<Lane, number> } {
    const { model } = this;
    const futureOf = (faults: readonly Fault[]): Map<Lane, number> =>
      model.causality.futureOf(faults.flatMap((fault) => fault.corrupts ?? []));
    const unspoiled = (faults: readonly Fault[], spoiledNs: ReadonlyMap<Lane, number>): Fault[] => {
      const isSpoiled = ({ lane, timeNs }: Party): boolean => timeNs > (spoiledNs.get(lane) ?? NEVER);
      return faults.filter(({ parties }) => !parties.some(isSpoiled));
    };
    // With messages that the trace lacks, the pairs in it may be the wrong ones.
    const ofPairs = (faults: readonly Fault[]): readonly Fault[] => (model.hasHiddenMessages ? [] : faults);
    const mismatches = this.collectives.faults();
    const types = unspoiled(ofPairs(this.types.log.faults), futureOf(mismatches));
    const corrupting = [
      ...types,
      ...this.conflicts.log.faults,
      ...this.others.flatMap((check) => check.proven?.() ?? []),
    ];
    const spoiledNs = futureOf([...corrupting, ...mismatches]);
    const truncations = ofPairs([...this.truncations.faults, ...(model.end ? this.truncations.unfinished() : [])]);
    const isMistyped = ({ rule, parties }: Fault): boolean =>
      rule === "truncation" && parties.every(({ call }) => call && this.types.log.knows(call));
    const failures = [...this.failures.faults, ...truncations].filter(
      (fault) =>
        !DATA_DEPENDENT.includes(fault.rule) || (unspoiled([fault], spoiledNs).length > 0 && !isMistyped(fault)),
    );
    const readySends = model.hasHiddenOrder ? [] : this.readySends.log.faults;
    return {
      faults: [...corrupting, ...unspoiled(mismatches, futureOf(corrupting)), ...failures, ...readySends],
      spoiledNs,
    };
  }

  private hangs(explained: (lane: Lane) => boolean): Fault[] {
    const { model } = this;
    const snapshot = model.now();
    const early = (model.end?.reason === "stuck" ? this.readySends.blocked(snapshot) : []).filter(
      ({ lane, worldPeer }) => !explained(lane) && !explained(worldPeer),
    );
    const isEarly = new Set(early.map(({ lane }) => lane));
    const isExplained = (lane: Lane): boolean => explained(lane) || isEarly.has(lane);
    const found = model.hasHiddenMessages ? [] : deadlocks(snapshot, this.wildcards, isExplained);
    found.push(...early.map((send) => readySend(send, null)));
    if (model.end?.reason !== "timeout" || this.fatal) return found;
    // An installed MPI's deadlock may end only by the clock.
    const stuck = new Set(nodesOf(found).map(({ lane }) => lane));
    const isAllStuck = snapshot.lanes.every(
      ({ lane }) => stuck.has(lane) || model.isParked(lane) || model.hasFinished(rankOf(lane)),
    );
    return isAllStuck && found.length > 0 ? found : [timeout(snapshot)];
  }
}

function isError({ rule }: Fault): boolean {
  return SEVERITIES[rule] === "error";
}

function isCause(fault: Fault): boolean {
  return isError(fault) && !fault.isFromLibrary && !fault.mayBeSymptom;
}

function placesOf(faults: readonly Fault[]): Set<string> {
  return new Set(faults.flatMap(({ parties }) => parties.map(({ site }) => placeKey(site))));
}

function nodesOf(faults: readonly Fault[]): WaitNode[] {
  return faults.flatMap(({ picture }) => (picture?.kind === "wait-for" ? picture.nodes : []));
}
