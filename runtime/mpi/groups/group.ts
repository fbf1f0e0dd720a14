import { PROC_NULL, UNDEFINED } from "../constants";
import { badArgument, between, integer, integers, list, WHOLE } from "../core/arguments";
import { type Call, local, noted, traced } from "../core/calls";
import { DESCRIBE, Described, type Description, listed, STATE } from "../core/described";
import { mpiError } from "../core/errors";
import { Handle, type HandleKind } from "../core/handle";
import { run } from "../core/run";

const GROUP: HandleKind = { noun: "group", errorClass: "MPI_ERR_GROUP", free: "MPI_Group_free" };

/** The ranks from `first` to `last`, both included, in steps of `stride`, which may be negative. */
export type Range = readonly [first: number, last: number, stride: number];

export class GroupState extends Handle {
  private places: Map<number, number> | null = null;

  /** `members` are world ranks. */
  constructor(
    handle: number,
    readonly members: readonly number[],
    predefined: string | null = null,
  ) {
    super(GROUP, handle, predefined);
  }

  /** UNDEFINED for a rank that is no member. */
  rankOf(worldRank: number): number {
    this.places ??= new Map(this.members.map((member, rank) => [member, rank]));
    return this.places.get(worldRank) ?? UNDEFINED;
  }

  has(worldRank: number): boolean {
    return this.rankOf(worldRank) !== UNDEFINED;
  }
}

/** MPI_Group: an ordered set of processes. Its calls are local, and each result is a new group, to be freed. */
export class Group extends Described {
  /** @internal */
  readonly [STATE]: GroupState;

  /** @internal */
  constructor(state: GroupState) {
    super();
    this[STATE] = state;
  }

  /** MPI_Group_size. */
  get size(): number {
    return this[STATE].live("MPI_Group_size").members.length;
  }

  /** MPI_Group_rank: this process's rank in the group, or UNDEFINED if it is no member. */
  get rank(): number {
    return this[STATE].live("MPI_Group_rank").rankOf(run.worldRank);
  }

  /** MPI_Group_incl: the members with these ranks, in this order. */
  incl(ranks: readonly number[]): Group {
    return derive(this, local("incl", "MPI_Group_incl"), (from) => included(from, ranksIn(from, ranks), "ranks"));
  }

  /** MPI_Group_excl: the members except those with these ranks. */
  excl(ranks: readonly number[]): Group {
    return derive(this, local("excl", "MPI_Group_excl"), (from) => excluded(from, ranksIn(from, ranks), "ranks"));
  }

  /** MPI_Group_range_incl: the members with the ranks of these ranges, in that order. */
  rangeIncl(ranges: readonly Range[]): Group {
    const call = local("rangeIncl", "MPI_Group_range_incl");
    return derive(this, call, (from) => included(from, expand(from, ranges), "ranges"));
  }

  /** MPI_Group_range_excl: the members except those with the ranks of these ranges. */
  rangeExcl(ranges: readonly Range[]): Group {
    const call = local("rangeExcl", "MPI_Group_range_excl");
    return derive(this, call, (from) => excluded(from, expand(from, ranges), "ranges"));
  }

  /** MPI_Group_union: these members, then the others of `other`. */
  union(other: Group): Group {
    return derive(this, local("union", "MPI_Group_union"), ({ members }) => [
      ...new Set([...members, ...groupOf(other, "other").members]),
    ]);
  }

  /** MPI_Group_intersection: the members that are also in `other`, in this group's order. */
  intersection(other: Group): Group {
    return derive(this, local("intersection", "MPI_Group_intersection"), (from) =>
      filterByMembership(from, other, true),
    );
  }

  /** MPI_Group_difference: the members that are not in `other`, in this group's order. */
  difference(other: Group): Group {
    return derive(this, local("difference", "MPI_Group_difference"), (from) => filterByMembership(from, other, false));
  }

  /** MPI_Group_translate_ranks: the rank in `into` of each of these members, or UNDEFINED. */
  translateRanks(ranks: readonly number[], into: Group): number[] {
    return traced(local("translateRanks", "MPI_Group_translate_ranks"), () => {
      const { members } = this[STATE].live();
      const target = groupOf(into, "into");
      const domain = between(0, members.length - 1, "MPI_ERR_RANK");
      const given = list(ranks, "ranks") as number[];
      const translated = given.map((rank, i) =>
        rank === PROC_NULL ? rank : target.rankOf(members[integer(rank, `ranks[${i}]`, domain)]),
      );
      return noted({ ranks: given }, translated);
    });
  }

  /** MPI_Group_compare: "ident" for the same members in the same order, "similar" for another order. */
  compare(other: Group): "ident" | "similar" | "unequal" {
    return traced(local("compare", "MPI_Group_compare"), () =>
      noted({}, compareMembers(this[STATE].live().members, groupOf(other, "other").members)),
    );
  }

  /** MPI_Group_free. Communicators made from the group are not affected. */
  free(): void {
    traced(local("free", "MPI_Group_free"), (site) => this[STATE].release(site));
  }

  /** @internal */
  [DESCRIBE](): Description {
    const state = this[STATE];
    const { members, isFreed } = state;
    const rank = members.length > 0 ? state.rankOf(run.worldRank) : UNDEFINED;
    const place = rank === UNDEFINED ? "not a member" : `rank ${rank}`;
    return {
      summary: `Group of world ranks ${listed(members)}, ${isFreed ? "freed" : place}`,
      fields: { size: members.length, rank: rank === UNDEFINED ? place : rank, worldRanks: members, freed: isFreed },
    };
  }
}

/** MPI_GROUP_EMPTY: the group with no members. */
export const GROUP_EMPTY: Group = new Group(new GroupState(-1, [], "GROUP_EMPTY"));

export function groupOf(group: unknown, name: string): GroupState {
  if (group instanceof Group) return group[STATE].live();
  const help = "get one from comm.group(), and narrow it with incl() or excl().";
  throw badArgument("MPI_ERR_GROUP", name, group, "it must be a Group", help);
}

/** Records a new group in the current call. */
export function newGroup(members: readonly number[]): Group {
  const handle = run.engine.nextHandle();
  run.recorder.note({ kind: "group", handle, members });
  return new Group(new GroupState(handle, members));
}

export function compareMembers(a: readonly number[], b: readonly number[]): "ident" | "similar" | "unequal" {
  if (a.length !== b.length) return "unequal";
  if (a.every((member, i) => member === b[i])) return "ident";
  return new Set([...a, ...b]).size === a.length ? "similar" : "unequal";
}

function derive(group: Group, call: Call, choose: (from: GroupState) => readonly number[]): Group {
  return traced(call, () => newGroup(choose(group[STATE].live())));
}

function filterByMembership({ members }: GroupState, other: unknown, inOther: boolean): number[] {
  const sieve = groupOf(other, "other");
  return members.filter((member) => sieve.has(member) === inOther);
}

function ranksIn({ members }: GroupState, ranks: unknown): number[] {
  return integers(ranks, "ranks", between(0, members.length - 1, "MPI_ERR_RANK"));
}

function expand({ members }: GroupState, ranges: unknown): number[] {
  return list(ranges, "ranges").flatMap((range, i) => {
    const name = `ranges[${i}]`;
    const [first, last, stride] = integers(range, name, WHOLE, [3, "first, last and stride"]);
    const steps = Math.floor((last - first) / stride);
    if (stride === 0 || steps < 0) {
      throw mpiError("MPI_ERR_ARG", `${name} has a stride of ${stride}, which does not lead from ${first} to ${last}`);
    }
    const domain = between(0, members.length - 1, "MPI_ERR_RANK");
    integer(first, `the first rank of ${name}`, domain);
    integer(first + steps * stride, `the last rank of ${name}`, domain);
    return Array.from({ length: steps + 1 }, (_, step) => first + step * stride);
  });
}

function distinct(ranks: readonly number[], name: string): Set<number> {
  const seen = new Set<number>();
  for (const rank of ranks) {
    if (seen.has(rank))
      throw mpiError("MPI_ERR_RANK", `${name} names rank ${rank} twice, but each may stand only once`);
    seen.add(rank);
  }
  return seen;
}

function included({ members }: GroupState, ranks: readonly number[], name: string): number[] {
  return Array.from(distinct(ranks, name), (rank) => members[rank]);
}

function excluded({ members }: GroupState, ranks: readonly number[], name: string): number[] {
  const dropped = distinct(ranks, name);
  return members.filter((_, rank) => !dropped.has(rank));
}
