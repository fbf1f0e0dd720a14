import { ANY, type TraceEvent } from "./events";
import type { Lane } from "./lane";
import { rankOf } from "./lane";

/** Everything that one lane could have seen otherwise. It is plain data, and survives JSON. */
export interface LaneChoices {
  /** For each wildcard receive that matched: its operation id and the sender's world rank. */
  senders: [op: number, worldRank: number][];
  /** Operations that MPI_Cancel withdrew. */
  cancelled: number[];
  /** The lane's tapes, in runs. */
  outcome: [value: number, repeat: number][];
  clock: [value: number, repeat: number][];
  /** For each contest that the lane served: the origins of the requests, in runs. */
  grants?: [series: number, origins: [origin: number, repeat: number][]][];
  /** The places of the lane's calls among those of its rank's threads. Only `check` records them. */
  turns?: [call: number, place: number][];
  poison?: Poison;
  /** Whether a replay notes a checksum of all that each call sends. */
  checksums?: boolean;
}

/** The buffers of these nonblocking receives hold `byte` until they complete. */
export interface Poison {
  byte: number;
  ops: number[];
  /** What `check` has seen come of it. The replay then reports that the buffers are read too early. */
  effect?: string;
}

/** With the program and its settings, these decide a run. */
export type Choices = Map<Lane, LaneChoices>;

export function noChoices(): LaneChoices {
  return { senders: [], cancelled: [], outcome: [], clock: [] };
}

/** Gathers a run's choices from its events. */
export class ChoiceCollector {
  readonly choices: Choices = new Map();
  private readonly wildcards = new Set<string>();

  apply(event: TraceEvent): void {
    if (event.kind === "recv" && event.source === ANY) {
      this.wildcards.add(`${event.lane}:${event.op}`);
    } else if (event.kind === "match" && this.wildcards.size > 0) {
      if (this.wildcards.delete(`${event.recvLane}:${event.recvOp}`)) {
        this.of(event.recvLane).senders.push([event.recvOp, rankOf(event.sendLane)]);
      }
    } else if (event.kind === "cancelled") {
      this.of(event.lane).cancelled.push(event.op);
    } else if (event.kind === "tape") {
      append(this.of(event.lane)[event.tape], event.value, event.repeat);
    } else if (event.kind === "grant") {
      append(this.originsOf(event.lane, event.series), event.origin, 1);
    } else if (event.kind === "turn") {
      const own = this.of(event.lane);
      own.turns ??= [];
      own.turns.push([event.call, event.place]);
    } else if (event.kind === "early-read") {
      const own = this.of(event.lane);
      own.poison ??= { byte: event.poison, ops: [], effect: event.effect };
      own.poison.ops.push(event.op);
    }
  }

  private originsOf(lane: Lane, series: number): [number, number][] {
    const own = this.of(lane);
    own.grants ??= [];
    const known = own.grants.findLast(([one]) => one === series);
    if (known) return known[1];
    const origins: [number, number][] = [];
    own.grants.push([series, origins]);
    return origins;
  }

  private of(lane: Lane): LaneChoices {
    let choices = this.choices.get(lane);
    if (!choices) {
      choices = noChoices();
      this.choices.set(lane, choices);
    }
    return choices;
  }
}

function append(runs: [value: number, repeat: number][], value: number, repeat: number): void {
  const last = runs.at(-1);
  if (last?.[0] === value) last[1] += repeat;
  else runs.push([value, repeat]);
}

/** Plays a tape back. */
export class TapePlayer {
  private run = 0;
  private used = 0;

  constructor(private readonly runs: readonly (readonly [value: number, repeat: number])[]) {}

  /** Undefined once the tape has run out. */
  next(): number | undefined {
    if (this.run >= this.runs.length) return undefined;
    const [value, repeat] = this.runs[this.run];
    if (++this.used >= repeat) {
      this.run++;
      this.used = 0;
    }
    return value;
  }
}
