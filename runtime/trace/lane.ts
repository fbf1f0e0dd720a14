/** One thread of one rank. The lane of a rank's main thread equals its world rank. */
export type Lane = number;

const RANK_BITS = 16;

export function laneOf(rank: number, thread: number): Lane {
  return (thread << RANK_BITS) | rank;
}

export function rankOf(lane: Lane): number {
  return lane & ((1 << RANK_BITS) - 1);
}

/** 0 for the main thread; the others count from 1 in the order that their rank started them. */
export function threadOf(lane: Lane): number {
  return lane >>> RANK_BITS;
}

/** Keeps a lane positive in 32 bits. */
export const MAX_THREAD_NUMBER = (1 << (31 - RANK_BITS)) - 1;
