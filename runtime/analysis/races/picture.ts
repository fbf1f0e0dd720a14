import type { Lane } from "../../trace/lane";
import type { Call, Communicator } from "../model/types";
import type { Ranges } from "./byte-ranges";

export interface RaceSide {
  readonly lane: Lane;
  /** For a store, the rank's next MPI call. */
  readonly call: Call;
  /** "MPI_Put", "a store". */
  readonly name: string;
  readonly writes: boolean;
  /** Ascending. */
  readonly ranges: Ranges;
}

/** Two accesses to the same bytes. */
export interface RacePicture {
  readonly kind: "race";
  /** The window or the file. */
  readonly comm: Communicator;
  /** "rank 0's part of the window `win`", "the file out.bin". */
  readonly memory: string;
  /** The size of a window's part; null where it has none. */
  readonly bytes: number | null;
  /** The bytes in one displacement unit, or in one etype. */
  readonly unit: number;
  readonly sides: readonly [RaceSide, RaceSide];
  readonly common: Ranges;
}
