// What every lane can read about deaths and what followed from them.
import { EngineError } from "../../engine";
import { ringAll } from "./inbox";
import { lock, unlock } from "./lock";
import { DEAD, DOOM_COUNT, DOOM_LOCK, DOOM_TABLE, FAULTS, MAX_DOOMED, type Memory } from "./memory";

/** In the table of doomed contexts, in place of the first collective that cannot finish. */
export const REVOKED = -1;

export function killRank(memory: Memory, rank: number): void {
  Atomics.store(memory.control, memory.rankAt(rank) + DEAD, 1);
  announce(memory);
}

/** Tells all members that the context's collectives from this one on cannot finish, or that it is REVOKED. */
export function doom(memory: Memory, epoch: number, fromSequence: number): void {
  const { control } = memory;
  if (doomedFrom(memory, epoch) <= fromSequence) return;
  lock(control, DOOM_LOCK);
  const count = control[DOOM_COUNT];
  const at = DOOM_TABLE + 2 * (count % MAX_DOOMED);
  control[at] = epoch;
  control[at + 1] = fromSequence;
  Atomics.store(control, DOOM_COUNT, count + 1);
  unlock(control, DOOM_LOCK);
  announce(memory);
}

/** Infinity for a context that is sound. */
export function doomedFrom(memory: Memory, epoch: number): number {
  const { control } = memory;
  let from = Number.POSITIVE_INFINITY;
  for (let entry = Math.min(MAX_DOOMED, Atomics.load(control, DOOM_COUNT)) - 1; entry >= 0; entry--) {
    if (control[DOOM_TABLE + 2 * entry] === epoch) from = Math.min(from, control[DOOM_TABLE + 2 * entry + 1]);
  }
  return from;
}

export function procFailed(worldRanks: readonly number[]): EngineError {
  const who = worldRanks.length === 1 ? `world rank ${worldRanks[0]} has` : `world ranks ${worldRanks.join(", ")} have`;
  return new EngineError("MPI_ERR_PROC_FAILED", `${who} failed`);
}

export function revoked(): EngineError {
  return new EngineError("MPI_ERR_REVOKED", "the communicator has been revoked");
}

function announce(memory: Memory): void {
  Atomics.add(memory.control, FAULTS, 1);
  ringAll(memory);
}
