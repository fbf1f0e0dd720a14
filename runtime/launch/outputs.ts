import type { RankOutput } from "../analysis/report";
import type { TraceEvent } from "../trace/events";
import { rankOf } from "../trace/lane";

/** Gathers what each rank prints. */
export class Outputs {
  readonly ranks: RankOutput[];

  constructor(count: number) {
    this.ranks = Array.from({ length: count }, (_, rank) => ({ rank, stdout: "", stderr: "" }));
  }

  apply(event: TraceEvent): void {
    if (event.kind === "output") this.ranks[rankOf(event.lane)][event.stream] += event.text;
  }
}
