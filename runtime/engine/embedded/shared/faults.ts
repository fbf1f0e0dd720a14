// What every lane can read about deaths and what followed from them.
import { EngineError } from "../../engine";
import { notifyAllLanes } from "./inbox";
import { lock, unlock } from "./lock";
import { DEAD, FAILED_COUNT, FAILED_LOCK, FAILED_TABLE, FAULTS, MAX_FAILED_CONTEXTS, type Memory } from "./memory";

/** In the table of failed contexts, in place of the first collective that cannot finish. */
export const REVOKED = -1;

export function killRank(memory: Memory, rank: number): void {
  Atomics.store(memory.control, memory.rankAt(rank) + DEAD, 1);
  notifyOfFault(memory);
}

/** Tells all members that the context's collectives from this one on cannot finish, or that it is REVOKED. */
export function failContext(memory: Memory, epoch: number, fromSequence: number): void {
  const { control } = memory;
  if (failedFrom(memory, epoch) <= fromSequence) return;
  lock(control, FAILED_LOCK);
  const count = control[FAILED_COUNT];
  const at = FAILED_TABLE + 2 * (count % MAX_FAILED_CONTEXTS);
  control[at] = epoch;
  control[at + 1] = fromSequence;
  Atomics.store(control, FAILED_COUNT, count + 1);
  unlock(control, FAILED_LOCK);
  notifyOfFault(memory);
}

/** Infinity for a context that has not failed. */
export function failedFrom(memory: Memory, epoch: number): number {
  const { control } = memory;
  let from = Number.POSITIVE_INFINITY;
  for (let entry = Math.min(MAX_FAILED_CONTEXTS, Atomics.load(control, FAILED_COUNT)) - 1; entry >= 0; entry--) {
    if (control[FAILED_TABLE + 2 * entry] === epoch) from = Math.min(from, control[FAILED_TABLE + 2 * entry + 1]);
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

function notifyOfFault(memory: Memory): void {
  Atomics.add(memory.control, FAULTS, 1);
  notifyAllLanes(memory);
}
