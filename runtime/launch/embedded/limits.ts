// What an embedded job may ask for. Each limit is checked before anything is allocated for it.
import { createBuffers, MAX_RANKS, type SharedBuffers } from "../../engine/embedded/shared/memory";
import { addressSpaceAdvice, addressSpaceLimit, freeAddressSpace } from "../../support/address-space";
import { LaunchError } from "../../support/launch-error";

const MIB = 2 ** 20;
/** Under a limit on address space, a worker reserves this for its machine code. V8's default is 128 MiB or more. */
const CODE_RANGE_MIB = 24;
/** Its code, its stack and the first pages of its heap. */
const WORKER_BYTES = (CODE_RANGE_MIB + 40) * MIB;
/** For the matching tables, the messages and the supervisor. */
const RESERVE_BYTES = 512 * MIB;

export function checkRankCount(ranks: number): void {
  if (Number.isInteger(ranks) && ranks >= 1 && ranks <= MAX_RANKS) return;
  throw new LaunchError(`cannot run ${ranks} ranks: the embedded engine runs from 1 to ${MAX_RANKS}`);
}

/** V8 would end the whole process if a worker found no room. */
export function hasRoomForWorkers(count: number): boolean {
  return count <= 0 || freeAddressSpace() >= count * WORKER_BYTES + RESERVE_BYTES;
}

export function noRoomForWorkers(): LaunchError {
  return new LaunchError(`there is no room to start the ranks. ${addressSpaceAdvice()}`);
}

export function codeRangeLimit(): { codeRangeSizeMb?: number } {
  return Number.isFinite(addressSpaceLimit()) ? { codeRangeSizeMb: CODE_RANGE_MIB } : {};
}

/** Under a limit on address space, messages get a share of what is left, and the ranks' own data the rest. */
export function allocateBuffers(ranks: number): SharedBuffers {
  try {
    return createBuffers(ranks, Math.max(16 * MIB, (freeAddressSpace() - ranks * WORKER_BYTES) / 4));
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    const advice = addressSpaceAdvice() ?? "Close other programs, or use fewer ranks.";
    throw new LaunchError(`cannot reserve the memory that the ranks share. ${advice}`);
  }
}
