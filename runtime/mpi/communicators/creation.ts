// The calls that make communicators.
import type { Creation } from "../../engine/collective";
import type { Context } from "../../engine/engine";
import type { Topology } from "../../trace/events";
import { type Facts, fingerprintOf, recordCollective } from "../collectives/launch";
import { UNDEFINED } from "../constants";
import { badArgument, between, flag, integer, isWithin, MAX_INT } from "../core/arguments";
import { type Call, communicating, noteArguments, tracedOn } from "../core/calls";
import { mpiError } from "../core/errors";
import { digestOf } from "../core/hash";
import { run } from "../core/run";
import { type GroupState, groupOf } from "../groups/group";
import { type Request, requestFor } from "../point-to-point/request";
import { EMPTY_STATUS, type Status } from "../point-to-point/status";
import { copyAttributes } from "./attributes";
import type { Comm } from "./comm";
import { CommState, commOf, sendTag, stateOf } from "./comm-state";

const KEYS = between(-MAX_INT - 1, MAX_INT);

export interface CommSpec {
  readonly creation: Creation;
  readonly facts?: Omit<Facts, "flow">;
  /** A function here runs once the call is recorded, and may communicate under the call's fingerprint. */
  readonly topology?: Topology | null | ((fingerprint: number) => Topology);
  /**
   * For a call that stands outside the parent's order of creations: a name that all members give it. Calls of one
   * name are told apart by counting them. `inJob` says that the members have different parents.
   */
  readonly series?: { name(context: Context): string; inJob?: boolean };
}

/** `specify` checks the arguments. Where it returns null, this rank takes no part. */
export function createComm<T extends Comm | null>(parent: CommState, call: Call, specify: () => CommSpec | null): T {
  return tracedOn(call, parent.handle, (site) => {
    parent.live();
    const spec = specify();
    const created = spec && build(parent, call, spec);
    if (created) created.createdBy = { call: call.name, site, label: "the communicator is created here" };
    return (created && run.wrap(created)) as T;
  });
}

function build(
  parent: CommState,
  call: Call,
  { creation, facts, topology = null, series }: CommSpec,
): CommState | null {
  const all: Facts = { flow: "all", ...facts };
  recordCollective(parent, all);
  run.host.checkpoint();
  const index = series ? 0 : parent.nextCreation();
  const fingerprint = fingerprintOf(parent, call, all);
  const known = typeof topology === "function" ? topology(fingerprint) : topology;
  const context = run.engine.create(parent.context, creation, fingerprint);
  if (!context) return null;
  if (!series) return recordComm(parent, `${index}:${colourOf(creation, context)}`, context, known);
  const name = series.name(context);
  const count = run.counters.next(series.inJob ? name : `${parent.handle} ${name}`);
  return recordComm(parent, `${name}:${count}`, context, known);
}

/** Tells apart the communicators that one call creates. */
function colourOf(creation: Creation, { members }: Context): number | null {
  if (creation.kind === "shared") return members[0];
  return creation.kind === "split" ? creation.colour : 0;
}

function recordComm(parent: CommState, key: string, context: Context, topology: Topology | null): CommState {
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
  return new CommState(handle, context, topology);
}

/** Joins the ranks that name the same `members`, in that order. A rank that is not among them joins nothing. */
export function joining(members: readonly number[], colour = members[0]): Creation {
  const key = members.indexOf(run.worldRank);
  return key < 0 ? { kind: "split", colour: null, key: 0 } : { kind: "split", colour, key };
}

const IDUP = communicating("idup", "MPI_Comm_idup");

export function idup<T extends Comm>(parent: CommState): { comm: T; request: Request } {
  const { copy, request } = tracedOn(IDUP, parent.handle, (site) => {
    const facts: Facts = { flow: "all" };
    const { op } = recordCollective(parent.live(), facts, false);
    run.host.checkpoint();
    const { context, transfer } = run.engine.startDup(parent.context, fingerprintOf(parent, IDUP, facts));
    const copy = recordComm(parent, `${parent.nextCreation()}:0`, context, parent.topology);
    copy.createdBy = { call: IDUP.name, site, label: "the communicator is created here" };
    copy.isReady = false;
    const conclude = (): Status => {
      copy.isReady = true;
      return EMPTY_STATUS;
    };
    const describe = (): string => `${IDUP.name} on ${parent.label}`;
    return { copy, request: requestFor({ op, kind: "collective", transfer, claims: [], conclude, describe }) };
  });
  copyAttributes(parent, copy);
  return { comm: run.wrap(copy) as T, request };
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
    const order = integer(key, "key", KEYS);
    noteArguments({ color: color === UNDEFINED ? "UNDEFINED" : color, key });
    return { creation: { kind: "split", colour: color === UNDEFINED ? null : color, key: order } };
  });
}

export function splitType<T extends Comm>(comm: CommState, type: unknown, key: number): T | null {
  return createComm(comm, communicating("splitType", "MPI_Comm_split_type"), () => {
    if (type !== "shared" && type !== UNDEFINED) {
      throw badArgument("MPI_ERR_ARG", "type", type, 'it must be "shared" or MPI.UNDEFINED');
    }
    const order = integer(key, "key", KEYS);
    noteArguments({ type: type === "shared" ? type : "UNDEFINED", key });
    return { creation: { kind: "shared", joining: type === "shared", key: order } };
  });
}

function subgroupOf(comm: CommState, given: unknown): GroupState {
  const group = groupOf(given, "group");
  const members = new Set(comm.context.members);
  const outsider = group.members.find((member) => !members.has(member));
  if (outsider === undefined) return group;
  const message = `the group holds world rank ${outsider}, which is not a member of ${comm.isInter ? "the local group of " : ""}${comm.label}`;
  throw mpiError("MPI_ERR_GROUP", message, { rule: "invalid-argument" });
}

export function create<T extends Comm>(comm: CommState, group: unknown): T | null {
  return createComm(comm, communicating("create", "MPI_Comm_create"), () => {
    const { members } = subgroupOf(comm, group);
    // The two sides of an intercommunicator name different groups, and must still have one colour.
    return { creation: joining(members, comm.isInter ? 0 : members[0]), facts: { group: members } };
  });
}

export function createGroup<T extends Comm>(comm: CommState, given: unknown, tag: number): T | null {
  return createComm(comm, communicating("createGroup", "MPI_Comm_create_group"), () => {
    const group = subgroupOf(comm, given);
    const { members } = group;
    sendTag(tag);
    if (!group.has(run.worldRank)) {
      const revoked = run.engine.recovery?.revocation(comm.context);
      if (revoked) throw revoked;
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

/** Checks the arguments that matter only at the local leader. */
function peerCommOf(comm: CommState, given: unknown, remoteLeader: number): CommState {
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
    const peer = leads ? peerCommOf(comm, peerComm, remoteLeader) : null;
    if (leads) sendTag(tag);
    // Two threads can join the same groups at once, through different peers, and end in either order.
    // Only the context id then tells the two apart on both sides.
    const name = ({ members, remote, allocation }: Context): string =>
      `inter:${digestOf(`${[members.join(), remote?.join()].sort().join("|")} ${allocation?.contextId}`)}`;
    return {
      creation: { kind: "intercomm", localLeader, peer: peer?.context ?? null, remoteLeader, tag },
      facts: { same: { localLeader }, ...(peer && { bridge: { peer: peer.handle, remoteLeader, tag } }) },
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
