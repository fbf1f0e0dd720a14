// The MPI calls that Rankscope models, and what the tracer records of each. The parameters' types come from the
// installed mpi.h. Any other call in that file is traced too, with the handles that it takes and returns.

/** Which part of the decoder reads the call. */
export type CallFamily =
  | "lifecycle"
  | "point-to-point"
  | "requests"
  | "collective"
  | "communicator"
  | "datatype"
  | "object"
  | "window"
  | "file";

export interface CallSpec {
  /**
   * A word for each parameter. `name` is recorded as a number, `name$` as text and `name[LENGTH]` as a list, whose
   * length is a C expression. `>name` is recorded after the call, and `_` not at all; C knows it by its position, as `_1`.
   */
  params: string;
  /** The buffer, count and type of what the call sends, in C. */
  sends?: string;
  /** The operation id, buffer, count and type of what it receives, where the library writes each byte only once. */
  receives?: string;
  /** How many operation ids it takes, in C. Default: 2. */
  ops?: string;
  /** For a poll: whether it has found something, in C. */
  found?: string;
  /** Its repeats are only counted. */
  local?: boolean;
  /** C statements to run before the call, and after it has succeeded. */
  before?: string;
  after?: string;
  /** More to record before and after the call: the fields, and the C that puts them. */
  putBefore?: [fields: string, code: string];
  putAfter?: [fields: string, code: string];
  /** A function of the core that is called in its place, where the condition holds. */
  via?: [condition: string, name: string];
  /** The call that replaces it when nothing may be buffered. */
  synchronous?: string;
}

type Table = Record<string, CallSpec | string>;

const INIT: Omit<CallSpec, "params"> = {
  before: "before_init();",
  after: "after_init(&f);",
  putAfter: ["rank size", "put(t, shape_of(MPI_COMM_WORLD).rank); put(t, shape_of(MPI_COMM_WORLD).size);"],
};

const LIFECYCLE: Table = {
  Init: { params: "_ _", ...INIT },
  Init_thread: { params: "_ _ _ >level", ...INIT },
  Finalize: { params: "", after: "finalised = true;" },
  Abort: { params: "_ code", before: "end_job();" },
};

const SEND = { params: "buf count type dest tag comm", sends: "buf, count, type" };
const FORCE_SOURCE = "source = forced_source(&f, f.op + 1, source, comm);";
const SENDRECV = "sendbuf sendcount sendtype dest tag recvbuf recvcount recvtype source recvtag comm >status";

const POINT_TO_POINT: Table = {
  Send: { ...SEND, synchronous: "Ssend" },
  Ssend: SEND,
  Bsend: SEND,
  Rsend: SEND,
  Recv: {
    params: "buf count type source tag comm >status",
    receives: "f.op + 1, buf, source == MPI_PROC_NULL ? 0 : count, type",
    before: FORCE_SOURCE,
  },
  Sendrecv: {
    params: SENDRECV,
    sends: "sendbuf, sendcount, sendtype",
    before: FORCE_SOURCE,
    via: ["unbuffered", "sendrecv_unbuffered"],
  },
  Sendrecv_replace: { ...SEND, params: "buf count type dest tag source recvtag comm >status", before: FORCE_SOURCE },
  Probe: { params: "source tag comm >status", ops: "0", via: ["replaying", "replay_probe"] },
  Iprobe: { params: "source tag comm >flag >status", found: "*flag", via: ["replaying", "replay_iprobe"] },
  Mprobe: { params: "source tag comm >message >status", before: FORCE_SOURCE },
  Improbe: {
    params: "source tag comm >flag >message >status",
    found: "*flag",
    via: ["replaying", "replay_improbe"],
    putAfter: ["laterOp", "put(t, take_ops(*flag ? 2 : 0));"],
  },
  Mrecv: { params: "buf count type handles[1] >status", receives: "f.op, buf, count, type" },
};

function completing(params: string, count: string, done: string, more: Partial<CallSpec> = {}): CallSpec {
  const before = `keep_requests(&f, handles, ${count});`;
  return { params, ops: "0", before, after: `complete_requests(&f, ${done});`, ...more };
}

function polling(found: string, replay: string): Partial<CallSpec> {
  return { found, via: ["replaying", replay] };
}

const ANY_DONE = "*index >= 0, index";
const SOME = "count handles[count] >done >indices[*done] >status[*done]";

const REQUESTS: Table = {
  Wait: completing("handles[1] >status", "1", "1, NULL"),
  Test: completing("handles[1] >flag >status", "1", "*flag != 0, NULL", polling("*flag", "replay_test")),
  Waitall: completing("count handles[count] >status[count]", "count", "count, NULL"),
  Testall: completing(
    "count handles[count] >flag >status[*flag?count:0]",
    "count",
    "*flag ? count : 0, NULL",
    polling("*flag", "replay_testall"),
  ),
  Waitany: completing("count handles[count] >index >status", "count", ANY_DONE, {
    via: ["replaying", "replay_waitany"],
  }),
  Testany: completing(
    "count handles[count] >index >flag >status",
    "count",
    `*flag && ${ANY_DONE}`,
    polling("*flag && *index >= 0", "replay_testany"),
  ),
  Waitsome: completing(SOME, "count", "*done, indices", { via: ["replaying", "replay_some"] }),
  Testsome: completing(SOME, "count", "*done, indices", polling("*done > 0", "replay_some")),
  Request_get_status: {
    params: "request >flag >status",
    before: "keep_requests(&f, &request, 1);",
    after: "if (*flag) release_buffer(&f);",
    ...polling("*flag", "replay_get_status"),
  },
  Start: { params: "handles[1]", before: "keep_requests(&f, handles, 1); start_requests(&f, 1);" },
  Startall: {
    params: "count handles[count]",
    ops: "count",
    before: "keep_requests(&f, handles, count); start_requests(&f, count);",
  },
  Cancel: { params: "handles[1]", before: "has_cancelled = true;" },
  Request_free: { params: "handles[1]", before: "keep_requests(&f, handles, 1);", after: "forget_request(&f);" },
};

const PEERS = "shape_of(comm).peers";
const AT_ROOT = `is_root(comm,root)?${PEERS}:0`;
const SENT = `sendbuf==MPI_IN_PLACE?0:${PEERS}`;
const [IN, OUT] = ["shape_of(comm).sources", "shape_of(comm).destinations"];
const even = (side: string): string => `${side}buf ${side}count ${side}type`;
const uneven = (side: string, length: string, typed = false): string =>
  `${side}buf ${side}counts[${length}] ${side}displs[${length}] ${side}type${typed ? `s[${length}]` : ""}`;
const ONE_BLOCK = "sendbuf, sendcount, sendtype";
const TO_ROOT = "sendbuf, root < 0 ? 0 : sendcount, sendtype";
const REDUCTION = { params: "sendbuf recvbuf count type reduction comm", sends: "sendbuf, count, type" };

const COLLECTIVES: Table = {
  Barrier: "comm",
  Bcast: {
    params: "buf count type root comm",
    sends: "buf, is_root(comm, root) ? count : 0, type",
    receives: "f.op, buf, root < 0 || is_root(comm, root) ? 0 : count, type",
  },
  Gather: { params: `${even("send")} ${even("recv")} root comm`, sends: TO_ROOT },
  Gatherv: { params: `${even("send")} ${uneven("recv", AT_ROOT)} root comm`, sends: TO_ROOT },
  Scatter: {
    params: `${even("send")} ${even("recv")} root comm`,
    sends: `sendbuf, (int64_t)sendcount * (${AT_ROOT}), sendtype`,
  },
  Scatterv: `${uneven("send", AT_ROOT)} ${even("recv")} root comm`,
  Allgather: { params: `${even("send")} ${even("recv")} comm`, sends: ONE_BLOCK },
  Allgatherv: { params: `${even("send")} ${uneven("recv", PEERS)} comm`, sends: ONE_BLOCK },
  Alltoall: {
    params: `${even("send")} ${even("recv")} comm`,
    sends: `sendbuf, (int64_t)sendcount * ${PEERS}, sendtype`,
  },
  Alltoallv: `${uneven("send", SENT)} ${uneven("recv", PEERS)} comm`,
  Alltoallw: `${uneven("send", SENT, true)} ${uneven("recv", PEERS, true)} comm`,
  Reduce: { params: "sendbuf recvbuf count type reduction root comm", sends: "sendbuf, root < 0 ? 0 : count, type" },
  Allreduce: REDUCTION,
  Scan: REDUCTION,
  Exscan: REDUCTION,
  Reduce_scatter_block: REDUCTION,
  Reduce_scatter: "sendbuf recvbuf counts[shape_of(comm).size] type reduction comm",
  Neighbor_allgather: { params: `${even("send")} ${even("recv")} comm`, sends: ONE_BLOCK },
  Neighbor_allgatherv: { params: `${even("send")} ${uneven("recv", IN)} comm`, sends: ONE_BLOCK },
  Neighbor_alltoall: `${even("send")} ${even("recv")} comm`,
  Neighbor_alltoallv: `${uneven("send", OUT)} ${uneven("recv", IN)} comm`,
  Neighbor_alltoallw: `${uneven("send", OUT, true)} ${uneven("recv", IN, true)} comm`,
};

/** The library may be asked nothing about the new communicator before the request is complete. */
function duplicatingLater(params: string, made: string): CallSpec {
  return { params, after: `learn_comm(*${made}, comm);`, putAfter: ["newcomm", `put(t, NUMBER(*${made}));`] };
}

const COMMUNICATORS: Table = {
  Comm_dup: "comm >newcomm",
  Comm_dup_with_info: "comm _ >newcomm",
  Comm_idup: duplicatingLater("comm _ >request", "_1"),
  Comm_idup_with_info: duplicatingLater("comm _ _ >request", "_2"),
  Comm_split: "comm color key >newcomm",
  Comm_split_type: "comm _ key _ >newcomm",
  Comm_create: "comm group >newcomm",
  Comm_create_group: "comm group tag >newcomm",
  Intercomm_create: "comm localLeader peer remoteLeader tag >newcomm",
  Intercomm_merge: "comm high >newcomm",
  Cart_create: "comm count dims[count] periods[count] reorder >newcomm",
  Cart_sub: "comm remain[shape_of(comm).sources/2] >newcomm",
  Graph_create: "comm count ends[count] edges[count>0?peek_handle(t,ends+count-1,4):0] reorder >newcomm",
  Dist_graph_create: "comm _ _ _ _ _ _ reorder >newcomm",
  Dist_graph_create_adjacent: "comm in from[in] _ out to[out] _ _ reorder >newcomm",
};

const VECTOR = "count blockLength stride type >newtype";
const INDEXED = "count lengths[count] displs[count] type >newtype";
const BLOCKS = "count blockLength displs[count] type >newtype";
const STRUCT = "count lengths[count] displs[count] types[count] >newtype";

const DATATYPES: Table = {
  Type_contiguous: "count type >newtype",
  Type_vector: VECTOR,
  Type_create_hvector: VECTOR,
  Type_hvector: VECTOR,
  Type_indexed: INDEXED,
  Type_create_hindexed: INDEXED,
  Type_hindexed: INDEXED,
  Type_create_indexed_block: BLOCKS,
  Type_create_hindexed_block: BLOCKS,
  Type_create_struct: STRUCT,
  Type_struct: STRUCT,
  Type_create_resized: "type _ _ >newtype",
  Type_dup: {
    params: "type >newtype",
    after: "if (find_object(DATATYPE, NUMBER(type), &(struct object){0})) learn_type(*newtype, false);",
  },
  Type_create_subarray: "count dims[count] lengths[count] starts[count] order type >newtype",
  Type_create_darray: "_ rank count dims[count] distribs[count] lengths[count] grid[count] order type >newtype",
  Type_create_f90_real: { params: "_ _ >newtype", after: "learn_type(*newtype, true);" },
  Type_create_f90_complex: { params: "_ _ >newtype", after: "learn_type(*newtype, true);" },
  Type_create_f90_integer: { params: "_ >newtype", after: "learn_type(*newtype, true);" },
  Type_commit: { params: "handles[1]", after: "learn_type(*handles, false);" },
  Type_get_contents: { params: "type _ _ _ _ _ _", putAfter: ["parts:list", "put_contents(t, type, _6);"] },
  File_get_view: {
    params: "file _ _ _ _",
    putAfter: ["parts:list", "put(t, 12); put_type(t, *_2); put_type(t, *_3);"],
  },
};

function freeing(kind: string): CallSpec {
  const before = "int64_t freed = peek_handle(t, handles, sizeof *handles);";
  return { params: "handles[1]", before, after: `take_object(${kind}, freed, NULL);` };
}

function handlers(Kind: string): Table {
  const kind = Kind.toLowerCase();
  const row = (verb: string): CallSpec => ({
    params: `${kind} _`,
    local: true,
    via: ["true", `${verb}_${kind}_handler`],
  });
  const table = { [`${Kind}_set_errhandler`]: row("set"), [`${Kind}_get_errhandler`]: row("get") };
  return kind === "comm" ? { ...table, Errhandler_set: row("set"), Errhandler_get: row("get") } : table;
}

const OBJECTS: Table = {
  Comm_free: freeing("COMM"),
  Comm_disconnect: freeing("COMM"),
  Type_free: freeing("DATATYPE"),
  Group_free: "handles[1]",
  Op_create: "_ _ >newop",
  Op_free: "handles[1]",
  Comm_set_info: "comm _",
  Win_set_info: "win _",
  Comm_set_name: "comm name$",
  Type_set_name: "type name$",
  Buffer_attach: "buf size",
  Buffer_detach: "_ _",
  File_delete: { params: "name$ _", before: "save_before_change(name);" },
  ...handlers("Comm"),
  ...handlers("Win"),
  ...handlers("File"),
};

const exposing = (params: string, memory: string): CallSpec => ({
  params,
  after: `catch_window_errors(*newwin); expose(&f, *newwin, ${memory});`,
});
const allocating = (memory: string): CallSpec => ({
  ...exposing("size dispUnit _ comm _ >newwin", memory),
  putAfter: ["buf", "put(t, NUMBER(*(void **)_4));"],
});
const TARGET = "target disp targetCount targetType";
const ORIGIN = { sends: "buf, count, type" };
const fetching = (buffer: string, count: string, type: string): string =>
  `f.op, ${buffer}, target == MPI_PROC_NULL ? 0 : ${count}, ${type}`;

function endingAccesses(params: string): CallSpec {
  const complete = `complete_accesses(&f, win, ${params.includes("target") ? "target" : "MPI_ANY_SOURCE"}`;
  return { params, before: `${complete}, false);`, after: `${complete}, true);` };
}

const WINDOWS: Table = {
  Win_create: exposing("buf size dispUnit _ comm >newwin", "buf, size"),
  Win_allocate: allocating("*(void **)_4, size"),
  Win_allocate_shared: allocating("ANY_MEMORY"),
  Win_create_dynamic: exposing("_ comm >newwin", "ANY_MEMORY"),
  Win_free: {
    params: "handles[1]",
    before: "end_exposure(peek_handle(t, handles, sizeof *handles));",
    putBefore: ["unusedStack:list", "put_unused_stack(t, __builtin_frame_address(0));"],
  },
  Put: { params: `buf count type ${TARGET} win`, ...ORIGIN },
  Get: { params: `buf count type ${TARGET} win`, receives: fetching("buf", "count", "type") },
  Accumulate: { params: `buf count type ${TARGET} reduction win`, ...ORIGIN },
  Get_accumulate: {
    params: `buf count type result resultCount resultType ${TARGET} reduction win`,
    sends: "buf, reduction == MPI_NO_OP ? 0 : count, type",
    receives: fetching("result", "resultCount", "resultType"),
  },
  Fetch_and_op: {
    params: "buf result type target disp reduction win",
    sends: "buf, reduction != MPI_NO_OP, type",
    receives: fetching("result", "1", "type"),
  },
  Compare_and_swap: {
    params: "buf _ result type target disp win",
    sends: "buf, 1, type",
    receives: fetching("result", "1", "type"),
  },
  Win_fence: endingAccesses("assertions win"),
  Win_post: "group assertions win",
  Win_start: "group assertions win",
  Win_complete: endingAccesses("win"),
  Win_wait: "win",
  Win_test: { params: "win >flag", found: "*flag" },
  Win_lock: "lockType target assertions win",
  Win_lock_all: "assertions win",
  Win_unlock: endingAccesses("target win"),
  Win_unlock_all: endingAccesses("win"),
  Win_flush: endingAccesses("target win"),
  Win_flush_all: endingAccesses("win"),
  Win_flush_local: endingAccesses("target win"),
  Win_flush_local_all: endingAccesses("win"),
  Win_sync: "win",
};

function fileAccesses(verb: "read" | "write"): Table {
  const row = (how: string, last: string): CallSpec => ({
    params: `file ${how.includes("_at") ? "offset " : ""}buf count type${last}`,
    sends: verb === "write" ? "buf, count, type" : undefined,
    receives: verb === "read" ? "f.op, buf, count, type" : undefined,
    putBefore: how === "" || how === "_all" ? ["offset", "put(t, file_position(file));"] : undefined,
  });
  const table: Table = {};
  for (const how of ["", "_at", "_all", "_at_all", "_shared", "_ordered"]) {
    table[`File_${verb}${how}`] = row(how, " _");
    table[`File_i${verb}${how}`] = row(how, " >request");
    table[`File_${verb}${how}_begin`] = row(how, "");
    table[`File_${verb}${how}_end`] = "file _ _";
  }
  return table;
}

const FILES: Table = {
  File_open: {
    params: "comm name$ mode _ >newfile",
    before: "if (!(mode & MPI_MODE_RDONLY) || mode & MPI_MODE_DELETE_ON_CLOSE) save_before_change(name);",
    after:
      "if (!(mode & MPI_MODE_SEQUENTIAL)) keep_object((struct object){.kind = OPEN_FILE, .handle = NUMBER(*newfile)});",
    putAfter: ["path:text", "put_path(t, name);"],
  },
  File_close: freeing("OPEN_FILE"),
  File_sync: "file",
  File_set_view: "file disp type filetype _ _",
  File_set_atomicity: "file flag",
  File_set_size: "file size",
  File_preallocate: "file size",
  File_set_info: "file _",
  File_seek_shared: "file _ _",
  ...fileAccesses("read"),
  ...fileAccesses("write"),
};

export const CALL_TABLES: Readonly<Record<CallFamily, Table>> = {
  lifecycle: LIFECYCLE,
  "point-to-point": POINT_TO_POINT,
  requests: REQUESTS,
  collective: COLLECTIVES,
  communicator: COMMUNICATORS,
  datatype: DATATYPES,
  object: OBJECTS,
  window: WINDOWS,
  file: FILES,
};
