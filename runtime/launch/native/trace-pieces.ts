import { readFileSync } from "node:fs";

/** The bytes of the trace at `path`, piece by piece, for a TraceReader. */
export function* tracePieces(path: string): Generator<Uint8Array> {
  yield readFileSync(path);
}
