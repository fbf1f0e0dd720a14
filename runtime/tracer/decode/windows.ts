// One-sided communication.
import { runsOf } from "../../analysis/races/byte-ranges";
import {
  type AccessNote,
  ASSERTIONS,
  COMPARE_AND_SWAP,
  type Items,
  type StoresNote,
  type Synchronisation,
} from "../../trace/windows";
import { modeConstant } from "../constants";
import { recordCollective } from "./collectives";
import { addComm } from "./communicators";
import { typeOf } from "./datatypes";
import { type Call, type Comm, type RankState, setOnResults } from "./rank-state";
import type { Fields } from "./records";
import { startOperation } from "./requests";

const FLAVORS = {
  Win_create: "create",
  Win_allocate: "allocate",
  Win_allocate_shared: "shared",
  Win_create_dynamic: "dynamic",
} as const;

export function decodeWindowCall(state: RankState, call: Call, base: string): void {
  const { fields } = call;
  const comm = call.comm as Comm;
  const synchronise = (sync: Synchronisation): void => state.note({ kind: "window-sync", win: comm.id, ...sync });
  if (base in FLAVORS) create(state, call, FLAVORS[base as keyof typeof FLAVORS]);
  else if (!base.startsWith("Win_")) access(state, call, base);
  else if (base === "Win_test") setOnResults(call, () => synchronise({ sync: fields.flag ? "wait" : "test" }));
  else synchronise(synchronisationOf(state, base, fields));

  if (base === "Win_fence" || base === "Win_free") recordCollective(state, comm, call.op, true, { flow: "all" });
  if (base !== "Win_free") return;
  const [start = 0, end = 0] = fields.unusedStack ?? [];
  if (comm.address !== undefined && comm.address >= start && comm.address < end) {
    const message = "the window's memory was a local variable of a function that has returned";
    const help = "free the window before that function returns, or get its memory from {MPI_Win_allocate}.";
    state.note({ kind: "invalid", rule: "invalid-buffer", message, help });
  }
  setOnResults(call, () => {
    state.note({ kind: "free", handle: comm.id });
    state.windows.free(fields.handles?.[0] as number, comm);
  });
}

function create(state: RankState, call: Call, flavor: (typeof FLAVORS)[keyof typeof FLAVORS]): void {
  const { fields } = call;
  const { size = 0, dispUnit = 1 } = fields;
  const parent = call.comm as Comm;
  if (size < 0) state.invalid("invalid-argument", `the size is ${size}, but must be at least 0`);
  if (dispUnit <= 0) state.invalid("invalid-argument", `the displacement unit is ${dispUnit}, but must be at least 1`);
  if (fields.buf === 0 && size > 0)
    state.invalid("invalid-buffer", `the window's memory is NULL, but its size is ${size}`);
  recordCollective(state, parent, call.op, true, { flow: "all" });
  const key = `${parent.creations++}:0`;
  setOnResults(call, () => {
    const window = addComm(state, parent, { key, members: parent.members, of: "window" });
    if (size > 0) window.address = fields.buf;
    state.windows.add(fields.newwin, window);
    const watched = flavor === "create" || flavor === "allocate";
    state.note({ kind: "window", handle: window.id, flavor, bytes: size, dispUnit, address: fields.buf, watched });
  });
}

/** None for a window that the trace lacks. */
export function storesOf(state: RankState, handle: number, places: number[] | null, values: Uint8Array): StoresNote[] {
  const window = state.windows.get(handle);
  return window && places ? [{ kind: "stores", win: window.id, ranges: runsOf(places), preview: values }] : [];
}

function access(state: RankState, call: Call, base: string): void {
  const { fields } = call;
  const { count = 1, targetCount = 1, targetType = fields.type } = fields;
  const type = typeOf(state, targetType);
  const reduction =
    base === "Compare_and_swap"
      ? COMPARE_AND_SWAP
      : fields.reduction === undefined
        ? undefined
        : state.reductionName(fields.reduction);
  const differing = (handle: number | undefined, items: number): Items | undefined =>
    handle === undefined || (handle === targetType && items === targetCount)
      ? undefined
      : { type: typeOf(state, handle).id, count: items };
  const readsOrigin = base !== "Get" && reduction !== "MPI_NO_OP";
  startOperation(state, call, false, (op, blocking) => {
    const note: AccessNote = {
      kind: "transfer",
      what: base === "Put" ? "put" : base === "Get" ? "get" : "accumulate",
      op,
      comm: (call.comm as Comm).id,
      blocking,
      peer: state.peer(fields.target),
      disp: fields.disp,
      type: type.id,
      count: targetCount,
      bytes: Math.max(0, targetCount * type.size),
      origin: reduction === "MPI_NO_OP" ? undefined : differing(fields.type, count),
      result: differing(fields.resultType, fields.resultCount),
      reduction,
      fetches: fields.result !== undefined || undefined,
      preview: fields.preview,
    };
    state.note(note);
    const written = base === "Get" ? fields.buf : fields.result;
    const [send, recv] = [
      readsOrigin ? { address: fields.buf } : undefined,
      written === undefined ? undefined : { address: written },
    ];
    state.note({ kind: "buffers", op, send, recv });
  });
}

function synchronisationOf(state: RankState, base: string, fields: Fields): Synchronisation {
  const { constants } = state;
  const assertions = ASSERTIONS.filter((name) => fields.assertions & constants[modeConstant(name)]);
  const target = fields.target === undefined ? undefined : state.peer(fields.target);
  const sync = base.replace(/^Win_|_all$/g, "").replace("_", "-") as Synchronisation["sync"];
  switch (sync) {
    case "fence":
      return { sync, assertions };
    case "post":
    case "start":
      return { sync, group: state.groupMembers(fields.group), assertions };
    case "lock": {
      const { lockType = constants.LOCK_SHARED } = fields;
      if (lockType !== constants.LOCK_SHARED && lockType !== constants.LOCK_EXCLUSIVE) {
        state.invalid(
          "invalid-argument",
          `the lock type is ${lockType}, but must be MPI_LOCK_SHARED or MPI_LOCK_EXCLUSIVE`,
        );
      }
      return { sync, target, exclusive: lockType === constants.LOCK_EXCLUSIVE, assertions };
    }
    case "unlock":
    case "flush":
    case "flush-local":
      return { sync, target };
    default:
      return { sync };
  }
}
