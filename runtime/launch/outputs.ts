import type { RankOutput } from "../analysis/report";
import { formatRanks } from "../analysis/text";
import type { EventOf, TraceEvent } from "../trace/events";
import { rankOf } from "../trace/lane";

/** A report is one string, and V8's strings end at 512 million characters. JSON may need six for one. */
export const MAX_KEPT_CHARACTERS = 64 * 2 ** 20;

/** Gathers what each rank prints, up to a limit for all ranks together. */
export class Outputs {
  readonly ranks: RankOutput[];
  private room: number;
  private cutCharacters = 0;
  private readonly cutRanks = new Set<number>();

  constructor(
    count: number,
    private readonly limit = MAX_KEPT_CHARACTERS,
  ) {
    this.ranks = Array.from({ length: count }, (_, rank) => ({ rank, stdout: "", stderr: "" }));
    this.room = limit;
  }

  /** Says what was cut, if anything was. */
  get warning(): string | null {
    if (this.cutCharacters === 0) return null;
    const [kept, cut] = [this.limit, this.cutCharacters].map((count) => count.toLocaleString("en-US"));
    return (
      `only the first ${kept} characters of output were kept: ${cut} more, from ${formatRanks(this.cutRanks)}, ` +
      "were cut. `rankscope run` without --json prints all of it"
    );
  }

  apply(event: TraceEvent): void {
    if (event.kind === "output") this.add(event);
  }

  add({ lane, stream, text }: Pick<EventOf<"output">, "lane" | "stream" | "text">): void {
    const kept = text.length <= this.room ? text : text.slice(0, this.room);
    this.ranks[rankOf(lane)][stream] += kept;
    this.room -= kept.length;
    if (kept === text) return;
    this.cutCharacters += text.length - kept.length;
    this.cutRanks.add(rankOf(lane));
  }
}
