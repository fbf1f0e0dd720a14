import type { TraceEvent } from "../../trace/events";
import type { Lane } from "../../trace/lane";
import { hookOf } from "../hooks";
import type { LiveCall, LiveLane, LiveOperation } from "./live";

/** How the checks follow the model. */
export interface ModelListener {
  entered(call: LiveCall): void;
  started(operation: LiveOperation): void;
  matched(send: LiveOperation, recv: LiveOperation): void;
  /** A message that MPI_Mprobe took has been given its buffer, by `call`. */
  received(send: LiveOperation, recv: LiveOperation, call: LiveCall): void;
  /** Its request is freed while it is active. */
  abandoned(operation: LiveOperation, call: LiveCall | null): void;
  /** The call's lists are emptied after this. */
  left(call: LiveCall): void;
  /** `other` is null where the buffer has changed. */
  conflicted(operation: LiveOperation, other: LiveOperation | null, call: LiveCall | null): void;
  /** Every event that `ModelExtension.note` gets, but for `buffers`. */
  noted(lane: LiveLane, event: TraceEvent): void;
  spawned(parent: Lane, child: Lane): void;
  exited(lane: LiveLane): void;
  /** All of the rank's threads have ended well. */
  rankEnded(rank: number): void;
  ended(): void;
}

/** One listener that tells all of these, in order. */
export function listenerOf(listeners: readonly Partial<ModelListener>[]): Partial<ModelListener> {
  return {
    entered: hookOf(listeners, "entered"),
    started: hookOf(listeners, "started"),
    matched: hookOf(listeners, "matched"),
    received: hookOf(listeners, "received"),
    abandoned: hookOf(listeners, "abandoned"),
    left: hookOf(listeners, "left"),
    conflicted: hookOf(listeners, "conflicted"),
    noted: hookOf(listeners, "noted"),
    spawned: hookOf(listeners, "spawned"),
    exited: hookOf(listeners, "exited"),
    rankEnded: hookOf(listeners, "rankEnded"),
    ended: hookOf(listeners, "ended"),
  };
}
