// Made-up events of one window and of files, as a recorder writes them. Each call stands on a line of its own.
import { Analysis } from "../../runtime/analysis/analysis";
import { basicHandle } from "../../runtime/trace/basic-types";
import { type TraceEvent, WORLD_COMM } from "../../runtime/trace/events";
import { DEFAULT_SETTINGS } from "../../runtime/trace/header";

export const INT = basicHandle("INT");
export const BYTE = basicHandle("BYTE");
export const WIN = 32;

type Fields = Record<string, unknown>;
type Notes = (lane: number) => Fields[];

export class ScriptedWindows {
  readonly analysis: Analysis;
  readonly everyone: number[];
  /** The line of the latest call. */
  line = 0;
  /** Whether each call gets a new line. */
  countsLines = true;
  private site = { file: "scripted.c", line: 1, column: 0 };
  private timeNs = 0;
  private ops = 0;
  private handles = WIN;

  constructor(ranks: number, { history = false, language = undefined } = {}) {
    const settings = { ...DEFAULT_SETTINGS, ranks };
    const header = { program: "p", digest: "", engine: "embedded", language, settings, startedAtMs: 0, sources: {} };
    this.analysis = new Analysis(header, { history });
    this.everyone = Array.from({ length: ranks }, (_, rank) => rank);
    for (const lane of this.everyone) this.emit(lane, { kind: "start" });
    for (const lane of this.everyone) this.call(lane, "MPI_Init", -1);
  }

  emit(lane: number, event: Fields): void {
    event.lane = lane;
    this.timeNs += 2;
    event.timeNs = this.timeNs;
    this.analysis.apply(event as unknown as TraceEvent);
  }

  enter(lane: number, call: string, comm: number): void {
    if (this.countsLines) this.site = { ...this.site, line: ++this.line };
    this.emit(lane, { kind: "enter", call, site: this.site, comm });
  }

  leave(lane: number): void {
    this.emit(lane, { kind: "leave" });
  }

  call(lane: number, name: string, comm: number, ...notes: Fields[]): void {
    this.enter(lane, name, comm);
    for (const note of notes) this.emit(lane, note);
    this.leave(lane);
  }

  /** All ranks enter, and then all leave. */
  collective(name: string, comm: number, flow: string, before: Notes = () => [], after: Notes = () => []): void {
    for (const lane of this.everyone) {
      this.enter(lane, name, comm);
      for (const note of before(lane)) this.emit(lane, note);
      this.emit(lane, { kind: "collective", op: this.ops++, comm, blocking: true, flow, bytes: 0 });
    }
    for (const lane of this.everyone) {
      for (const note of after(lane)) this.emit(lane, note);
      this.leave(lane);
    }
  }

  barrier(): void {
    this.collective("MPI_Barrier", WORLD_COMM, "all");
  }

  message(from: number, to: number): void {
    const [sendOp, recvOp] = [this.ops++, this.ops++];
    const both = { comm: WORLD_COMM, tag: 0, blocking: true, type: INT, count: 0 };
    const send = { kind: "send", op: sendOp, dest: to, mode: "standard", buffered: true, bytes: 0, ...both };
    this.call(from, "MPI_Send", WORLD_COMM, { ...send, preview: new Uint8Array(0) });
    const match = { kind: "match", sendLane: from, sendOp, recvLane: to, recvOp };
    this.call(to, "MPI_Recv", WORLD_COMM, { kind: "recv", op: recvOp, source: from, ...both }, match);
  }

  /** The first object must be the window, whose handle is WIN. */
  createWindow(bytes: number, details = {}): void {
    const window = { kind: "window", flavor: "create", bytes, dispUnit: 4, watched: true, locksAtOnce: true };
    this.create("MPI_Win_create", "window", { ...window, ...details });
  }

  openFile(path: string): number {
    return this.create("MPI_File_open", "file", { kind: "file", path, modes: ["rdwr"] });
  }

  /** A vector of INT on every rank. */
  vector(count: number, blockLength: number, stride: number): number {
    const handle = this.handles++;
    const layout = { kind: "strided", count, blockLength, strideBytes: 4 * stride, child: INT };
    const extent = 4 * ((count - 1) * stride + blockLength);
    const bounds = { size: 4 * count * blockLength, lb: 0, extent, trueLb: 0, trueExtent: extent };
    for (const lane of this.everyone) {
      this.emit(lane, { kind: "datatype", handle, description: "vector", layout, owned: false, ...bounds });
    }
    return handle;
  }

  fence(...assertions: string[]): void {
    this.collective("MPI_Win_fence", WIN, "all", () => [{ kind: "window-sync", win: WIN, sync: "fence", assertions }]);
  }

  sync(lane: number, sync: string, details = {}): void {
    this.call(lane, `MPI_Win_${sync.replace("-", "_")}`, WIN, { kind: "window-sync", win: WIN, sync, ...details });
  }

  /** Returns its operation. */
  access(lane: number, what: string, peer: number, disp: number, details = {}): number {
    const op = this.ops++;
    const note = { kind: "transfer", what, op, comm: WIN, blocking: true, peer, disp, type: INT, count: 1, ...details };
    this.call(lane, what === "put" ? "MPI_Put" : what === "get" ? "MPI_Get" : "MPI_Accumulate", WIN, note);
    return op;
  }

  store(lane: number, ranges: number[]): void {
    this.call(lane, "MPI_Wtime", -1, { kind: "stores", win: WIN, ranges });
  }

  /** Returns its operation. */
  fileAccess(lane: number, comm: number, writes: boolean, offset: number, bytes: number, blocking = true): number {
    const [op, what] = [this.ops++, writes ? "file-write" : "file-read"];
    const note = { kind: "transfer", what, op, comm, blocking, offset, bytes, pointer: "explicit" };
    this.call(lane, writes ? "MPI_File_write_at" : "MPI_File_read_at", comm, note);
    return op;
  }

  changeFile(name: string, file: number, change: (lane: number) => Fields): void {
    this.collective(name, file, "none", undefined, (lane) => [{ kind: "file-state", file, ...change(lane) }]);
  }

  wait(lane: number, op: number): void {
    const notes = [
      { kind: "await", ops: [op], any: false, poll: false },
      { kind: "complete", op, cancelled: false },
    ];
    this.call(lane, "MPI_Wait", -1, ...notes);
  }

  /** The faults so far, before they are merged by cause. */
  get faults() {
    const { windows, files } = this.analysis.model;
    return [...windows.faults.log.faults, ...files.faults.log.faults];
  }

  private create(name: string, of: string, note: Fields): number {
    const handle = this.handles++;
    const comm = { kind: "comm", handle, parent: WORLD_COMM, key: `${handle}`, members: this.everyone, of };
    this.collective(name, WORLD_COMM, "all", undefined, () => [{ ...comm }, { ...note, handle }]);
    return handle;
  }
}
