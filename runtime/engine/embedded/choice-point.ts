import type { Lane } from "../../trace/lane";

/** A place where a held run can go more than one way. */
export interface ChoicePoint {
  lane: Lane;
  /** A wildcard receive, a wildcard probe, or a wait or test for any of several requests. */
  kind: "receive" | "probe" | "any";
  /** With `lane` and `kind`, the same in every run that gets here: the receive's `op`, or else a count of such points. */
  key: number;
  /** What can be taken now, ascending and never empty: senders' ranks in the communicator, or indices of requests. */
  options: readonly number[];
}
