import { createReadStream } from "node:fs";
import { type TraceHandlers, TraceReader } from "../trace/reader";
import { TraceError } from "../trace/records";
import { unreadable } from "./text-file";

/** Streams a trace from disk. Says why it is not whole, or null. Throws a LaunchError when nothing can be read. */
export async function readSavedTrace(path: string, handlers: TraceHandlers): Promise<string | null> {
  try {
    const reader = new TraceReader(handlers);
    for await (const piece of createReadStream(path, { highWaterMark: 1 << 20 })) reader.push(piece);
    return reader.end();
  } catch (error) {
    throw error instanceof TraceError || "code" in (error as Error) ? unreadable(path, error) : error;
  }
}
