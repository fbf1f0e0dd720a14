// The binary records of a lane's stream, in little-endian 32-bit words. Each is a whole number of 8-byte units, and
// starts with `type | words << 8`. docs/trace-format.md gives the layouts.
import type { Site } from "./events";

// Type 0 is padding.
export const ENTER = 1;
export const LEAVE = 2;
export const SEND = 3;
export const RECV = 4;
export const MATCH = 5;
export const AWAIT = 6;
export const COMPLETE = 7;
export const TAPE = 8;
/** The last or only piece of a note. */
export const NOTE = 9;
/** An earlier piece of a long note. */
export const NOTE_PART = 10;
/** A `collective` note that differs from one of the stream's latest only in its operation and preview. */
export const COLLECTIVE_AGAIN = 11;
/** A stream's `collective` notes take this many slots in turn. */
export const COLLECTIVE_SLOTS = 16;

export const TAPES = ["outcome", "clock"] as const;

/** Notes that name what later ENTER records refer to by number. They are not events. */
export type Definition = { kind: "define-call"; call: string } | ({ kind: "define-site" } & Site);

/** The words that hold this many bytes, rounded up to a whole unit. */
export function wordsFor(bytes: number): number {
  return ((bytes + 7) >> 3) << 1;
}

/** A trace that cannot be read further. The message is for the user. */
export class TraceError extends Error {}
