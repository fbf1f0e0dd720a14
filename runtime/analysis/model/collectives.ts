// Joins the members' calls into collectives: the n-th call of each member in a series belongs to the n-th.
import { rankOf } from "../../trace/lane";
import type { History } from "./history";
import { invalidTrace, LiveCollective, type LiveOperation } from "./live";
import type { Collective, CollectiveArguments, Communicator, CommunicatorView, Operation } from "./types";

/** How many finished collectives a series remembers, to show what led up to a mismatch. */
const REMEMBERED = 4;

const RECOVERY_CALLS = new Set(["MPI_Comm_agree", "MPI_Comm_shrink", "MPIX_Comm_agree", "MPIX_Comm_shrink"]);

class Series {
  /** By world rank. */
  readonly calls = new Map<number, number>();
  /** By index: the unfinished ones, and the last few before them. */
  readonly collectives = new Map<number, LiveCollective>();
}

export class Collectives {
  /** Those that some member has yet to call, oldest first. */
  readonly incomplete = new Set<LiveCollective>();

  private readonly series = new WeakMap<Communicator, Map<string, Series>>();
  /** The sides of MPI_Intercomm_create whose leaders wait for the other leader. */
  private readonly bridges = new Map<string, LiveCollective>();
  private count = 0;

  constructor(private readonly history: History | null) {}

  arrive(part: LiveOperation, { group, groupTag, persistent }: CollectiveArguments): LiveCollective {
    const { comm } = part;
    const rank = rankOf(part.lane);
    let kind: Collective["series"] = RECOVERY_CALLS.has(part.call.name) ? "recovery" : "ordered";
    let members = comm.everyone;
    if (groupTag !== undefined && group) {
      kind = "group";
      // A rank outside the group returns at once, and meets nobody.
      members = group.includes(rank) ? group : [rank];
    }
    if (persistent) kind = "persistent";
    const key = persistent ? `${kind} ${persistent.index}` : kind === "group" ? `${groupTag}:${members}` : kind;
    const series = this.seriesOf(comm, key);
    const index = series.calls.get(rank) ?? 0;
    series.calls.set(rank, index + 1);

    let collective = series.collectives.get(index);
    if (!collective) {
      collective = new LiveCollective(this.count++, comm, index, kind, members);
      series.collectives.set(index, collective);
      this.incomplete.add(collective);
      this.history?.addCollective(collective);
    }
    if (collective.byRank.has(rank)) invalidTrace("a rank is in a collective twice");
    collective.parts.push(part);
    collective.byRank.set(rank, part);
    if (collective.parts.length === members.length) {
      this.incomplete.delete(collective);
      series.collectives.delete(index - REMEMBERED - 1);
      // A program can use any number of tags and groups, so their finished series are dropped.
      if (kind === "group" && !series.collectives.has(index + 1)) this.series.get(comm)?.delete(key);
    }
    return collective;
  }

  /** Joins the two sides of MPI_Intercomm_create. `peer` is the local leader's view of where the leaders meet. */
  bridge(side: LiveCollective, peer: CommunicatorView, remoteLeader: number, tag: number): void {
    side.remoteLeader = peer.peers[remoteLeader];
    const keyOf = (from?: number, to?: number): string => `${peer.comm.id}:${from}>${to}:${tag}`;
    const other = this.bridges.get(keyOf(side.remoteLeader, peer.owner));
    if (!other) {
      this.bridges.set(keyOf(peer.owner, side.remoteLeader), side);
      return;
    }
    this.bridges.delete(keyOf(side.remoteLeader, peer.owner));
    side.counterpart = other;
    other.counterpart = side;
  }

  /** The communicator's ordered collective of this index, if it is unfinished or recent. */
  find(comm: Communicator, index: number): LiveCollective | undefined {
    return this.series.get(comm)?.get("ordered")?.collectives.get(index);
  }

  private seriesOf(comm: Communicator, key: string): Series {
    let all = this.series.get(comm);
    if (!all) {
      all = new Map();
      this.series.set(comm, all);
    }
    let series = all.get(key);
    if (!series) {
      series = new Series();
      all.set(key, series);
    }
    return series;
  }
}

/** The call that a part stands for: "MPI_Bcast" also for MPI_Bcast_c, and for the start of an MPI_Bcast_init. */
export function collectiveName(part: Operation): string {
  const made = part.arguments?.persistent?.call;
  if (made !== undefined) return String(made).replace(/_init(_c)?$/, "");
  const { name } = part.call;
  return name.endsWith("_c") ? name.slice(0, -2) : name;
}
