import { Analysis } from "../../runtime/analysis/analysis";
import type { EventOf } from "../../runtime/trace/events";
import type { Lane } from "../../runtime/trace/lane";
import { TraceReader } from "../../runtime/trace/reader";
import { Scene } from "./scene";

/**
 * Reads one trace into a model. A scene is valid only while the model does not change, so once there is one, further
 * bytes are queued until the next scene is made.
 */
export class Loader {
  byteCount = 0;
  /** Why the trace is not whole; known at its end. */
  damage: string | null = null;

  private analysis: Analysis | null = null;
  private queued: Uint8Array[] | null = null;
  private readonly spawns = new Map<Lane, EventOf<"spawn">>();
  private readonly reader = new TraceReader({
    onHeader: (header) => {
      this.analysis = new Analysis(header, { history: true });
    },
    fastSink: () => (this.analysis as Analysis).model.fastSink,
    onEvent: (event) => {
      this.analysis?.apply(event);
      if (event.kind === "spawn") this.spawns.set(event.child, event);
    },
  });

  /** Throws a TraceError when nothing of the trace can be read, as does `scene`. */
  push(bytes: Uint8Array): void {
    this.byteCount += bytes.length;
    if (this.queued) this.queued.push(bytes);
    else this.reader.push(bytes);
  }

  /** Null until the header has come. */
  scene(isLast: boolean): Scene | null {
    for (const bytes of this.queued ?? []) this.reader.push(bytes);
    this.queued = [];
    if (isLast) this.damage = this.reader.end();
    return this.analysis && new Scene(this.analysis, this.spawns, this.damage);
  }
}
