// A file view: the bytes that a rank sees of a file, as one row of etypes.

import { walk } from "../../trace/rules/type-walk";
import { between, integer } from "../core/arguments";
import { counted } from "../core/described";
import { type MPIError, mpiError } from "../core/errors";
import { typeOf } from "../datatypes/datatype";
import type { TypeMap } from "../datatypes/type-map";
import type { TypeState } from "../datatypes/type-state";

export class View {
  readonly etype: TypeMap;
  readonly filetype: TypeMap;
  readonly etypeLabel: string;

  constructor(
    readonly disp: number,
    etype: TypeState,
    filetype: TypeState,
  ) {
    this.etype = etype.map;
    this.filetype = filetype.map;
    this.etypeLabel = etype.label;
  }

  /** Checks the arguments of MPI_File_set_view. */
  static of(byteDispl: unknown, givenEtype: unknown, givenFiletype: unknown, writable: boolean): View {
    const disp = integer(byteDispl, "byteDispl", between(0));
    const etype = typeOf(givenEtype, "etype").usable();
    const filetype = typeOf(givenFiletype ?? givenEtype, "filetype").usable();
    if (etype.map.size === 0) throw unfit(etype, "has no data, so it cannot be an etype");
    if (filetype.map.size % etype.map.size !== 0 || !hasOnlyElementsOf(filetype.map, etype.map)) {
      throw unfit(filetype, `is not made of the etype ${etype.label}`);
    }
    if (filetype.map.size > 0 && filetype.map.extent <= 0) throw unfit(filetype, "has no positive extent");
    let [lastStart, lastEnd] = [0, 0];
    walk(filetype.map, 0, 1, (start, length, count, stride) => {
      if (start < lastStart || (count > 1 && stride < 0)) {
        throw unfit(filetype, "has displacements that are negative or go backwards");
      }
      if (writable && (start < lastEnd || (count > 1 && stride < length))) {
        throw unfit(filetype, "names some bytes more than once, but the file is open for writing");
      }
      lastStart = start + (count - 1) * stride;
      lastEnd = lastStart + length;
      return true;
    });
    return new View(disp, etype, filetype);
  }

  /** How many etypes these bytes are. Throws unless that is a whole number. */
  etypesIn(bytes: number): number {
    if (bytes % this.etype.size === 0) return bytes / this.etype.size;
    const message = `the buffer has ${counted(bytes, "byte")}, which is no whole number of the etype ${this.etypeLabel}`;
    const help = "read and write items of the etype that setView has named.";
    throw mpiError("MPI_ERR_TYPE", message, { rule: "type-mismatch", help });
  }

  /**
   * Visits the runs of the file that hold `bytes` of data from the etype at `offset`, until `visit` returns false.
   * `done` counts the bytes before each run.
   */
  forEachRun(offset: number, bytes: number, visit: (position: number, length: number, done: number) => boolean): void {
    const { size, extent } = this.filetype;
    if (bytes === 0 || size === 0) return;
    let skip = (offset * this.etype.size) % size;
    const first = (offset * this.etype.size - skip) / size;
    let done = 0;
    walk(
      this.filetype,
      this.disp + first * extent,
      Math.ceil((skip + bytes) / size),
      (start, length, count, stride) => {
        const skipped = Math.min(count, Math.floor(skip / length));
        skip -= skipped * length;
        for (let i = skipped; i < count; i++) {
          const taken = Math.min(length - skip, bytes - done);
          if (!visit(start + i * stride + skip, taken, done)) return false;
          skip = 0;
          done += taken;
          if (done === bytes) return false;
        }
        return true;
      },
    );
  }

  /** The offset of the first etype that starts at or after this byte of the file. */
  offsetAt(position: number): number {
    const startOf = (offset: number): number => {
      let start = Number.POSITIVE_INFINITY;
      this.forEachRun(offset, 1, (at) => {
        start = at;
        return false;
      });
      return start;
    };
    let [low, high] = [0, 1];
    while (startOf(high) < position) high *= 2;
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if (startOf(middle) < position) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

/** Anything can be made of bytes. */
function hasOnlyElementsOf(filetype: TypeMap, etype: TypeMap): boolean {
  return etype.description === "BYTE" || (filetype.basics & ~etype.basics) === 0;
}

function unfit({ label, createdBy }: TypeState, problem: string): MPIError {
  return mpiError("MPI_ERR_TYPE", `${label} ${problem}`, {
    rule: "invalid-argument",
    related: createdBy ? [createdBy] : [],
    help: "a filetype consists of etypes and holes, at displacements that start at 0 or more and never decrease.",
  });
}
