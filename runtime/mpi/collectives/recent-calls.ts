import type { CommState } from "../communicators/comm-state";
import { STATE } from "../core/described";
import { Op } from "./op";
import { areAlike, copyIn, newStandIns } from "./stand-ins";

const REMEMBERED = 4;
/** A longer array is not kept from the garbage collector, and gains little. */
const REMEMBERED_BYTES = 1 << 22;

interface Entry<Prepared> {
  comm: CommState;
  args: readonly unknown[];
  lengths: readonly number[];
  prepared: Prepared;
}

/** What has been made of a collective's latest arguments. A loop passes the same ones over and over. */
export class RecentCalls<Prepared> {
  private readonly entries: Entry<Prepared>[] = [];
  private readonly ownArguments = new WeakSet<readonly unknown[]>();
  private oldest = 0;

  find(comm: CommState, args: readonly unknown[]): Prepared | null {
    const { entries } = this;
    for (let i = 0; i < entries.length; i++) {
      if (entries[i].comm === comm && isSame(args, entries[i])) return entries[i].prepared;
    }
    return null;
  }

  /** For arguments that `find` does not know, but that are like recent ones: others, which hold the same data. */
  standInsFor(comm: CommState, args: readonly unknown[]): readonly unknown[] | null {
    const { entries, ownArguments } = this;
    let isAlike = false;
    for (let i = 0; i < entries.length; i++) {
      const entry = entries[i];
      if (entry.comm !== comm || !areAlike(args, entry.args)) continue;
      if (ownArguments.has(entry.args)) return copyIn(args, entry.args) ? entry.args : null;
      isAlike = true;
    }
    if (!isAlike) return null;
    const standIns = newStandIns(args);
    ownArguments.add(standIns);
    return copyIn(args, standIns) ? standIns : null;
  }

  /** Keeps only what cannot go stale: the arguments cannot change, and the blocks that are `sent` are no copies. */
  offer(comm: CommState, args: readonly unknown[], sent: readonly Uint8Array[], prepared: Prepared): void {
    const isView = ({ buffer }: Uint8Array): boolean =>
      args.some((arg) => ArrayBuffer.isView(arg) && arg.buffer === buffer);
    if (!args.every(isSteady) || !sent.every(isView)) return;
    this.entries[this.oldest] = { comm, args, lengths: args.map(lengthOf), prepared };
    this.oldest = (this.oldest + 1) % REMEMBERED;
  }
}

function isSteady(arg: unknown): boolean {
  if (ArrayBuffer.isView(arg)) return arg.byteLength <= REMEMBERED_BYTES;
  return typeof arg !== "object" || arg === null || (arg instanceof Op && !arg[STATE].user);
}

/** An array's changes when its memory is resized or transferred. -1 for anything else. */
function lengthOf(arg: unknown): number {
  return ArrayBuffer.isView(arg) ? arg.byteLength : -1;
}

function isSame(given: readonly unknown[], { args, lengths }: Entry<unknown>): boolean {
  for (let i = 0; i < args.length; i++) {
    if (given[i] !== args[i] || (lengths[i] >= 0 && (args[i] as ArrayBufferView).byteLength !== lengths[i]))
      return false;
  }
  return true;
}
