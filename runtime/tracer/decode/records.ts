// The records of a rank's `.calls` file, as ../core writes them.
//
// A record is its length in 4 bytes, its type in 1, its thread, the nanoseconds since the record before it, and a
// body. All but the length and the type is made of numbers, which take 7 bits to a byte, low ones first, with the sign
// in the lowest bit. A list or a text is its length and then its items; a list that could not be read has length -1.
import { TraceError } from "../../trace/records";

/** Pairs of a name and a value. */
export const CONSTANTS = 1;
/** Id, name and the fields of its ENTER and LEAVE, with ";" between them. "?" first: it is not in the table. */
export const CALL = 2;
/** Id and frames: an executable, "" and an offset; or a Python file, a function and a line. */
export const STACK = 3;
/** Call, stack, first operation id, and the call's fields. */
export const ENTER = 4;
/** The returned code; for an error its class, whether it is fatal and its text; then the fields, if they are valid. */
export const LEAVE = 5;
/** How often the polls just recorded have failed again. */
export const REPEATS = 6;
/** The operation whose send buffer has changed. */
export const CHANGED = 7;
/** Whether every thread is in a call or waits for another thread. It holds until the next call starts or ends. */
export const THREADS = 8;
export const THREAD_END = 9;
/** Number, address (or -1, or STACK_FULL), and stack. The program may yet handle it. */
export const SIGNAL = 10;
export const STACK_FULL = -2;
/** Code and stack. */
export const EXIT = 11;
/** What main.py reports, as JSON. */
export const EXCEPTION = 12;
/** A forced choice does not fit the call. */
export const DIVERGED = 13;
/** Under a debugger: a kind of handle, a C handle, and its number in Fortran. */
export const FORTRAN_HANDLE = 14;
/** An ENTER without its `repeatable` fields, which are as in the latest one from its stack. */
export const ENTER_AGAIN = 15;
/** A receive's id, and the place and new value of a byte of its buffer that has changed between two calls. */
export const MAY_HAVE_CHANGED = 16;
/** A window, and the places and new values of bytes in it that have changed since the thread's previous call. */
export const WINDOW_CHANGED = 17;

export const HEAD_BYTES = 5;
export const NO_BYTES = new Uint8Array(0);

/** Reads within one record. */
export class RecordReader {
  bytes: Buffer = Buffer.alloc(0);
  at = 0;
  end = 0;

  get done(): boolean {
    return this.at >= this.end;
  }

  number(): number {
    const { bytes } = this;
    let byte = bytes[this.at++];
    const negative = byte & 1;
    let value = (byte & 127) >> 1;
    for (let scale = 64; byte > 127; scale *= 128) {
      byte = bytes[this.at++];
      value += (byte & 127) * scale;
    }
    if (this.at > this.end) throw new TraceError("a record is cut off");
    return negative ? -value - 1 : value;
  }

  list(): number[] | null {
    const length = this.length();
    if (length < 0) return null;
    const list = new Array<number>(length);
    for (let i = 0; i < length; i++) list[i] = this.number();
    return list;
  }

  /** A copy, since the model may keep it. */
  data(): Uint8Array {
    const length = this.length();
    if (length <= 0) return NO_BYTES;
    const data = new Uint8Array(length);
    for (let i = 0; i < length; i++) data[i] = this.bytes[this.at++];
    return data;
  }

  text(): string {
    const start = this.length() + this.at;
    const text = this.bytes.toString("utf8", this.at, start);
    this.at = Math.max(this.at, start);
    return text;
  }

  private length(): number {
    const length = this.number();
    if (length > this.end - this.at) throw new TraceError("a list is longer than its record");
    return length;
  }
}

type NumberField =
  | "buf"
  | "count"
  | "type"
  | "dest"
  | "source"
  | "tag"
  | "recvtag"
  | "comm"
  | "root"
  | "reduction"
  | "sendbuf"
  | "sendcount"
  | "sendtype"
  | "recvbuf"
  | "recvcount"
  | "recvtype"
  | "flag"
  | "index"
  | "done"
  | "request"
  | "message"
  | "laterOp"
  | "code"
  | "level"
  | "rank"
  | "size"
  | "color"
  | "key"
  | "group"
  | "localLeader"
  | "peer"
  | "remoteLeader"
  | "high"
  | "reorder"
  | "blockLength"
  | "stride"
  | "order"
  | "newcomm"
  | "newgroup"
  | "newop"
  | "newwin"
  | "newfile"
  | "win"
  | "file"
  | "dispUnit"
  | "target"
  | "disp"
  | "targetCount"
  | "targetType"
  | "result"
  | "resultCount"
  | "resultType"
  | "assertions"
  | "lockType"
  | "offset"
  | "mode"
  | "filetype";

type ListField =
  | "handles"
  | "statuses"
  | "indices"
  | "counts"
  | "sendcounts"
  | "senddispls"
  | "sendtypes"
  | "recvcounts"
  | "recvdispls"
  | "recvtypes"
  | "members"
  | "remote"
  | "sources"
  | "destinations"
  | "dims"
  | "periods"
  | "remain"
  | "ends"
  | "edges"
  | "from"
  | "to"
  | "lengths"
  | "displs"
  | "types"
  | "starts"
  | "distribs"
  | "grid"
  | "unusedStack"
  | "parts";

/** A call's fields by their names in ../calls.ts. It has only its own. */
export type Fields = Record<NumberField, number> &
  Record<ListField, number[] | null> & { name: string; path: string; preview: Uint8Array };

/** `repeatable` holds the latest of those fields. With `isAgain` they are taken from there. */
export type FieldReader = (reader: RecordReader, into: Fields, repeatable?: number[], isAgain?: boolean) => void;

/** Reads the fields that a CALL record names, such as "count:repeatable handles:list". */
export function fieldReader(layout: string): FieldReader {
  const words = layout.split(" ").filter((word) => word !== "");
  const names = words.map((word) => word.split(":")[0]);
  const kinds = words.map((word) => ["repeatable", "list", "bytes", "text"].indexOf(word.split(":")[1]));
  if (names.some((name) => name.startsWith("_"))) throw new TraceError("a call has a field with a bad name");
  return (reader, into, repeatable = [], isAgain = false) => {
    const fields = into as Record<string, unknown>;
    for (let i = 0; i < names.length; i++) {
      const kind = kinds[i];
      if (kind === 0 && !isAgain) repeatable[i] = reader.number();
      if (kind <= 0) fields[names[i]] = kind === 0 ? repeatable[i] : reader.number();
      else fields[names[i]] = kind === 1 ? reader.list() : kind === 2 ? reader.data() : reader.text();
    }
  };
}
