// The calls that make communicators.
import type { Context, Creation } from "../../engine/engine";
import type { Topology } from "../../trace/events";
import { type Facts, fingerprintOf, recordCollective } from "../collectives/launch";
import { UNDEFINED } from "../constants";
import { badArgument, between, flag, integer, isWithin, MAX_INT } from "../core/arguments";
import { type Call, communicating, noteArguments, tracedOn } from "../core/calls";
import { mpiError } from "../core/errors";
import { digestOf } from "../core/hash";
import { run } from "../core/run";
import { type GroupState, groupOf } from "../groups/group";
import { copyAttributes } from "./attributes";
import type { Comm } from "./comm";
import { CommState, commOf, sendTag, stateOf } from "./comm-state";

export interface CommSpec {
  readonly creation: Creation;
  readonly facts?: Omit<Facts, "flow">;
  readonly topology?: Topology | null;
  /**
   * For a call that stands outside the parent's order of creations: a name that all members give it. Calls of one
   * name are told apart by counting them. `inJob` says that the members have different parents.
   */
  readonly series?: { name(context: Context): string; inJob?: boolean };
}

/** `design` checks the arguments. Where it returns null, this rank takes no part. */
export function createComm<T extends Comm | null>(parent: CommState, call: Call, design: () => CommSpec | null): T {
  return tracedOn(call, parent.handle, () => {
    parent.live();
    const blueprint = design();
    return (blueprint && build(parent, call, blueprint)) as T;
  });
}

function build(parent: CommState, call: Call, { creation, facts, topology = null, series }: CommSpec): Comm | null {
  const all: Facts = { flow: "all", ...facts };
  recordCollective(parent, all);
  run.host.checkpoint();
  let key = series ? "" : `${parent.nextCreation()}:${creation.kind === "split" ? creation.colour : 0}`;
  const context = run.engine.create(parent.context, creation, fingerprintOf(parent, call, all));
  if (!context) return null;
  if (series) {
    const name = series.name(context);
    key = `${name}:${run.tally.next(series.inJob ? name : `${parent.handle} ${name}`)}`;
  }
  const { members, remote, allocation } = context;
  const handle = run.engine.nextHandle();
  run.recorder.note({
    kind: "comm",
    handle,
    parent: parent.handle,
    key,
    members,
    remote: remote ?? undefined,
    topology: topology ?? undefined,
    allocation: allocation ?? undefined,
  });
  return run.wrap(new CommState(handle, context, topology));
}

/** Joins the ranks that name the same `members`, in that order. A rank that is not among them joins nothing. */
export function joining(members: readonly number[]): Creation {
  const key = members.indexOf(run.worldRank);
  return key < 0 ? { kind: "split", colour: null, key: 0 } : { kind: "split", colour: members[0], key };
}

export function dup<T extends Comm>(comm: CommState): T {
  const copy = createComm<T>(comm, communicating("dup", "MPI_Comm_dup"), () => ({
    creation: { kind: "dup" },
    topology: comm.topology,
  }));
  copyAttributes(comm, stateOf(copy));
  return copy;
}

export function split<T extends Comm>(comm: CommState, color: number, key: number): T | null {
  return createComm(comm, communicating("split", "MPI_Comm_split"), () => {
    if (color !== UNDEFINED && !isWithin(color, 0, MAX_INT)) {
      const help = color === -1 ? "a rank that is to join no communicator passes MPI.UNDEFINED." : undefined;
      throw badArgument(
        "MPI_ERR_ARG",
        "color",
        color,
        `it must be MPI.UNDEFINED or a whole number from 0 to ${MAX_INT}`,
        help,
      );
    }
    const order = integer(key, "key", between(-MAX_INT - 1, MAX_INT));
    noteArguments({ color: color === UNDEFINED ? "UNDEFINED" : color, key });
    return { creation: { kind: "split", colour: color === UNDEFINED ? null : color, key: order } };
  });
}

function subgroupOf(comm: CommState, given: unknown): GroupState {
  const group = groupOf(given, "group");
  const members = new Set(comm.context.members);
  const stranger = group.members.find((member) => !members.has(member));
  if (stranger === undefined) return group;
  const message = `the group holds world rank ${stranger}, which is not a member of ${comm.label}`;
  throw mpiError("MPI_ERR_GROUP", message, { rule: "invalid-argument" });
}

export function create<T extends Comm>(comm: CommState, group: unknown): T | null {
  return createComm(comm, communicating("create", "MPI_Comm_create"), () => {
    const { members } = subgroupOf(comm, group);
    return { creation: joining(members), facts: { group: members } };
  });
}

export function createGroup<T extends Comm>(comm: CommState, given: unknown, tag: number): T | null {
  return createComm(comm, communicating("createGroup", "MPI_Comm_create_group"), () => {
    const group = subgroupOf(comm, given);
    const { members } = group;
    sendTag(tag);
    if (!group.has(run.worldRank)) {
      noteArguments({ group: members, tag, result: null });
      return null;
    }
    return {
      creation: { kind: "group", members, tag },
      facts: { group: members, groupTag: tag },
      series: { name: () => `group:${tag}:${digestOf(members.join())}` },
    };
  });
}

/** What only the local leader's arguments say. */
function bridgeOf(comm: CommState, given: unknown, remoteLeader: number): CommState {
  const peer = commOf(given, "peer");
  const worldRank = (peer.context.remote ?? peer.context.members)[peer.rank(remoteLeader, "remoteLeader")];
  if (!comm.context.members.includes(worldRank)) return peer;
  throw mpiError("MPI_ERR_RANK", `remoteLeader is ${remoteLeader}, but that rank is in the local group`, {
    help: "remoteLeader is the other group's leader, by its rank in `peer`; the two groups share no rank.",
  });
}

export function createIntercomm<T extends Comm>(
  comm: CommState,
  localLeader: number,
  peerComm: unknown,
  remoteLeader: number,
  tag: number,
): T {
  return createComm(comm, communicating("createIntercomm", "MPI_Intercomm_create"), () => {
    const leads = comm.rank(localLeader, "localLeader") === comm.context.rank;
    const peer = leads ? bridgeOf(comm, peerComm, remoteLeader) : null;
    sendTag(tag);
    // Two threads can join the same groups under one tag at once, through different peers, and end in either order.
    // Only the context id then tells the two apart on both sides.
    const name = ({ members, remote, allocation }: Context): string =>
      `inter:${tag}:${digestOf(`${[members.join(), remote?.join()].sort().join("|")} ${allocation?.contextId}`)}`;
    return {
      creation: { kind: "intercomm", localLeader, peer: peer?.context ?? null, remoteLeader, tag },
      facts: { same: { localLeader, tag }, ...(peer && { bridge: { peer: peer.handle, remoteLeader, tag } }) },
      series: { name, inJob: true },
    };
  });
}

export function merge<T extends Comm>(comm: CommState, given: unknown): T {
  return createComm(comm, communicating("merge", "MPI_Intercomm_merge"), () => {
    const high = flag(given, "high");
    return { creation: { kind: "merge", high }, facts: { same: { high } } };
  });
}
