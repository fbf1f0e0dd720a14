import type { TraceEvent } from "../../trace/events";
import { rankOf } from "../../trace/lane";
import type { Fault } from "../fault";
import { onSameSide } from "../model/communicators";
import { type LiveCollective, type LiveLane, type LiveOperation, NEVER } from "../model/live";
import type { Model } from "../model/model";
import type { Call, Communicator, Operation } from "../model/types";
import { groupBy } from "../text";
import type { Check } from "./check";
import { acrossCommunicators, concurrentCalls, differentGroups, mismatchFault } from "./collective-mismatch-text";
import { DifferingCallers } from "./differing-callers";
import { argumentsOf, disagreementOf, isRoot, isTwin } from "./disagreement";

/** A loop that makes a faulty communicator at every turn has shown its fault long before this many. */
const MAX_MISMATCHES = 1024;
/** How many collectives before and after a mismatch its picture shows. */
const CONTEXT = 4;

/** The first collective on a communicator that has gone wrong. */
export interface Mismatch {
  collective: LiveCollective;
  /** The communicator's collectives around it, by index. */
  around: Map<number, LiveCollective>;
  /** Two threads of a rank that were in collectives on the communicator at once. */
  concurrent: [Operation, Operation] | null;
  /** All that was wrong when it was found is that a member had finished. */
  isAbsence: boolean;
}

/** Members disagree on a collective, or one finishes without calling it. */
export class CollectiveMismatchCheck implements Check {
  private readonly mismatches = new Map<Communicator | LiveCollective, Mismatch>();
  private readonly callers = new DifferingCallers();

  constructor(
    private readonly model: Model,
    private readonly onChange: () => void,
  ) {}

  get hasFound(): boolean {
    // A revoke excuses an absence, even one that came before it.
    return [...this.mismatches.values()].some(
      ({ collective, isAbsence }) => !isAbsence || !this.isExplained(collective),
    );
  }

  started(part: LiveOperation): void {
    const { model } = this;
    const { collective } = part;
    if (!collective) return;
    if (model.language === "python" && !part.arguments?.reduction && /reduce|scan/i.test(part.call.name)) {
      model.limits.add("The operations that ranks pass to a lowercase reduction are not compared.");
    }
    const known = this.mismatches.get(keyOf(collective));
    if (!known || collective.index < known.collective.index) this.callers.arrived(part, collective);
    if (known) {
      if (collective.index > known.collective.index + CONTEXT) return;
      known.around.set(collective.index, collective);
      this.onChange();
      if (collective === known.collective && known.isAbsence) known.isAbsence = !disagrees(part, collective);
      if (collective.index >= known.collective.index) return;
    }
    const concurrent = this.concurrentWith(part, collective);
    if (concurrent) this.record(collective, false, [concurrent, part]);
    else if (disagrees(part, collective)) this.record(collective, false);
    else if (collective.parts.length === 1 && model.endedRanks.size > 0 && this.absentFrom(collective).length > 0) {
      this.record(collective, true);
    }
  }

  noted({ lastCollective: part }: LiveLane, { kind }: TraceEvent): void {
    if (kind !== "root" || !part?.collective) return;
    const { collective } = part;
    if (!collective.parts.some((other) => disagreementOf(other, part))) return;
    const known = this.mismatches.get(keyOf(collective));
    if (!known || collective.index <= known.collective.index) this.record(collective, false);
  }

  rankEnded(rank: number): void {
    this.lookForAbsent(rank);
  }

  ended(): void {
    this.lookForAbsent(null);
  }

  /** `rank` has just finished; null at the job's end. */
  private lookForAbsent(rank: number | null): void {
    for (const collective of this.model.collectives.incomplete) {
      if (rank !== null && (collective.byRank.has(rank) || !collective.comm.positions.has(rank))) continue;
      const known = this.mismatches.get(keyOf(collective));
      if (known && known.collective.index < collective.index) continue;
      if (this.absentFrom(collective).length === 0) continue;
      if (known?.collective === collective) this.onChange();
      else this.record(collective, true);
    }
  }

  /** The ranks that a mismatch has thrown out of step, or blocked. */
  affectedRanks(): Set<number> {
    const collectives = [...this.mismatches.values()]
      .map(({ collective }) => collective)
      .concat(this.clashingGroups().flat());
    return new Set(collectives.flatMap((collective) => [...collective.byRank.keys(), ...this.absentFrom(collective)]));
  }

  faults(): Fault[] {
    const remaining = [...this.mismatches.values()]
      .map((found) => ({ found, absent: this.absentFrom(found.collective), calls: callsOf(found) }))
      .filter(({ found, absent }) => !found.isAbsence || absent.length > 0)
      .sort((a, b) => a.calls[0].lane - b.calls[0].lane || a.calls[0].index - b.calls[0].index);
    /** By rank: when it first took part in a mismatch. */
    const firstMismatchNs = new Map<number, number>();
    for (const { lane, enterNs } of remaining.flatMap(({ calls }) => calls)) {
      firstMismatchNs.set(rankOf(lane), Math.min(enterNs, firstMismatchNs.get(rankOf(lane)) ?? NEVER));
    }
    const isFirst = ({ lane, enterNs }: Call): boolean => enterNs === firstMismatchNs.get(rankOf(lane));
    const faultOf = ({ found, absent }: (typeof remaining)[number]): Fault | Fault[] => {
      if (found.concurrent) return concurrentCalls(...found.concurrent);
      const fault = mismatchFault(this.model, found, absent);
      const earlier = fault && this.callers.before(found.collective);
      if (!fault || !earlier) return fault ?? [];
      return { ...fault, parties: [...fault.parties, ...earlier.parties], notes: [...earlier.notes, ...fault.notes] };
    };
    let faults = remaining
      .filter(({ calls, absent }) => calls.every(isFirst) && !absent.some((rank) => firstMismatchNs.has(rank)))
      .flatMap(faultOf);
    // Each follows from another, as when ranks make one call on different communicators.
    if (faults.length === 0)
      faults = remaining
        .filter(({ calls }) => calls.some(isFirst))
        .flatMap(faultOf)
        .map(acrossCommunicators);
    return [...faults, ...this.clashingGroups().map(differentGroups)];
  }

  private record(collective: LiveCollective, isAbsence: boolean, concurrent: Mismatch["concurrent"] = null): void {
    const { model } = this;
    if (this.isExplained(collective) || this.mismatches.size >= MAX_MISMATCHES) return;
    const around = new Map([[collective.index, collective]]);
    for (let offset = -CONTEXT; offset <= CONTEXT && collective.series === "ordered"; offset++) {
      const neighbour = model.collectives.find(collective.comm, collective.index + offset);
      if (neighbour) around.set(neighbour.index, neighbour);
    }
    this.mismatches.set(keyOf(collective), { collective, around, concurrent, isAbsence });
    this.onChange();
  }

  /** After a death or a revoke, members learn of it in different calls, and so may rightly fall out of step. */
  private isExplained({ comm, members, series }: LiveCollective): boolean {
    return series !== "recovery" && this.model.isBroken(comm, members);
  }

  /** The members that have finished without calling it. */
  private absentFrom(collective: LiveCollective): number[] {
    const { model } = this;
    // A death that is still to come would excuse them.
    if (!model.end && model.header.settings.failures.length > model.killed.size) return [];
    if (collective.parts.length === collective.members.length || this.isExplained(collective)) return [];
    return collective.members.filter((rank) => !collective.byRank.has(rank) && model.hasFinished(rank));
  }

  /** The part of another thread of this rank that is in a collective call on the same communicator. */
  private concurrentWith(part: LiveOperation, { series }: LiveCollective): LiveOperation | null {
    if (series !== "ordered" || this.model.lanes.length === this.model.ranks) return null;
    for (const { lane, call, exitNs } of this.model.lanesOf(rankOf(part.lane))) {
      const other = lane === part.lane || exitNs !== NEVER ? undefined : call?.started[0];
      if (other?.comm === part.comm && other.collective?.series === "ordered") return other;
    }
    return null;
  }

  /** Calls of MPI_Comm_create_group with one tag that are stuck, each waiting for a rank that passed another group. */
  private clashingGroups(): LiveCollective[][] {
    const { model } = this;
    if (model.end?.reason !== "stuck") return [];
    const open = [...model.collectives.incomplete].filter((c) => c.series === "group" && !this.isExplained(c));
    const awaits = (a: LiveCollective, b: LiveCollective): boolean =>
      a.members.some((rank) => b.byRank.has(rank) && !a.byRank.has(rank));
    return [...groupBy(open, ({ comm, parts }) => `${comm.id}:${argumentsOf(parts[0]).groupTag}`).values()]
      .map((same) => same.filter((a) => same.some((b) => awaits(a, b) && awaits(b, a))))
      .filter((clashing) => clashing.length > 0);
  }
}

function callsOf({ collective }: Mismatch): Call[] {
  return collective.parts.map((part) => part.call).sort((a, b) => a.lane - b.lane);
}

function keyOf(collective: LiveCollective): Communicator | LiveCollective {
  return collective.series === "ordered" ? collective.comm : collective;
}

/**
 * A plain part treats all peers alike. It is compared only with the representatives: the first plain part of each role, and
 * all that are not plain. So the usual collective costs each member one comparison, not one per member.
 */
function disagrees(part: LiveOperation, { parts, representatives, comm }: LiveCollective): boolean {
  if (comm.remote === null && hasTwin(part, representatives)) return false;
  const isRepresented =
    isPlain(part) &&
    representatives.some(
      (other) => other.peer === part.peer && isPlain(other) && onSameSide(comm, rankOf(part.lane), rankOf(other.lane)),
    );
  if (isRepresented)
    return disagreementOf(part, part) !== null || representatives.some((other) => disagreementOf(other, part));
  if (argumentsOf(part).flow === "neighbours") return neighboursOf(part).some((other) => disagreementOf(other, part));
  representatives.push(part);
  return parts.some((other) => disagreementOf(other, part));
}

/** Most members pass what an earlier one has, and so agree with the same others, unless those tell their peers apart. */
function hasTwin(part: LiveOperation, representatives: readonly LiveOperation[]): boolean {
  let found = false;
  for (let i = 0; i < representatives.length; i++) {
    const other = representatives[i];
    if (!isRoot(other) && isTwin(other, part)) found = true;
    else if (!isTwin(other, other)) return false;
  }
  return found && !isRoot(part);
}

function isPlain(part: LiveOperation): boolean {
  const { send, recv, group, sources, groupTag } = argumentsOf(part);
  if (sources || (group && groupTag === undefined) || isRoot(part)) return false;
  return (
    (!send || send.counts.length + send.types.length === 2) && (!recv || recv.counts.length + recv.types.length === 2)
  );
}

/** The first arrival, which stands for the call, and the neighbours that have arrived. */
function neighboursOf(part: LiveOperation): LiveOperation[] {
  const { parts, byRank, comm, representatives } = part.collective as LiveCollective;
  const { sources = [], destinations = [] } = argumentsOf(part);
  if (representatives.length === 0) representatives.push(part);
  return [parts[0], ...[...sources, ...destinations].flatMap((rank) => byRank.get(comm.members[rank]) ?? [])];
}
