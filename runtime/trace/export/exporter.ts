import type { TraceHandlers } from "../reader";

/** Turns a trace into text as it is read. */
export interface Exporter extends TraceHandlers {
  /** Call it after the last event, also of a trace that is cut off. */
  finish(): void;
}

export type Write = (text: string) => void;
