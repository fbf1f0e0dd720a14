// Starting MPI, freeing and naming objects, and the calls that the model lacks.
import { WORLD_COMM } from "../../trace/events";
import { isLocalCall } from "../call-names";
import { THREAD_LEVELS } from "../constants";
import { recordCollective } from "./collectives";
import { addForeign, foreignComm } from "./communicators";
import { addReturnedTypes, checkNotFreed, typeOf } from "./datatypes";
import { type Call, type Comm, type Handles, type RankState, setOnResults } from "./rank-state";
import { startOperation } from "./requests";

const ASKS_GRID = /^MPI_Cart(_(get|rank|coords|shift)|dim_get)$/;

export function decodeLifecycleCall(state: RankState, call: Call): void {
  setOnResults(call, () => {
    const level = THREAD_LEVELS.find((name) => state.constants[name] === call.fields.level);
    if (level) state.note({ kind: "arguments", values: { provided: `MPI_${level}` } });
  });
}

export function decodeObjectCall(state: RankState, call: Call, base: string): void {
  const { fields } = call;
  const handle = fields.handles?.[0] ?? Number.NaN;
  if (fields.handles === null) state.invalid("invalid-argument", "the pointer to the handle is NULL or cannot be read");
  else if (base === "Comm_free" || base === "Comm_disconnect") {
    const comm = state.commIn(state.comms, handle);
    if (comm.foreign) state.comms.free(handle, comm);
    else free(state, call, state.comms, handle, comm.id);
  } else if (base === "Type_free") {
    const type = typeOf(state, handle);
    if (state.types.referencesTo(handle) > 1) state.types.free(handle, type);
    else free(state, call, state.types, handle, type.id);
  } else if (base === "Group_free") {
    state.groupMembers(handle);
    if (state.groups.isLive(handle)) free(state, call, state.groups, handle, state.groups.get(handle)?.id as number);
  } else if (base === "Op_free") {
    const name = state.reductionName(handle);
    if (state.isPredefinedReduction(handle))
      state.invalid("invalid-handle", `${name} is predefined, and cannot be freed`);
    if (state.reductions.isLive(handle))
      free(state, call, state.reductions, handle, state.reductions.get(handle)?.id as number);
  } else if (base === "Op_create") {
    setOnResults(call, () => {
      const id = state.newHandle();
      state.reductions.add(fields.newop, { id });
      state.note({ kind: "reduction", handle: id, name: "a user operation" });
    });
  } else if (base.startsWith("Buffer_")) {
    // MPI_BUFFER_AUTOMATIC is a small number.
    const bytes = fields.buf !== 0 && Math.abs(fields.buf) < 4096 ? Number.POSITIVE_INFINITY : (fields.size ?? 0);
    setOnResults(call, () => {
      state.attachedBytes = bytes;
    });
  } else if (base.endsWith("_set_info")) {
    if (call.comm?.foreign) decodeOtherCall(state, call);
    else recordCollective(state, call.comm as Comm, call.op, true, { flow: "none" });
  } else if (base.endsWith("_set_name") && !call.comm?.foreign) {
    const id = call.comm?.id ?? typeOf(state, fields.type).id;
    setOnResults(call, () => state.note({ kind: "name", handle: id, name: fields.name }));
  }
}

/** The note comes first, since the library may crash on a handle that is wrong. */
function free<Item>(state: RankState, call: Call, table: Handles<Item>, handle: number, id: number): void {
  const item = table.get(handle);
  state.note({ kind: "free", handle: id });
  setOnResults(call, () => item && table.free(handle, item));
}

/** A call outside the table, or one on a communicator that the model does not know. */
export function decodeOtherCall(state: RankState, call: Call): void {
  const { fields, name } = call;
  if (fields.type !== undefined) checkNotFreed(state, fields.type);
  if (fields.group !== undefined && state.groups.isFreed(fields.group)) state.reportHandle("group", true);
  if (name.endsWith("_attach_buffer")) state.attachedBytes = Number.POSITIVE_INFINITY;
  if (ASKS_GRID.test(name) && call.comm?.members.length && call.comm.topology?.kind !== "cart") {
    const help = "pass the communicator that {MPI_Cart_create} has returned.";
    state.note({
      kind: "invalid",
      rule: "invalid-argument",
      message: "the communicator has no Cartesian topology",
      help,
    });
  }
  if (!isLocalCall(name)) {
    const messages = /sendrecv/.test(name) && !call.comm?.foreign;
    const why = call.comm?.foreign ? "its communicator comes from a call that is not modelled" : undefined;
    state.note({ kind: "unmodelled", ...(messages && { messages }), ...(why && { why }) });
  }
  if (call.returnsRequest) {
    call.known = null;
    startOperation(state, call, false, (op) =>
      state.note({ kind: "transfer", what: "unknown", op, comm: WORLD_COMM, blocking: false }),
    );
  }
  const { onResults } = call;
  setOnResults(call, (failed) => {
    onResults?.(failed);
    if (fields.newcomm !== undefined) addForeign(state, fields.newcomm);
    if (fields.newwin !== undefined) state.windows.add(fields.newwin, foreignComm(state));
    if (fields.newfile !== undefined) state.files.add(fields.newfile, foreignComm(state));
    if (fields.parts) addReturnedTypes(state, call);
    if (fields.newgroup !== undefined) addGroup(state, fields.newgroup, fields.members ?? []);
  });
}

function addGroup(state: RankState, handle: number, members: readonly number[]): void {
  if (handle === state.constants.GROUP_EMPTY || handle === state.constants.GROUP_NULL) return;
  const id = state.newHandle();
  state.groups.add(handle, { id, members });
  // Processes outside the job have no world rank.
  state.note({ kind: "group", handle: id, members: members.filter((rank) => rank >= 0) });
}
