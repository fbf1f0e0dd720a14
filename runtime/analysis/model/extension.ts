import type { TraceEvent } from "../../trace/events";
import type { Lane } from "../../trace/lane";
import { hookOf } from "../hooks";
import type { LiveCall, LiveLane, LiveOperation } from "./live";
import type { Snapshot } from "./snapshot";
import type { Call } from "./types";
import type { Need } from "./waits";

/** A chapter of MPI that keeps state of its own, such as windows or files. Each hook runs after the model's own work. */
export interface ModelExtension {
  /** Every event but `enter`, `leave`, `send`, `recv`, `match`, `await`, `complete`, `collective` and `tape`. */
  note?(lane: LiveLane, event: TraceEvent): void;
  started?(operation: LiveOperation): void;
  completed?(operation: LiveOperation): void;
  /** The call's lists are emptied after this. */
  left?(call: LiveCall): void;
  /** What the lane's current call, or its failed poll, lacks. It must get all of these. */
  needsOf?(snapshot: Snapshot, lane: Lane, call: Call): Need[];
}

export type ExtensionHooks = Pick<ModelExtension, "note" | "started" | "completed" | "left">;

export function hooksOf(extensions: readonly ModelExtension[]): ExtensionHooks {
  return {
    note: hookOf(extensions, "note"),
    started: hookOf(extensions, "started"),
    completed: hookOf(extensions, "completed"),
    left: hookOf(extensions, "left"),
  };
}
