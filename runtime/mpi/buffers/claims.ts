// The memory that pending requests own. Touching it is recorded as a conflict, for the checks to report.
import { run } from "../core/run";
import { checksum } from "./bytes";
import { type Footprint, footprintsOf } from "./footprint";
import { type Interval, IntervalTree } from "./interval-tree";
import type { Region } from "./region";

/** One pending operation's hold on one of its buffers. */
export interface Claim {
  readonly op: number;
  readonly regions: readonly Region[];
  readonly receiving: boolean;
  readonly stakes: Stake[];
  /** Of the bytes when the operation started; null where they may rightly change, or a conflict is known. */
  checksum: number | null;
}

/** A claim's part in one ArrayBuffer. */
interface Stake {
  readonly claim: Claim;
  readonly footprint: Footprint;
  intervals: Interval<Stake>[];
}

/** A look-up may meet this many stakes that only interleave with it, for each of its runs. */
const NEAR_MISSES_PER_RUN = 16;

/** The stakes of one direction in one ArrayBuffer: by their spans, or run by run once too many of those cross. */
class Ledger {
  readonly stakes = new Set<Stake>();
  private tree = new IntervalTree<Stake>();
  private byRun = false;

  add(stake: Stake): void {
    const { footprint } = stake;
    this.stakes.add(stake);
    if (this.byRun) {
      const { starts, ends } = footprint.runs();
      stake.intervals = Array.from(starts, (start, i) => this.tree.add(start, ends[i], stake));
    } else {
      stake.intervals = [this.tree.add(footprint.start, footprint.end, stake)];
    }
  }

  remove(stake: Stake): void {
    this.stakes.delete(stake);
    for (const interval of stake.intervals) this.tree.remove(interval);
  }

  overlapping(footprint: Footprint): Stake | null {
    if (this.byRun) {
      const { starts, ends } = footprint.runs();
      let found: Stake | null = null;
      for (let i = 0; i < starts.length && !found; i++) found = this.tree.find(starts[i], ends[i], () => true);
      return found;
    }
    let met = 0;
    const found = this.tree.find(footprint.start, footprint.end, (stake) => {
      met++;
      return stake.footprint.overlaps(footprint);
    });
    if (met > NEAR_MISSES_PER_RUN * footprint.runCount) {
      this.byRun = true;
      this.tree = new IntervalTree();
      for (const stake of this.stakes) this.add(stake);
    }
    return found;
  }
}

function checksumOf(regions: readonly Region[]): number {
  return regions.reduce((seed, region) => checksum(region.packed(), seed), 1);
}

const SHORT_RECEIVE_BYTES = 1 << 18;
/** Watching costs a copy and two checksums, so a lane watches only so much in longer receives. */
const LONG_RECEIVES_BYTES = 1 << 26;

export class Claims {
  /** While this is 0, blocking calls have nothing to check. */
  count = 0;
  private readonly sends = new Map<ArrayBufferLike, Ledger>();
  private readonly receives = new Map<ArrayBufferLike, Ledger>();
  private allowanceBytes = LONG_RECEIVES_BYTES;

  /**
   * Whether a nonblocking receive is to land in the library's memory and reach the program's when it completes, so that
   * a change in between can only be the program's.
   */
  watchesReceive(bytes: number): boolean {
    if (bytes <= SHORT_RECEIVE_BYTES) return true;
    if (bytes > this.allowanceBytes) return false;
    this.allowanceBytes -= bytes;
    return true;
  }

  /** Records a conflict if the buffer of `op` overlaps a claim and either receives. True when it does. */
  check(op: number, regions: readonly Region[], receiving: boolean): boolean {
    return this.count > 0 && this.conflicts(op, footprintsOf(regions), receiving);
  }

  /** Checks the buffer and holds it. It is `watched` for changes where the engine will not write to it. */
  claim(op: number, regions: readonly Region[], receiving: boolean, watched: boolean): Claim {
    const footprints = footprintsOf(regions);
    const clean = this.count === 0 || !this.conflicts(op, footprints, receiving);
    const claim: Claim = {
      op,
      regions,
      receiving,
      stakes: [],
      checksum: watched && clean ? checksumOf(regions) : null,
    };
    const ledgers = receiving ? this.receives : this.sends;
    for (const footprint of footprints) {
      const stake: Stake = { claim, footprint, intervals: [] };
      const ledger = ledgers.get(footprint.buffer) ?? new Ledger();
      if (ledger.stakes.size === 0) ledgers.set(footprint.buffer, ledger);
      ledger.add(stake);
      claim.stakes.push(stake);
    }
    this.count++;
    return claim;
  }

  /** Records a conflict if the buffer has changed since it was claimed. */
  verify(claim: Claim): void {
    if (claim.checksum === null || claim.checksum === checksumOf(claim.regions)) return;
    run.recorder.note({ kind: "buffer-conflict", op: claim.op });
    run.host.checkpoint();
  }

  release(claim: Claim): void {
    const ledgers = claim.receiving ? this.receives : this.sends;
    for (const stake of claim.stakes) {
      const ledger = ledgers.get(stake.footprint.buffer) as Ledger;
      if (ledger.stakes.size === 1) ledgers.delete(stake.footprint.buffer);
      else ledger.remove(stake);
    }
    this.count--;
  }

  private conflicts(op: number, footprints: readonly Footprint[], receiving: boolean): boolean {
    for (const footprint of footprints) {
      const stake =
        this.receives.get(footprint.buffer)?.overlapping(footprint) ??
        (receiving ? this.sends.get(footprint.buffer)?.overlapping(footprint) : null);
      if (!stake) continue;
      // The change that follows from the overlap is no second fault.
      stake.claim.checksum = null;
      run.recorder.note({ kind: "buffer-conflict", op: stake.claim.op, other: op });
      run.host.checkpoint();
      return true;
    }
    return false;
  }
}
