// Finds output that depends on which messages match, and not merely on a clock.
import type { Finding } from "../analysis/report";
import { type Choices, noChoices } from "../trace/choices";
import { idOf } from "./explorer";
import type { ExploredRun, Schedule, ScheduleRunner } from "./schedule";

const STREAMS = ["stdout", "stderr"] as const;
/** A line counts only if it stays the same in this many repeats of each schedule. */
const REPEATS = 2;
const SHOWN_CHARACTERS = 100;

interface Line {
  rank: number;
  stream: (typeof STREAMS)[number];
  index: number;
}

type Lines = Record<Line["stream"], string[]>[];

/** Compares each schedule of one buffering mode with the first. */
export class OutputWatch {
  private first: Schedule | null = null;
  /** The first schedule's output, and that of its repeats once they are needed. */
  private readonly firstLines: Lines[] = [];

  constructor(private readonly runner: ScheduleRunner) {}

  async compare(schedule: Schedule): Promise<Finding | null> {
    const { first, firstLines, runner } = this;
    if (!first) {
      this.first = schedule;
      firstLines.push(linesOf(schedule));
      return null;
    }
    let suspects = differences(firstLines[0], linesOf(schedule));
    const repeats: Lines[] = [];
    const keepSteady = (a: Lines, b: Lines): void => {
      suspects = suspects.filter((line) => textAt(a, line) === textAt(b, line));
    };
    for (const lines of firstLines) keepSteady(firstLines[0], lines);

    for (let round = 0; round < REPEATS && suspects.length > 0; round++) {
      // The other matches with the first run's clocks. Repeats show up whatever else varies, such as process.hrtime.
      const choices = withClocks(schedule.choices, first.choices);
      const repeat = await runner.repeat({ settings: schedule.settings, choices });
      if (repeat.reason !== "finished") return null;
      repeats.push(linesOf(repeat));
      suspects = suspects.filter((line) => textAt(repeats[round], line) !== textAt(firstLines[0], line));
      keepSteady(repeats[0], repeats[round]);
      if (suspects.length === 0) return null;
      // Afresh each time: the date may have moved on since.
      firstLines[round + 1] = linesOf(await runner.repeat(first));
      keepSteady(firstLines[0], firstLines[round + 1]);
    }
    if (suspects.length === 0 || runner.interrupted) return null;
    return this.describe(first, schedule, suspects[0], repeats[0]);
  }

  private describe(first: Schedule, other: Schedule, line: Line, otherLines: Lines): Finding {
    const firstOptions = new Map(first.decisions.map(({ point, option }) => [idOf(point), option]));
    const parting = other.decisions.findIndex(({ point, option }) => firstOptions.get(idOf(point)) !== option);
    const site = other.siteOf(parting);
    const { point, option } = other.decisions[parting] ?? {};
    const name = (chosen: number | undefined): string => `${point?.kind === "any" ? "request" : "source"} ${chosen}`;
    const label = `${name(option)} here, ${name(point && firstOptions.get(idOf(point)))} in another schedule`;
    return {
      rule: "nondeterministic-output",
      severity: "warning",
      message: `what rank ${line.rank} prints depends on which messages match`,
      sites: site ? [{ ...site, label }] : [],
      notes: [
        `Line ${line.index + 1} of its ${line.stream} is ${quoted(textAt(otherLines, line))} in this schedule,`,
        `and ${quoted(textAt(this.firstLines[0], line))} in the other.`,
      ],
      help: "if the order matters, name the source, or gather the results first and print them in rank order.",
    };
  }
}

function linesOf({ ranks }: ExploredRun): Lines {
  const split = (text: string): string[] => (text === "" ? [] : text.replace(/\n$/, "").split("\n"));
  return ranks.map(({ stdout, stderr }) => ({ stdout: split(stdout), stderr: split(stderr) }));
}

function textAt(lines: Lines, { rank, stream, index }: Line): string | undefined {
  return lines[rank][stream][index];
}

function differences(a: Lines, b: Lines): Line[] {
  return a.flatMap((_, rank) =>
    STREAMS.flatMap((stream) => {
      const length = Math.max(a[rank][stream].length, b[rank][stream].length);
      const all = Array.from({ length }, (__, index) => ({ rank, stream, index }));
      return all.filter((line) => textAt(a, line) !== textAt(b, line));
    }),
  );
}

function withClocks(choices: Choices, clocks: Choices): Choices {
  const lanes = new Set([...choices.keys(), ...clocks.keys()]);
  return new Map(
    [...lanes].map((lane) => [lane, { ...(choices.get(lane) ?? noChoices()), clock: clocks.get(lane)?.clock ?? [] }]),
  );
}

function quoted(text: string | undefined): string {
  if (text === undefined) return "missing";
  return JSON.stringify(text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}…` : text);
}
