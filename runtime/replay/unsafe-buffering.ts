import type { Finding } from "../analysis/report";

/** Rewords the deadlock of a run without buffering that does not hang with it. Other findings stay as they are. */
export function asUnsafeBuffering(finding: Finding): Finding {
  if (finding.rule !== "deadlock") return finding;
  return {
    ...finding,
    rule: "unsafe-buffering",
    message: `these calls complete only with buffering; without it, ${finding.message}`,
    notes: [
      ...finding.notes,
      "MPI may make any standard send wait for its receive, and any collective wait for all its members.",
    ],
    help: "reorder these calls so that none relies on buffering, or use isend or sendrecv.",
  };
}
