import type { Failure } from "../../trace/events";
import type { Lane } from "../../trace/lane";
import type { Fault, Party } from "../fault";
import type { LiveLane } from "../model/live";
import { formatLanes, formatSite } from "../text";

const MAX_CALLERS = 4;

/** A rank ends by an uncaught exception, an abort, a non-zero exit or lack of memory. */
export function rankFailed(
  lane: LiveLane,
  failure: Exclude<Failure, { kind: "injected" | "mpi-error" }>,
  timeNs: number,
): Fault {
  const fault = (name: string, label: string, deed: string, notes: string[], help?: string): Fault => {
    const messageFor = (lanes: readonly Lane[]): string => `${formatLanes(lanes)} ${deed}`;
    const site = failure.kind === "out-of-memory" ? (lane.lastCall?.site ?? null) : (failure.frames[0] ?? null);
    const party: Party = { lane: lane.lane, name, site, label, call: null, timeNs };
    const message = messageFor([lane.lane]);
    return { rule: "rank-failed", message, messageFor, parties: [party], notes, help, cause: site ? undefined : deed };
  };
  switch (failure.kind) {
    case "exception": {
      const [headline, ...rest] = String(failure.message).split("\n");
      const notes = [...rest.slice(0, 20), ...callersOf(failure), "An uncaught exception ends the whole job."];
      const thrown = fault(
        "throw",
        headline.slice(0, 100),
        `threw ${headline}`,
        notes,
        String(failure.help ?? "mend its cause, or catch it on that rank."),
      );
      // Ranks may throw different things from one line, so the first speaks for itself.
      const others = (lanes: readonly Lane[]): string =>
        lanes.length > 1 ? `, and ${formatLanes(lanes.slice(1))} failed likewise` : "";
      return { ...thrown, messageFor: (lanes) => thrown.message + others(lanes) };
    }
    case "abort":
      return fault("MPI_Abort", `code ${failure.code}`, `aborted the job with code ${failure.code}`, [
        ...callersOf(failure),
        "MPI_Abort ends every rank, wherever it is.",
      ]);
    case "exit":
      return fault("exit", `code ${failure.code}`, `exited with code ${failure.code}`, [
        ...callersOf(failure),
        "A rank that exits with a code other than 0 fails the whole job.",
      ]);
    case "signal":
      return fault("signal", String(failure.signal), `was killed by ${failure.signal}`, callersOf(failure));
    default:
      return fault(
        lane.lastCall?.name ?? "exit",
        "its last MPI call",
        "ran out of memory",
        [],
        "look for a list or a map that grows without end, or keep large data in typed arrays.",
      );
  }
}

/** The user's frames around the one that failed. */
export function callersOf({ frames }: Extract<Failure, { frames: unknown }>): string[] {
  const callers = frames.slice(1, 1 + MAX_CALLERS).map(formatSite);
  return callers.length > 0 ? [`Called from ${callers.join(", from ")}.`] : [];
}
