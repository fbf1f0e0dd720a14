// Reads and writes, in all their forms. Each is carried out during its call; a read with a request keeps its data back
// until that is complete.
import type { FileAccessNote } from "../../trace/files";
import { scratch, sum } from "../buffers/bytes";
import type { Region } from "../buffers/region";
import { regionOf } from "../buffers/resolve";
import { between, integer } from "../core/arguments";
import { type Call, communicating, tracedOn } from "../core/calls";
import { STATE } from "../core/described";
import { mpiError } from "../core/errors";
import { run } from "../core/run";
import { traceHandle } from "../datatypes/type-state";
import { type Request, requestFor } from "../point-to-point/request";
import { EMPTY_STATUS, type Status, statusOf } from "../point-to-point/status";
import type { FileState } from "./file-state";
import { checkSeekable, checkWritable } from "./management";

/** What a call's name says of it. */
interface Form {
  readonly call: Call;
  readonly writes: boolean;
  readonly pointer: FileAccessNote["pointer"];
  readonly collective: boolean;
  readonly blocking: boolean;
}

const forms = new Map<string, Form>();

/** `method` is "writeAtAll" for MPI_File_write_at_all. */
function formOf(method: string): Form {
  let form = forms.get(method);
  if (!form) {
    const name = `MPI_File_${method.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)}`;
    form = {
      call: communicating(method, name),
      writes: name.includes("write"),
      pointer: name.includes("_at") ? "explicit" : /_shared|_ordered/.test(name) ? "shared" : "individual",
      collective: /_all|_ordered/.test(name),
      blocking: !method.startsWith("i"),
    };
    forms.set(method, form);
  }
  return form;
}

/** An access that has been carried out. `packed` is what it has written or read. */
interface Outcome {
  readonly op: number;
  readonly region: Region;
  readonly packed: Uint8Array;
}

export function access(file: FileState, method: string, buffer: unknown, offset?: unknown): Status {
  const form = formOf(method);
  return tracedOn(form.call, file.handle, () => conclude(form, carryOut(file, form, buffer, offset)));
}

export function startAccess(file: FileState, method: string, buffer: unknown, offset?: unknown): Request {
  const form = formOf(method);
  return tracedOn(form.call, file.handle, () => {
    const outcome = carryOut(file, form, buffer, offset);
    const { op, region } = outcome;
    return requestFor({
      op,
      kind: form.writes ? "send" : "receive",
      transfer: null,
      claims: [run.claims.claim(op, [region], !form.writes, true, !form.writes)],
      conclude: () => conclude(form, outcome),
      describe: () => `${form.call.name} of ${region.count} × ${region.type[STATE].label}`,
    });
  });
}

function conclude({ writes }: Form, { region, packed }: Outcome): Status {
  if (!writes) region.unpack(packed);
  return statusOf({ source: EMPTY_STATUS.source, tag: EMPTY_STATUS.tag, bytes: packed.length });
}

function carryOut(file: FileState, form: Form, buffer: unknown, givenOffset: unknown): Outcome {
  const { call, writes, pointer, blocking } = form;
  const { comm, view } = file.live();
  checkMode(file, form);
  let offset = pointer === "explicit" ? integer(givenOffset, "offset", between(0)) : file.position;
  const region = regionOf(buffer, "the buffer", writes ? "read" : "write");
  const etypes = view.etypesIn(region.size);
  const type = traceHandle(region.map);

  const fingerprint = form.collective ? comm.begin(call, { flow: "none" }) : null;
  if (pointer === "shared") {
    offset = fingerprint === null ? file.advanceShared(etypes) : orderedOffset(file, etypes, fingerprint);
  }
  const op = run.recorder.nextOp();
  const written = writes ? region.packed() : undefined;
  const note: FileAccessNote = {
    kind: "transfer",
    what: writes ? "file-write" : "file-read",
    op,
    comm: file.handle,
    bytes: region.size,
    count: region.count,
    preview: written,
    ...{ blocking, type, pointer, offset },
  };
  run.recorder.note(note);
  if (blocking) run.claims.check(op, [region], !writes);
  run.host.checkpoint();
  try {
    const packed = move(file, offset, written ?? scratch(region.size), writes);
    if (pointer === "individual") {
      // As in MPICH, a blocking read that meets the end of the file leaves the pointer there.
      file.position += blocking ? Math.ceil(packed.length / view.etype.size) : etypes;
      if (file.position !== offset + etypes) file.note({ position: file.position });
    }
    return { op, region, packed };
  } finally {
    if (fingerprint !== null) comm.barrier(fingerprint);
  }
}

function checkMode(file: FileState, { call, writes, pointer }: Form): void {
  if (pointer !== "shared") checkSeekable(file, call);
  if (writes) {
    checkWritable(file);
  } else if (file.modes.includes("wronly")) {
    const help = 'open it with "rdonly" or "rdwr".';
    throw mpiError("MPI_ERR_ACCESS", "the file is open for writing only", { rule: "invalid-argument", help });
  }
}

/** Where this rank's data goes, when all ranks use the shared file pointer in rank order. */
function orderedOffset(file: FileState, etypes: number, fingerprint: number): number {
  const counts = file.comm.allgather([etypes], fingerprint).map(([count]) => count);
  const [before] = file.moveShared(fingerprint, (position) => position + sum(counts));
  return before + sum(counts.slice(0, file.comm.rank));
}

/** Returns the part of `packed` that was written or read. */
function move(file: FileState, offset: number, packed: Uint8Array, writes: boolean): Uint8Array {
  const { view, disk } = file;
  const span = (): [number, number] => {
    let [from, to] = [0, 0];
    view.forEachRun(offset, packed.length, (position, length, done) => {
      if (done === 0) from = position;
      to = position + length;
      return true;
    });
    return [from, to];
  };
  return file.atomically(writes, span, () => {
    let moved = 0;
    view.forEachRun(offset, packed.length, (position, length, done) => {
      const piece = packed.subarray(done, done + length);
      if (writes) disk.write(piece, position);
      moved += writes ? length : disk.read(piece, position);
      return moved === done + length;
    });
    return packed.subarray(0, moved);
  });
}
