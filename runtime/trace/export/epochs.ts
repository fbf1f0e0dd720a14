// Follows a rank's window calls just far enough to draw them. Whether they are right is for the model to say.
import type { EventOf } from "../events";

export interface Epoch {
  /** "fence", "exclusive lock on rank 2". */
  name: string;
  window: number;
  startNs: number;
  endNs: number;
}

type Sync = EventOf<"window-sync">;

/** One rank's epochs. */
export class Epochs {
  /** By the handle of a window: the world ranks of its members. */
  readonly members = new Map<number, readonly number[]>();
  private readonly open = new Map<string, Omit<Epoch, "endNs">>();

  /** Call it when a synchronisation has returned without an error. Returns the epoch that it closes. */
  synchronised(call: Sync, timeNs: number): Epoch | null {
    const key = `${call.win} ${slotOf(call)}`;
    const closed = this.open.get(key);
    const name = openedBy(call);
    if (name) this.open.set(key, { name, window: call.win, startNs: timeNs });
    else this.open.delete(key);
    // The last fence opens no epoch.
    return closed && call.sync !== "free" ? { ...closed, endNs: timeNs } : null;
  }

  /** Those that are still open when the trace ends. */
  unfinished(endNs: number): Epoch[] {
    return [...this.open.values()].map((epoch) => ({ ...epoch, endNs }));
  }
}

/** Equal for the calls that open and close one epoch. */
function slotOf(call: Sync): string {
  if (call.sync === "lock" || call.sync === "unlock") return `lock ${call.target}`;
  const slots: Record<string, string> = { free: "fence", wait: "post", complete: "start" };
  return slots[call.sync] ?? call.sync;
}

function openedBy(call: Sync): string | null {
  switch (call.sync) {
    case "fence":
      return call.assertions?.includes("nosucceed") ? null : "fence epoch";
    case "post":
      return "exposure epoch";
    case "start":
      return "access epoch";
    case "lock":
      return `${call.exclusive ? "exclusive" : "shared"} lock on ${call.target === undefined ? "all ranks" : `rank ${call.target}`}`;
    default:
      return null;
  }
}
