import type { Failure } from "../../trace/events";
import type { Lane } from "../../trace/lane";
import { siteOfStack } from "../../trace/sites";
import type { Fault, Party } from "../fault";
import type { LiveLane } from "../model/live";
import type { Call } from "../model/types";
import { formatLanes } from "../text";
import type { Advice } from "../wording";

const MAX_MESSAGE_LINES = 20;
/** A tracer records these as exceptions, though no program can catch them. */
const RUNTIME_REPORT = /^(Fortran runtime error|\w+Sanitizer)/;

const SIGNALS: Readonly<Record<string, [meaning: string, help: string]>> = {
  SIGSEGV: ["a segmentation fault", "look for an index out of range, or a pointer that is null or freed."],
  SIGBUS: ["a bus error", "look for a misaligned pointer, or a mapped file that is too short."],
  SIGFPE: ["an arithmetic error", "look for an integer division by zero."],
  SIGABRT: ["an abort", "the rank's standard error says why: a failed assertion, or a damaged heap."],
  SIGILL: [
    "an illegal instruction",
    "look for a function that ends without a return, or a build for another processor.",
  ],
};
const STACK_OVERFLOW = [
  "a stack overflow",
  "allocate large local arrays instead, or look for a recursion that never ends; `ulimit -s` sets the limit.",
];

/**
 * A rank ends by an uncaught exception, a signal, an abort, a non-zero exit or lack of memory. `call` is the MPI call
 * that a traced program is inside.
 */
export function rankFailed(
  lane: LiveLane,
  failure: Exclude<Failure, { kind: "injected" | "mpi-error" }>,
  call: Call | null,
  timeNs: number,
): Fault {
  const top = failure.kind === "out-of-memory" ? null : (siteOfStack(failure.frames) ?? call?.site ?? null);
  // After a return from `main`, the stack shows no line of the program.
  const own = failure.kind === "exit" && top?.line === 0 && lane.lastCall?.site?.line ? null : top;
  const site = own ?? (failure.kind === "exception" ? null : (lane.lastCall?.site ?? null));
  const fault = (name: string, label: string, event: string, notes: string[], help?: Advice): Fault => {
    const messageFor = (lanes: readonly Lane[]): string => `${formatLanes(lanes)} ${event}`;
    const party: Party = { lane: lane.lane, name, site, label: own ? label : "its last MPI call", call: null, timeNs };
    const message = messageFor([lane.lane]);
    return { rule: "rank-failed", message, messageFor, parties: [party], notes, help, cause: site ? undefined : event };
  };
  switch (failure.kind) {
    case "exception": {
      const [headline, ...rest] = String(failure.message).split("\n");
      const notes = rest.slice(0, MAX_MESSAGE_LINES);
      const label = headline.slice(0, 100);
      const thrown = RUNTIME_REPORT.test(headline)
        ? fault(
            "stop",
            label,
            `stopped with ${headline}`,
            notes,
            String(failure.help ?? "the rank's standard error has the full report."),
          )
        : fault(
            "throw",
            label,
            `threw ${headline}`,
            [...notes, "An uncaught exception ends the whole job."],
            String(failure.help ?? "fix its cause, or catch it on that rank."),
          );
      // Ranks may throw different things from one line, so the message is the first one's.
      const others = (lanes: readonly Lane[]): string =>
        lanes.length > 1 ? `, and ${formatLanes(lanes.slice(1))} failed likewise` : "";
      return { ...thrown, messageFor: (lanes) => thrown.message + others(lanes) };
    }
    case "abort":
      return fault("MPI_Abort", `code ${failure.code}`, `aborted the job with code ${failure.code}`, [
        "MPI_Abort ends every rank, wherever it is.",
      ]);
    case "exit": {
      const notes = ["A rank that exits with a code other than 0 fails the whole job."];
      const exited = fault("exit", `code ${failure.code}`, `exited with code ${failure.code}`, notes);
      return { ...exited, isFromLibrary: call !== null };
    }
    case "signal": {
      const signal = String(failure.signal);
      const usual = Object.hasOwn(SIGNALS, signal) ? SIGNALS[signal] : [];
      const [meaning, advice] = failure.isStackFull ? STACK_OVERFLOW : usual;
      const event = `${meaning ? `crashed with ${meaning} (${signal})` : `ended by ${signal}`}${call ? ` inside ${call.name}` : ""}`;
      const label =
        failure.address === undefined ? signal : `${signal} at address 0x${Number(failure.address).toString(16)}`;
      const inside = "check that each buffer holds its count of its datatype, and that each pointer argument is valid.";
      const leftOver = "free every window, and complete every request, before {MPI_Finalize}.";
      const isBadPointer = call && signal === "SIGSEGV" && !failure.isStackFull;
      const help = call?.name === "MPI_Finalize" ? leftOver : isBadPointer ? inside : advice;
      const crashed = fault(call?.name ?? signal, label, event, [], help);
      return { ...crashed, isFromLibrary: call !== null };
    }
    default:
      return fault(lane.lastCall?.name ?? "exit", "", "ran out of memory", [], {
        typescript: "look for a list or a map that grows without end, or keep large data in typed arrays.",
        other: "look for memory that is allocated in a loop and never released.",
      });
  }
}
