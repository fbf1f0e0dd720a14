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
      const runs = this.of(event.lane)[event.tape];
      const last = runs.at(-1);
      if (last?.[0] === event.value) last[1] += event.repeat;
      else runs.push([event.value, event.repeat]);
    }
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
