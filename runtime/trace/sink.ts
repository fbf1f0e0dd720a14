import type { EnterEvent, LeaveEvent, MatchEvent, RecvEvent, SendEvent, TraceEvent } from "./events";

/** Takes events. The most frequent kinds have methods of their own, which saves a switch on the kind. */
export interface EventSink {
  /** It never reads the data of a send or a collective, which may then be left out. */
  readonly skipsPreviews?: boolean;
  enter(event: EnterEvent): void;
  leave(event: LeaveEvent): void;
  send(event: SendEvent): void;
  recv(event: RecvEvent): void;
  match(event: MatchEvent): void;
  other(event: TraceEvent): void;
}

export function sinkOf(onEvent: (event: TraceEvent) => void): EventSink {
  return { enter: onEvent, leave: onEvent, send: onEvent, recv: onEvent, match: onEvent, other: onEvent };
}
