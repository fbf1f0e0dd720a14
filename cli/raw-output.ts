import type { TraceEvent } from "../runtime/trace/events";

/** For `--no-prefix`: passes each write of the ranks through, byte for byte. */
export class RawOutput {
  apply(event: TraceEvent): void {
    if (event.kind !== "output") return;
    const stream = process[event.stream];
    // One system call for all that arrives together.
    if (stream.writableCorked === 0) {
      stream.cork();
      queueMicrotask(() => stream.uncork());
    }
    // A copy, since the event's bytes are valid only during this call.
    stream.write(event.preview ? Buffer.from(event.preview) : event.text);
  }

  end(): void {}
}
