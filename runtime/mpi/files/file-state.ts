import type { FileMode, FileStateNote } from "../../trace/files";
import { badArgument } from "../core/arguments";
import { STATE } from "../core/described";
import { Handle, type HandleKind } from "../core/handle";
import { run } from "../core/run";
import { BYTE } from "../datatypes/predefined";
import { Endpoint } from "../windows/endpoint";
import type { OwnComm } from "../windows/own-comm";
import { signal } from "../windows/protocol";
import type { DiskFile } from "./disk";
import { View } from "./view";

const FILE: HandleKind = { noun: "file", errorClass: "MPI_ERR_FILE", free: "MPI_File_close" };
/** The rank that keeps the shared file pointer, and the lock of atomic mode. */
const KEEPER = 0;

export class FileState extends Handle {
  view = new View(0, BYTE[STATE], BYTE[STATE]);
  /** The individual file pointer, in etypes. */
  position: number;
  atomic = false;
  readonly endpoint: Endpoint;
  private readonly sharedPointer = new Float64Array(1);

  /** `start` is where both file pointers begin. */
  constructor(
    readonly comm: OwnComm,
    readonly disk: DiskFile,
    readonly modes: readonly FileMode[],
    start: number,
  ) {
    super(FILE, comm.state.handle, null);
    this.position = start;
    this.sharedPointer[0] = start;
    this.endpoint = new Endpoint(comm.state, new Uint8Array(this.sharedPointer.buffer));
  }

  note(change: Omit<FileStateNote, "kind" | "file">): void {
    run.recorder.note({ kind: "file-state", file: this.handle, ...change });
  }

  /** Moves the shared file pointer on, and returns where it was. */
  advanceShared(etypes: number): number {
    const before = new Float64Array(1);
    const data = new Uint8Array(Float64Array.of(etypes).buffer);
    this.endpoint.request(
      KEEPER,
      { kind: "accumulate", contested: true, fetches: true, detail: "SUM DOUBLE", runs: [0, 8, 1, 0], bytes: 8, data },
      (fetched) => new Uint8Array(before.buffer).set(fetched),
    );
    this.endpoint.flush(KEEPER);
    return before[0];
  }

  /** Collective. Sets the shared file pointer to what `next` makes of it at one rank, and returns both values. */
  moveShared(fingerprint: number, next: (position: number) => number): [before: number, after: number] {
    this.comm.barrier(fingerprint);
    const [before] = this.sharedPointer;
    const after = this.comm.rank === KEEPER ? next(before) : 0;
    if (after >= 0) this.sharedPointer[0] = after;
    const told = this.comm.allgather([before, after], fingerprint)[KEEPER];
    return [told[0], told[1]];
  }

  /** In atomic mode, no other rank's access to the file comes between the steps of `access`. */
  atomically<T>(writes: boolean, span: () => [from: number, to: number], access: () => T): T {
    if (!this.atomic) return access();
    const [from, to] = span();
    this.endpoint.request(KEEPER, {
      ...signal("lock", writes ? "exclusive" : "shared"),
      runs: [from, to - from, 1, 0],
    });
    this.endpoint.flush(KEEPER);
    try {
      return access();
    } finally {
      this.endpoint.request(KEEPER, signal("unlock"));
      this.endpoint.flush(KEEPER);
    }
  }
}

/** The state of a method's `this`. */
export function fileOf(file: { readonly [STATE]: FileState } | undefined): FileState {
  const state = file?.[STATE];
  if (state instanceof FileState) return state;
  throw badArgument("MPI_ERR_FILE", "the method's `this`", file, "it must be a file", "call the method on its file.");
}
