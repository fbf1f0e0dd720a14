// The messages between the page and VS Code.
import type { Site } from "../runtime/trace/events";
import type { Lane } from "../runtime/trace/lane";

export type HostMessage =
  /**
   * Drops what the page shows. The bytes of a trace follow; a `live` one grows while the user watches. One that
   * `replays` repeats the run before it, after going back, and the page keeps the rest of that run, dimmed.
   */
  | { kind: "begin"; live: boolean; replays?: boolean }
  | { kind: "bytes"; bytes: Uint8Array }
  /** The trace has no more bytes. A `warning` is shown above it. */
  | { kind: "end"; warning?: string }
  /** There is nothing to show, for this reason. */
  | { kind: "failure"; message: string }
  /** The moment that the debugger shows; null while every rank runs. */
  | { kind: "cursor"; timeNs: number | null }
  /** Whether a debug session can take "go-back". */
  | { kind: "session"; canGoBack: boolean };

export type PageMessage =
  /** The page has loaded, or loaded again, and holds no trace. */
  | { kind: "ready" }
  /** `text` is the trace's copy of the file. */
  | { kind: "open-source"; site: Site; text: string | undefined }
  | { kind: "go-back"; lane: Lane; timeNs: number };

/** Outside VS Code the page finds its trace in elements of this class (gzip, then base64), or else at TRACE_URL. */
export const EMBEDDED_CLASS = "trace-piece";
export const TRACE_URL = "trace";
