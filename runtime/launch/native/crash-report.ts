// Explains a job whose processes have gone without their traces saying why.
import type { Model } from "../../analysis/model/model";
import type { Finding } from "../../analysis/report";
import { rankOf } from "../../trace/lane";

const QUOTED_LINES = 12;
const ASSERTION = /assert(ion)?\b.*fail|internal ABORT|Fatal error in|MPI_ERR_\w+|\*\*\* An error occurred/i;
const SIGNAL = /signal:? *\(?\d+|Signal:|segmentation fault|bus error|killed/i;
/** Frames of a native stack, and the launchers' general advice. */
const NOISE =
  /\[0x[0-9a-f]+\]|^\s*#?\d+:? +0x|CLEANING UP|YOU CAN IGNORE|FAQ page|typically refers|Primary job|Per user-direction/i;

/** `said` is what the launcher and the library have printed, and `end` how the launcher has ended. */
export function crashReport({ lanes }: Model, said: readonly string[], end: string): Finding {
  const lines = said.filter((line) => !NOISE.test(line));
  const telling = [ASSERTION, SIGNAL].flatMap((pattern) => lines.filter((line) => pattern.test(line)));
  const quoted = new Set([...new Set([...telling, ...lines.slice().reverse()])].slice(0, QUOTED_LINES));
  return {
    rule: "rank-failed",
    severity: "error",
    message: `a rank's process was killed or crashed, and the MPI job ended ${end}`,
    sites: lanes.flatMap(({ lane, call }) =>
      call?.site ? [{ callers: [], ...call.site, rank: rankOf(lane), call: call.name, label: "last seen here" }] : [],
    ),
    notes: lines.filter((line) => quoted.has(line)),
    help: helpFor(`${end}\n${lines.join("\n")}`),
  };
}

function helpFor(said: string): string {
  if (ASSERTION.test(said)) {
    return "the MPI library itself has stopped the job, for the reason that it gives above; another library or version may not";
  }
  if (/signal:? *\(?9\b|SIGKILL/i.test(said)) {
    return "something has killed the process: a user, the scheduler at one of its limits, or the system for lack of memory";
  }
  return "look for a fault in native code, in the MPI library or in an addon";
}
