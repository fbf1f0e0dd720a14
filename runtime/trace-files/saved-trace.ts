import { Analysis } from "../analysis/analysis";
import { LaunchError } from "../support/launch-error";
import type { TraceEvent } from "../trace/events";
import { type TraceHandlers, TraceReader } from "../trace/reader";
import { TraceError } from "../trace/records";
import { tracePieces } from "./trace-pieces";

interface PieceHandler {
  /** Gets the trace's bytes piece by piece; for a job's folder, those of the merged trace. */
  onBytes?(piece: Uint8Array): void;
}

/** Streams a trace file, or a cluster job's folder. Says why it is not whole, or null. Throws a LaunchError. */
export function readSavedTrace(path: string, handlers: TraceHandlers & PieceHandler): string | null {
  try {
    const reader = new TraceReader(handlers);
    for (const piece of tracePieces(path)) {
      handlers.onBytes?.(piece);
      reader.push(piece);
    }
    return reader.end();
  } catch (error) {
    if (!(error instanceof TraceError)) throw error;
    throw new LaunchError(error.message.includes(path) ? error.message : `cannot read ${path}: ${error.message}`);
  }
}

export interface SavedAnalysis {
  /** It keeps history. */
  analysis: Analysis;
  /** Why the trace is not whole, or null. */
  damage: string | null;
}

/** Runs the model and the checks over as much of a saved trace as is whole. Throws a LaunchError when none of it is. */
export function analyzeSavedTrace(
  path: string,
  { onBytes, onEvent }: PieceHandler & { onEvent?(event: TraceEvent, analysis: Analysis): void } = {},
): SavedAnalysis {
  let analysis!: Analysis;
  const damage = readSavedTrace(path, {
    onBytes,
    onHeader: (header) => {
      analysis = new Analysis(header, { history: true });
    },
    onEvent: (event) => {
      analysis.apply(event);
      onEvent?.(event, analysis);
    },
  });
  return { analysis, damage };
}
