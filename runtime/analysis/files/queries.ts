// What the debugger, the viewer and the exports ask about files.
import type { Lane } from "../../trace/lane";
import { communicatorName } from "../model/communicators";
import type { Model } from "../model/model";
import type { Snapshot } from "../model/snapshot";
import type { Call, Communicator, Datatype } from "../model/types";
import { formatRanges, type Ranges } from "../races/byte-ranges";
import { baseName } from "../text";
import { hasReturned } from "../windows/queries";
import { bytesOf } from "./file-faults";
import type { FileAccess, FileState, OpenFile } from "./state";

export interface FileAccessInfo {
  readonly file: Communicator;
  readonly path: string;
  readonly lane: Lane;
  readonly call: Call;
  readonly writes: boolean;
  /** The bytes of the file, ascending. Empty where the trace does not tell. */
  readonly ranges: Ranges;
  readonly completedBy: Call | null;
  /** "MPI_File_write_at to out.bin, bytes 0-15". */
  readonly description: string;
}

/** One rank's open file at one moment. */
export interface FileInfo {
  readonly comm: Communicator;
  readonly name: string;
  readonly madeBy: Call | null;
  readonly path: string;
  readonly modes: readonly string[];
  /** `disp` is in bytes. */
  readonly view: { readonly disp: number; readonly etype: Datatype; readonly filetype: Datatype };
  readonly atomic: boolean;
  /** The individual and the shared file pointer, in etypes. */
  readonly position: number;
  readonly sharedPosition: number;
  /** Its accesses that are not complete. */
  readonly pending: readonly FileAccessInfo[];
}

export function filesOf(snapshot: Snapshot, worldRank: number): FileInfo[] {
  const { files, history } = snapshot.model;
  const stateOf = ({ states }: OpenFile): FileState =>
    states.findLast(({ call }) => hasReturned(snapshot, call)) ?? states[0];
  return snapshot.objectsOf(worldRank).flatMap((object) => {
    const file = "comm" in object ? files.all.get(object) : undefined;
    if (!file) return [];
    const { comm, madeBy } = file.view;
    const { disp, etype, filetype, atomic, position } = stateOf(file);
    // The rank that has moved the shared pointer last knows where it stands.
    const moves = [...comm.views.values()].flatMap((view) => {
      const states = (files.all.get(view)?.states ?? []).filter(({ call }) => hasReturned(snapshot, call));
      return states.findLast(({ call }) => /_(open|set_view|shared|ordered)/.test(call.name)) ?? states[0] ?? [];
    });
    const isOrdered = moves.every(({ call }) => call.name.includes("_ordered"));
    const [latest = stateOf(file)] = moves.sort((a, b) =>
      isOrdered ? b.sharedPosition - a.sharedPosition : b.call.leaveNs - a.call.leaveNs,
    );
    const pending = (history ? files.accesses : [...file.pending.values()]).filter(
      (access) => access.file === file && snapshot.has(access.call) && !hasReturned(snapshot, access.completedBy),
    );
    return {
      name: communicatorName(comm, worldRank),
      path: file.path,
      modes: file.modes,
      view: { disp, etype, filetype },
      sharedPosition: latest.sharedPosition,
      pending: pending.map(accessInfo),
      ...{ comm, madeBy, atomic, position },
    };
  });
}

/** With history, the run's reads and writes, in order. */
export function* allFileAccesses({ files }: Model): Iterable<FileAccessInfo> {
  for (const access of files.accesses) yield accessInfo(access);
}

/** With history, the access that a call has started. */
export function fileAccessOf({ files }: Model, call: Call): FileAccessInfo | null {
  const access = files.accesses.find((candidate) => candidate.call.id === call.id);
  return access ? accessInfo(access) : null;
}

function accessInfo(access: FileAccess): FileAccessInfo {
  const { lane, call, writes, completedBy, extent } = access;
  const { path, view } = access.file;
  const ranges = bytesOf(access);
  const where = extent ? formatRanges(ranges) : "at the shared pointer";
  const description = `${call.name} ${writes ? "to" : "from"} ${baseName(path)}, ${where}`;
  return { file: view.comm, path, lane, call, writes, ranges, completedBy, description };
}
