// The calls that make communicators.
import { createHash } from "node:crypto";
import type { CommNote, Topology } from "../../trace/events";
import { type Facts, recordCollective } from "./collectives";
import { type Call, type Comm, newComm, type RankState, setOnResults } from "./rank-state";
import type { Fields } from "./records";
import { startOperation } from "./requests";

const asFlags = (numbers: readonly number[] | null): boolean[] => (numbers ?? []).map(Boolean);

export function decodeCreation(state: RankState, call: Call, base: string): void {
  const { fields } = call;
  const parent = call.comm as Comm;
  const facts = factsOf(state, parent, base, fields);
  if (base === "Comm_split") {
    const color = fields.color === state.constants.UNDEFINED ? "UNDEFINED" : fields.color;
    if (color !== "UNDEFINED" && color < 0) {
      state.invalid("invalid-argument", `the color is ${color}, but must be MPI_UNDEFINED or at least 0`);
    }
    state.note({ kind: "arguments", values: { color, key: fields.key } });
  }
  // A rank outside the group takes no part in MPI_Comm_create_group.
  if (facts.groupTag !== undefined && !facts.group?.includes(state.rank)) return;
  startOperation(state, call, false, (op, blocking) => recordCollective(state, parent, op, blocking, facts));
  const { onResults } = call;
  const index = facts.groupTag === undefined ? parent.creations++ : -1;
  setOnResults(call, (failed) => {
    onResults?.(failed);
    if (fields.newcomm === state.constants.COMM_NULL) return;
    const members = fields.members ?? parent.members;
    const remote = fields.members ? (fields.remote?.length ? fields.remote : null) : parent.remote;
    if ([...members, ...(remote ?? [])].some((rank) => rank < 0)) return addForeign(state, fields.newcomm);
    const key = keyOf(state, parent, base, index, [members, remote ?? []], fields.tag);
    state.comms.add(
      fields.newcomm,
      addComm(state, parent, { key, members, remote: remote ?? undefined, topology: topologyOf(parent, base, fields) }),
    );
  });
}

export function addComm(state: RankState, parent: Comm, note: Omit<CommNote, "kind" | "handle" | "parent">): Comm {
  const comm = {
    ...newComm(state.newHandle(), note.members, note.remote ?? null, state.rank),
    topology: note.topology,
  };
  state.note({ kind: "comm", handle: comm.id, parent: parent.id, ...note });
  return comm;
}

export function foreignComm(state: RankState): Comm {
  return { ...newComm(-1, [], null, state.rank), foreign: true };
}

export function addForeign(state: RankState, handle: number): void {
  if (handle !== state.constants.COMM_NULL) state.comms.add(handle, foreignComm(state));
}

/** Equal on all members. Those of one creation are told apart by their lowest member. */
function keyOf(
  state: RankState,
  parent: Comm,
  base: string,
  index: number,
  sides: (readonly number[])[],
  tag: number,
): string {
  if (base !== "Comm_create_group" && base !== "Intercomm_create") {
    return `${index}:${sides.flat().reduce((lowest, rank) => Math.min(lowest, rank))}`;
  }
  const digest = createHash("sha1").update(sides.map(String).sort().join("|")).digest("hex").slice(0, 12);
  // The sides of an intercommunicator have different parents, and only their leaders' tags count.
  const name = base === "Intercomm_create" ? `inter:${digest}` : `group:${tag}:${digest}`;
  const counted = base === "Intercomm_create" ? name : `${parent.id} ${name}`;
  const count = state.series.get(counted) ?? 0;
  state.series.set(counted, count + 1);
  return `${name}:${count}`;
}

function factsOf(state: RankState, parent: Comm, base: string, fields: Fields): Facts {
  const flow = "all";
  const reorder = !!fields.reorder;
  switch (base) {
    case "Comm_create":
      return { flow, group: state.groupMembers(fields.group) };
    case "Comm_create_group":
      return { flow, group: state.groupMembers(fields.group), groupTag: fields.tag };
    case "Intercomm_create": {
      const { localLeader, remoteLeader, tag } = fields;
      const peer = localLeader === parent.rank ? state.commIn(state.comms, fields.peer) : null;
      return {
        flow,
        same: { localLeader },
        bridge: peer && !peer.foreign ? { peer: peer.id, remoteLeader, tag } : undefined,
      };
    }
    case "Intercomm_merge":
      return { flow, same: { high: !!fields.high } };
    case "Cart_create":
      return { flow, same: { dims: fields.dims, periods: asFlags(fields.periods), reorder } };
    case "Cart_sub":
      return { flow, same: { remainDims: asFlags(fields.remain) } };
    case "Graph_create":
      return { flow, same: { index: fields.ends, edges: fields.edges, reorder } };
    case "Dist_graph_create_adjacent":
      return { flow, sources: fields.from ?? [], destinations: fields.to ?? [], same: { reorder } };
    default:
      return { flow };
  }
}

function topologyOf({ topology }: Comm, base: string, fields: Fields): Topology | undefined {
  if (base.includes("dup")) return topology;
  if (base === "Cart_create") return { kind: "cart", dims: fields.dims ?? [], periods: asFlags(fields.periods) };
  if (base === "Graph_create") return { kind: "graph", index: fields.ends ?? [], edges: fields.edges ?? [] };
  if (base.startsWith("Dist_graph")) {
    return { kind: "dist-graph", sources: fields.sources ?? [], destinations: fields.destinations ?? [] };
  }
  if (base !== "Cart_sub" || topology?.kind !== "cart") return undefined;
  const remains = (_: unknown, dimension: number): boolean => !!fields.remain?.[dimension];
  return { kind: "cart", dims: topology.dims.filter(remains), periods: topology.periods.filter(remains) };
}
