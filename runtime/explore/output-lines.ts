// Compares what two runs have printed, line by line.
import type { RankOutput } from "../analysis/report";

const STREAMS = ["stdout", "stderr"] as const;
const SHOWN_CHARACTERS = 100;
/** Of each stream's differing lines, only this many are looked at. */
const MAX_DIFFERENCES = 1000;

export interface Line {
  rank: number;
  stream: (typeof STREAMS)[number];
  index: number;
}

/** A run's output, split only where it is needed. */
export class OutputLines {
  private readonly split = new Map<string, string[]>();

  constructor(private readonly ranks: readonly RankOutput[]) {}

  at({ rank, stream, index }: Line): string | undefined {
    return this.linesOf(rank, stream)[index];
  }

  differences(other: OutputLines): Line[] {
    return this.ranks.flatMap((output, rank) =>
      STREAMS.flatMap((stream) => {
        if (output[stream] === other.ranks[rank][stream]) return [];
        const [own, theirs] = [this.linesOf(rank, stream), other.linesOf(rank, stream)];
        const lines: Line[] = [];
        for (let index = 0; index < Math.max(own.length, theirs.length) && lines.length < MAX_DIFFERENCES; index++) {
          if (own[index] !== theirs[index]) lines.push({ rank, stream, index });
        }
        return lines;
      }),
    );
  }

  private linesOf(rank: number, stream: Line["stream"]): string[] {
    const text = this.ranks[rank][stream];
    const lines = this.split.get(`${rank} ${stream}`) ?? (text === "" ? [] : text.replace(/\n$/, "").split("\n"));
    this.split.set(`${rank} ${stream}`, lines);
    return lines;
  }
}

export function lineKey({ rank, stream, index }: Line): string {
  return `${rank} ${stream} ${index}`;
}

export function quoted(text: string | undefined): string {
  if (text === undefined) return "missing";
  return JSON.stringify(text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}…` : text);
}
