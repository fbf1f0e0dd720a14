import { mpiError } from "../core/errors";
import { digestOf } from "../core/hash";

const SLOTS = 1 << 18;

/** Counts events by name for a whole rank. It moves to shared memory when the rank starts its first thread. */
export class RankCounters {
  private readonly counts = new Map<string, number>();

  /** `table` has two words a slot: a name's hash, and its count. */
  constructor(private table: BigUint64Array | null = null) {}

  /** How often the name has been counted before. */
  next(name: string): number {
    if (this.table) return Number(Atomics.add(this.table, countAt(this.table, name), 1n));
    const count = this.counts.get(name) ?? 0;
    this.counts.set(name, count + 1);
    return count;
  }

  share(): BigUint64Array {
    if (!this.table) {
      const table = new BigUint64Array(new SharedArrayBuffer(16 * SLOTS));
      for (const [name, count] of this.counts) table[countAt(table, name)] = BigInt(count);
      this.table = table;
    }
    return this.table;
  }
}

function countAt(table: BigUint64Array, name: string): number {
  const hash = BigInt(`0x${digestOf(name)}`) | 1n;
  const home = Number(hash >> 40n);
  for (let step = 0; step < SLOTS; step++) {
    const at = 2 * ((home + step) % SLOTS);
    const owner = Atomics.compareExchange(table, at, 0n, hash);
    if (owner === 0n || owner === hash) return at + 1;
  }
  const calls = "createGroup, createIntercomm and shrink";
  throw mpiError("MPI_ERR_INTERN", `a rank with threads can call ${calls} with at most ${SLOTS} different arguments`);
}
