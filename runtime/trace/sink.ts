import type { EventOf, TraceEvent } from "./events";

/** Nearly all events are of these kinds. */
type FrequentKind = "enter" | "leave" | "send" | "recv" | "match" | "await" | "complete" | "collective";

/** A function for each frequent kind of event, which saves switching on the kind. */
export type FastSink = { [Kind in FrequentKind]: (event: EventOf<Kind>) => void };

export interface EventSink extends FastSink {
  /** It never reads the data of a send or a collective, which may then be left out. */
  readonly skipsPreviews?: boolean;
  other(event: TraceEvent): void;
}

export function sinkOf(other: (event: TraceEvent) => void): EventSink {
  return {
    enter: other,
    leave: other,
    send: other,
    recv: other,
    match: other,
    await: other,
    complete: other,
    collective: other,
    other,
  };
}
