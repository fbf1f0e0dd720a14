import type { Finding } from "../analysis/report";

/** Rewords the deadlock of a run without buffering whose matches finish with it. Other findings stay as they are. */
export function asUnsafeBuffering(finding: Finding): Finding {
  if (finding.rule !== "deadlock") return finding;
  return {
    ...finding,
    rule: "unsafe-buffering",
    message: `the program finishes only with buffering; without it, ${finding.message}`,
    notes: [
      ...finding.notes,
      "MPI may make any standard send wait for its receive, and any collective wait for all its members.",
    ],
    help: "reorder these calls so that none relies on buffering, or use isend or sendrecv.",
  };
}
