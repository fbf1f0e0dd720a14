// The memory that pending requests own. Touching it is recorded as a conflict, for the checks to report.
import { run } from "../core/run";
import { checksum } from "./bytes";
import { ClaimIndex, type IndexEntry } from "./claim-index";
import { footprintsOf, overlap } from "./footprint";
import type { Region } from "./region";
import { returnStaging, takeStaging } from "./staging-buffers";

/** One pending operation's hold on one of its buffers. */
export interface Claim {
  readonly op: number;
  readonly regions: readonly Region[];
  readonly receiving: boolean;
  /** Null while it is in the short list, which holds all claims or none. */
  entries: IndexEntry<Claim>[] | null;
  /** Its bytes when the operation started, or their checksum. Null where they may rightly change. */
  before: Uint8Array | number | null;
  /** An overlap has been recorded, and the change that follows from it is no second fault. */
  overlapped: boolean;
  /** What the buffer held before `check` filled it with another byte. */
  unpoisoned: Uint8Array[] | null;
}

/** Comparing with each of this many claims is quicker than keeping an index. */
const SHORT_LIST = 16;
/** Comparing with a copy is several times quicker than a checksum, which serves once the copies take this much. */
const MAX_COPIED_BYTES = 1 << 26;

const { compare } = Buffer;

function checksumOf(regions: readonly Region[]): number {
  return regions.reduce((seed, region) => checksum(region.packed(), seed), 1);
}

export class Claims {
  /** While this is 0, blocking calls have nothing to check. */
  count = 0;
  private readonly shortList: Claim[] = [];
  private readonly sends = new ClaimIndex<Claim>();
  private readonly receives = new ClaimIndex<Claim>();
  private copiedBytes = 0;

  /** A claim that shares bytes with the regions, where either receives. */
  overlapping(regions: readonly Region[], receiving: boolean): Claim | null {
    const { shortList } = this;
    for (let i = 0; i < shortList.length; i++) {
      const claim = shortList[i];
      if (!receiving && !claim.receiving) continue;
      for (let k = 0; k < regions.length; k++) if (overlap(regions[k], claim.regions[0])) return claim;
    }
    return this.count > shortList.length ? this.findIndexed(regions, receiving) : null;
  }

  /** Records a conflict if the buffer of `op` overlaps a claim and either receives. True when it does. */
  check(op: number, regions: readonly Region[], receiving: boolean): boolean {
    const claim = this.count > 0 ? this.overlapping(regions, receiving) : null;
    if (claim === null) return false;
    claim.overlapped = true;
    run.recorder.note({ kind: "buffer-conflict", op: claim.op, other: op });
    run.host.checkpoint();
    return true;
  }

  /**
   * Checks the buffer and holds it. It is `watched` for changes where the engine will not write to it. With
   * `mayPoison` the operation does not read it either, and `check` may fill it with another byte meanwhile.
   */
  claim(op: number, regions: readonly Region[], receiving: boolean, watched: boolean, mayPoison = false): Claim {
    const isWatched = !this.check(op, regions, receiving) && watched;
    const unpoisoned = isWatched && mayPoison ? poison(regions, run.host.poison?.(op)) : null;
    const claim = this.hold(op, regions, receiving, isWatched);
    claim.unpoisoned = unpoisoned;
    return claim;
  }

  /** As `claim`, for a buffer that has been checked. */
  hold(op: number, regions: readonly Region[], receiving: boolean, watched: boolean): Claim {
    const claim: Claim = { op, regions, receiving, entries: null, before: null, overlapped: false, unpoisoned: null };
    const single = regions.length === 1;
    const { shortList } = this;
    if (single && this.count === shortList.length && this.count < SHORT_LIST) shortList.push(claim);
    else for (const each of [...shortList.splice(0), claim]) this.index(each);
    this.count++;
    if (!watched) return claim;
    if (single && this.copiedBytes + regions[0].size <= MAX_COPIED_BYTES) {
      const copy = takeStaging(regions[0].size);
      regions[0].packInto(copy);
      this.copiedBytes += copy.length;
      claim.before = copy;
    } else {
      claim.before = checksumOf(regions);
    }
    return claim;
  }

  /** Records a conflict if the buffer has changed since it was claimed. */
  verify({ op, regions, before, overlapped }: Claim): void {
    if (before === null || overlapped) return;
    if (typeof before === "number" ? before === checksumOf(regions) : holds(regions[0], before)) return;
    run.recorder.note({ kind: "buffer-conflict", op });
    run.host.checkpoint();
  }

  release(claim: Claim): void {
    const { shortList } = this;
    const { entries, before, unpoisoned } = claim;
    this.count--;
    if (entries === null) {
      // The order stays, so that a conflict names the oldest claim.
      for (let i = shortList.indexOf(claim) + 1; i < shortList.length; i++) shortList[i - 1] = shortList[i];
      shortList.pop();
    } else {
      for (const entry of entries) (claim.receiving ? this.receives : this.sends).remove(entry);
    }
    if (before !== null && typeof before !== "number") {
      this.copiedBytes -= before.length;
      returnStaging(before);
      claim.before = null;
    }
    if (unpoisoned !== null) for (const [i, bytes] of unpoisoned.entries()) claim.regions[i].unpack(bytes);
  }

  private index(claim: Claim): void {
    const index = claim.receiving ? this.receives : this.sends;
    claim.entries = footprintsOf(claim.regions).map((footprint) => index.add(claim, footprint));
  }

  private findIndexed(regions: readonly Region[], receiving: boolean): Claim | null {
    for (const footprint of footprintsOf(regions)) {
      const claim = this.receives.overlapping(footprint) ?? (receiving ? this.sends.overlapping(footprint) : null);
      if (claim) return claim;
    }
    return null;
  }
}

function holds(region: Region, packed: Uint8Array): boolean {
  if (region.view !== null) return compare(region.view, packed) === 0;
  const now = takeStaging(region.size);
  region.packInto(now);
  const same = compare(now, packed) === 0;
  returnStaging(now);
  return same;
}

/** Returns what the regions held before. */
function poison(regions: readonly Region[], byte: number | undefined): Uint8Array[] | null {
  if (byte === undefined) return null;
  const before = regions.map((region) => region.copy());
  for (const region of regions) region.unpack(new Uint8Array(region.size).fill(byte));
  return before;
}
