// MPI-IO.
import type { Json } from "../../trace/events";
import { FILE_MODES, type FileAccessNote, type FileStateNote } from "../../trace/files";
import { modeConstant } from "../constants";
import { recordCollective } from "./collectives";
import { addComm } from "./communicators";
import { typeOf } from "./datatypes";
import { type Call, type Comm, type RankState, setOnResults } from "./rank-state";
import { startOperation } from "./requests";

export function decodeFileCall(state: RankState, call: Call, base: string): void {
  if (/read|write/.test(base)) access(state, call, base);
  else if (base === "File_open") open(state, call);
  else changeFile(state, call, base);
}

function changeFile(state: RankState, call: Call, base: string): void {
  const { fields } = call;
  const file = call.comm as Comm;
  const collective = (flow: "all" | "none", same?: Record<string, Json>): void =>
    recordCollective(state, file, call.op, true, { flow, same });
  const changes = (change: Omit<FileStateNote, "kind" | "file">, after?: () => void): void => {
    setOnResults(call, () => {
      state.note({ kind: "file-state", file: file.id, ...change });
      after?.();
    });
  };
  if (fields.size !== undefined) collective("all", { size: fields.size });
  else collective("none", base === "File_set_atomicity" ? { atomic: !!fields.flag } : undefined);
  if (base === "File_sync") changes({ synced: true });
  if (base === "File_set_atomicity") changes({ atomic: !!fields.flag });
  if (base === "File_set_view") {
    const [etype, filetype] = [fields.type, fields.filetype].map((handle) => typeOf(state, handle).id);
    changes({
      view: { disp: fields.disp === state.constants.DISPLACEMENT_CURRENT ? 0 : fields.disp, etype, filetype },
    });
  }
  if (base !== "File_close") return;
  changes({ synced: true }, () => {
    state.note({ kind: "free", handle: file.id });
    state.files.free(fields.handles?.[0] as number, file);
  });
}

function open(state: RankState, call: Call): void {
  const { fields } = call;
  const parent = call.comm as Comm;
  const modes = FILE_MODES.filter((mode) => fields.mode & state.constants[modeConstant(mode)]);
  recordCollective(state, parent, call.op, true, { flow: "all", same: { modes } });
  const key = `${parent.creations++}:0`;
  setOnResults(call, () => {
    const file = addComm(state, parent, { key, members: parent.members, of: "file" });
    state.files.add(fields.newfile, file);
    state.note({ kind: "file", handle: file.id, path: fields.path, modes });
  });
}

function access(state: RankState, call: Call, base: string): void {
  const { fields } = call;
  const file = call.comm as Comm;
  if (base.endsWith("_end")) {
    const op = file.splitOp;
    setOnResults(
      call,
      () =>
        op !== undefined &&
        state.events.push({ kind: "complete", lane: state.lane, timeNs: state.timeNs, op, cancelled: false }),
    );
    return;
  }
  const begins = base.endsWith("_begin");
  const type = typeOf(state, fields.type);
  const pointer = base.includes("_at") ? "explicit" : /_shared|_ordered/.test(base) ? "shared" : "individual";
  const writes = base.includes("write");
  const transfer = (op: number, blocking: boolean): void => {
    const note: FileAccessNote = {
      kind: "transfer",
      what: writes ? "file-write" : "file-read",
      op,
      comm: file.id,
      blocking: blocking && !begins,
      type: type.id,
      count: fields.count,
      bytes: Math.max(0, fields.count * type.size),
      pointer,
      offset: pointer === "individual" && fields.offset < 0 ? undefined : fields.offset,
      preview: fields.preview,
    };
    state.note(note);
    state.note({ kind: "buffers", op, [writes ? "send" : "recv"]: { address: fields.buf } });
  };
  startOperation(state, call, false, transfer);
  if (/_all|_ordered/.test(base)) recordCollective(state, file, call.op + 1, true, { flow: "none" });
  if (begins) file.splitOp = call.op;
}
