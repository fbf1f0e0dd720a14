// The model of MPI-IO: each rank's open files, and the consistency rules of MPI 4.1, section 14.6.1.
//
// A write reaches an access through another file handle only by a sync of the writer's handle, then an order between
// the ranks, then a sync of the other handle. Opening and closing count as syncs. Handles from one MPI_File_open that
// are in atomic mode need none of that, and one handle only needs its earlier access to be complete.
import type { EventOf, TraceEvent } from "../../trace/events";
import type { FileAccessNote, FileNote, FileStateNote } from "../../trace/files";
import { type Lane, rankOf } from "../../trace/lane";
import { BASIC_TYPES } from "../model/datatypes";
import type { ModelExtension } from "../model/extension";
import { invalidTrace, type LiveCall, type LiveLane, type LiveOperation } from "../model/live";
import type { Model } from "../model/model";
import type { Call, CommunicatorView, Datatype } from "../model/types";
import { MAX_RUNS, type Ranges, rangesOf } from "../races/byte-ranges";
import { type Clock, clocksOf } from "../races/clocks";
import { FaultSink } from "../races/fault-sink";
import { Shadow } from "../races/shadow";
import { baseName } from "../text";
import { etypeFault, fileRaceFault, pathFault, pendingFault } from "./file-faults";
import { type FileAccess, type FileState, needsSync, type OpenFile } from "./state";

/** Writing to a device, such as /dev/null, stores nothing. */
const DEVICE = /^\/dev\/(?!shm\/)|^\\\\\.\\/;

/** A file on the disk. */
interface Contents {
  readonly shadow: Shadow<FileAccess>;
  /** The handles that are open on it. */
  readonly handles: Set<OpenFile>;
}

export class Files implements ModelExtension {
  /** Those that are open. With history, all. */
  readonly all = new Map<CommunicatorView, OpenFile>();
  /** With history, every access in order. */
  readonly accesses: FileAccess[] = [];
  readonly faults = new FaultSink();

  /** By path. */
  private readonly contents = new Map<string, Contents>();
  /** Paths are looked over for what can be dropped when there are this many. */
  private sweepAt = 64;
  /** By lane: the file that its current call opens or syncs. */
  private readonly syncing = new Map<Lane, OpenFile>();
  private isUsed = false;

  constructor(private readonly model: Model) {}

  note(lane: LiveLane, event: TraceEvent): void {
    if (event.kind === "file") this.open(lane, event);
    if (!this.isUsed) return;
    const { call } = lane;
    if (event.kind === "file-state") {
      const file = this.fileAt(lane.lane, event.file);
      if (file && call) this.change(file, call, event);
    } else if (event.kind === "transfer" && isAccess(event) && lane.operations.get(event.op)) {
      const file = this.fileAt(lane.lane, event.comm);
      if (file && call) this.access(file, call, event);
    } else if (event.kind === "free") {
      const file = this.fileAt(lane.lane, event.handle);
      if (file) this.close(file);
    } else if (event.kind === "exit" || event.kind === "end") {
      this.faults.abandon((open) => event.kind === "end" || open.lane === lane.lane);
    }
  }

  completed({ comm, lane, op, completedNs, blocking }: LiveOperation): void {
    const view = comm.of === "file" && !blocking ? comm.views.get(rankOf(lane)) : undefined;
    const pending = view && this.all.get(view)?.pending;
    const access = pending?.get(`${lane} ${op}`);
    if (!access) return;
    pending?.delete(`${lane} ${op}`);
    this.finish(access, this.model.laneOf(lane).call ?? access.call, completedNs);
    if (access.order >= 0) this.contentsOf(access.file).shadow.complete(access, this.rangesOf(access));
  }

  left(call: LiveCall): void {
    if (!this.isUsed) return;
    if (NOT_COMPARED.has(call.name)) this.model.limits.add(SIZE_UNCHECKED);
    const clocks = clocksOf(this.model);
    const file = this.syncing.get(call.lane);
    if (file) file.synced = { call, clock: clocks.of(call.lane) };
    this.syncing.delete(call.lane);
    this.faults.left(call);
    clocks.prune();
  }

  private fileAt(lane: Lane, handle: number): OpenFile | undefined {
    const view = this.model.objects.findView(rankOf(lane), handle);
    return view ? this.all.get(view) : undefined;
  }

  private open({ lane, call }: LiveLane, { handle, path, modes, bytes }: FileNote): void {
    const view = this.model.objects.findView(rankOf(lane), handle);
    // The model's core has refused the call that opened it.
    if (!view) return;
    if (view.comm.of !== "file" || !Array.isArray(modes) || !call) invalidTrace("a file is malformed");
    const [BYTE] = BASIC_TYPES;
    const start = modes.includes("append") ? Number(bytes) || 0 : 0;
    const state = { call, disp: 0, etype: BYTE, filetype: BYTE, atomic: false, position: start, sharedPosition: start };
    const file: OpenFile = {
      view,
      path: String(path),
      modes: modes.map(String),
      states: [state],
      synced: { call, clock: clocksOf(this.model).of(lane) },
      nextSync: { call: null, point: null },
      pending: new Map(),
    };
    const [firstView] = view.comm.views.values();
    const first = this.all.get(firstView);
    // Machines may have one folder at different paths.
    if (first && baseName(first.path) !== baseName(file.path)) this.faults.add(pathFault(first, file));
    this.isUsed = true;
    this.all.set(view, file);
    this.contentsOf(file).handles.add(file);
    this.syncing.set(lane, file);
  }

  private close(file: OpenFile): void {
    this.contentsOf(file).handles.delete(file);
    if (!this.model.history) this.all.delete(file.view);
    if (this.contents.size < this.sweepAt) return;
    for (const [path, { shadow, handles }] of this.contents) {
      if (handles.size > 0) continue;
      shadow.sweep();
      if (shadow.isEmpty) this.contents.delete(path);
    }
    this.sweepAt = 2 * this.contents.size + 64;
  }

  private change(
    file: OpenFile,
    call: LiveCall,
    { view, atomic, position, sharedPosition, synced }: FileStateNote,
  ): void {
    const [pending] = file.pending.values();
    if (pending && (view || synced)) this.faults.add(pendingFault(pending, call));
    const typeOf = (handle: number): Datatype | null =>
      this.model.validation?.checkData(call, handle, 1) === false
        ? null
        : this.model.objects.type(file.view.owner, handle);
    const [etype, filetype] = view ? [typeOf(view.etype), typeOf(view.filetype)] : [];
    if (view && etype && filetype) {
      this.update(file, call, { disp: Number(view.disp) || 0, etype, filetype, position: 0, sharedPosition: 0 });
    }
    if (atomic !== undefined) this.update(file, call, { atomic: Boolean(atomic) });
    if (position !== undefined) this.update(file, call, { position: Number(position) });
    if (sharedPosition !== undefined) this.update(file, call, { sharedPosition: Number(sharedPosition) });
    if (!synced) return;
    Object.assign(file.nextSync, { call, point: { lane: call.lane, timeNs: call.enterNs } });
    file.nextSync = { call: null, point: null };
    this.syncing.set(call.lane, file);
  }

  private update({ states }: OpenFile, call: Call, change: Partial<FileState>): void {
    const next = { ...states[states.length - 1], ...change, call };
    if (this.model.history) states.push(next);
    else states[0] = next;
  }

  private access(file: OpenFile, call: Call, note: EventOf<"transfer"> & FileAccessNote): void {
    const { model } = this;
    const { lane } = call;
    const { etype, filetype, disp, atomic } = file.states[file.states.length - 1];
    const { offset, pointer, blocking, op } = note;
    const type = note.type === undefined ? null : model.objects.findType(file.view.owner, note.type);
    const bytes = Number(note.bytes ?? (type?.size ?? 0) * (note.count ?? 0)) || 0;
    const fault = type && etypeFault(file, call, type, note.count ?? 0);
    if (fault) this.faults.suspect(call, fault);
    const isPlaced = typeof offset === "number" && offset >= 0;
    const writes = note.what === "file-write";
    const access: FileAccess = {
      file,
      lane,
      call,
      writes,
      atomic,
      etype,
      extent: isPlaced ? { type: filetype, base: disp, skip: offset * etype.size, bytes } : null,
      series: `${file.view.comm.id} ${lane} ${writes} ${atomic}`,
      order: -1,
      completedBy: null,
      done: null,
      sync: null,
    };
    if (model.history) this.accesses.push(access);
    if (!blocking) file.pending.set(`${lane} ${op}`, access);
    if (!isPlaced) {
      if (pointer === "shared") model.limits.add(SHARED_POINTER_UNSEEN);
    } else if (pointer !== "explicit") {
      const end = offset + Math.ceil(bytes / etype.size);
      this.update(file, call, pointer === "shared" ? { sharedPosition: end } : { position: end });
    }
    if (isPlaced && !DEVICE.test(file.path) && !file.modes.includes(writes ? "rdonly" : "wronly")) {
      const ranges = this.rangesOf(access);
      const { shadow } = this.contentsOf(file);
      shadow.check(access, ranges, (earlier) => {
        if (!this.faults.log.knows(earlier.call, call)) this.faults.add(fileRaceFault(model, earlier, access));
      });
      if (blocking) shadow.add(access, ranges);
      else shadow.addPending(access, ranges);
    }
    // Nothing that the rank does in the call can be seen by another before it returns.
    if (blocking) this.finish(access, call, call.enterNs + 1);
  }

  private finish(access: FileAccess, call: Call, timeNs: number): void {
    access.completedBy = call;
    access.done = { lane: call.lane, timeNs };
    access.sync = access.file.nextSync;
  }

  private rangesOf({ extent }: FileAccess): Ranges {
    const ranges = extent ? rangesOf(extent) : [];
    if (!ranges) this.model.unchecked.add(`races of accesses with more than ${MAX_RUNS} separate runs of bytes`);
    return ranges ?? [];
  }

  private contentsOf({ path }: OpenFile): Contents {
    let contents = this.contents.get(path);
    if (!contents) {
      const handles = new Set<OpenFile>();
      contents = { handles, shadow: this.newShadow(handles) };
      this.contents.set(path, contents);
    }
    return contents;
  }

  private newShadow(handles: ReadonlySet<OpenFile>): Shadow<FileAccess> {
    const { model } = this;
    const clocks = clocksOf(model);
    const isSyncedWith = ({ sync }: FileAccess, { synced }: OpenFile): boolean => {
      const point = sync?.point ?? null;
      if (point?.lane === synced.call.lane) return point.timeNs <= synced.call.enterNs;
      return clocks.knows(synced.call.lane, synced.clock, point);
    };
    const clockOf = ({ lane }: FileAccess): Clock => clocks.of(lane);
    return new Shadow<FileAccess>({
      conflict: (a, b) => (a.writes || b.writes) && !(a.atomic && b.atomic && a.file.view.comm === b.file.view.comm),
      isOrdered: (a, b) => (needsSync(a, b) ? isSyncedWith(a, b.file) : clocks.knows(b.lane, clockOf(b), a.done)),
      // Any rank may open the file later.
      isOver: (access) =>
        access.done !== null &&
        clocks.isKnownToAll(model.objects.world.members, access.writes ? (access.sync?.point ?? null) : access.done) &&
        (!access.writes || [...handles].every((file) => file === access.file || isSyncedWith(access, file))),
      overflowed: () => model.unchecked.add("races with the older ones of millions of unsynced accesses to a file"),
    });
  }
}

const NOT_COMPARED = new Set(["MPI_File_set_size", "MPI_File_preallocate", "MPI_File_get_size", "MPI_File_delete"]);
const SIZE_UNCHECKED = "Resizing or deleting a file, and asking for its size, are not checked for races.";
const SHARED_POINTER_UNSEEN =
  "Where the shared file pointer stood cannot be seen, so accesses through it are not checked for races.";

function isAccess(event: EventOf<"transfer">): event is EventOf<"transfer"> & FileAccessNote {
  return event.what === "file-read" || event.what === "file-write";
}
