import { LaunchError } from "../support/launch-error";
import { type TraceHandlers, TraceReader } from "../trace/reader";
import { TraceError } from "../trace/records";
import { tracePieces } from "./trace-pieces";

/** Streams a trace file, or a cluster job's folder. Says why it is not whole, or null. Throws a LaunchError. */
export function readSavedTrace(path: string, handlers: TraceHandlers): string | null {
  try {
    const reader = new TraceReader(handlers);
    for (const piece of tracePieces(path)) reader.push(piece);
    return reader.end();
  } catch (error) {
    if (!(error instanceof TraceError)) throw error;
    throw new LaunchError(error.message.includes(path) ? error.message : `cannot read ${path}: ${error.message}`);
  }
}
