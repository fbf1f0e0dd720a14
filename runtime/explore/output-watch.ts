// Finds output that depends on which messages match, and not merely on a clock or on how often a poll has failed.
import type { Finding, FindingSite } from "../analysis/report";
import { type Choices, noChoices } from "../trace/choices";
import { type Line, lineKey, OutputLines, quoted } from "./output-lines";
import type { ExploredRun, RepeatedRunner } from "./repeated-run";

/** A line counts only if it stays the same in this many repeats of each schedule. */
const REPEATS = 2;
/** How many schedules are kept to compare others with, and to repeat; and how much output they may hold. */
const MAX_KEPT = 32;
const MAX_SUSPECTS = 6;
const MAX_KEPT_CHARACTERS = 2 ** 20;

/** Compares each schedule of one buffering mode with the first. */
export class OutputWatch<Run extends ExploredRun> {
  private first: { run: Run; lines: OutputLines } | null = null;
  /** One output for each set of matches. */
  private readonly byMatches = new Map<number, OutputLines>();
  /** The lines that have differed between runs with the same matches. */
  private readonly unsteady = new Set<string>();
  private suspects: { run: Run; lines: Line[] }[] = [];

  /** `parting` names the call at which a schedule first went another way than the first. */
  constructor(
    private readonly runner: RepeatedRunner,
    private readonly parting: (first: Run, other: Run) => FindingSite | null,
  ) {}

  /** For a run that has finished without an error. */
  add(run: Run): void {
    const lines = new OutputLines(run.ranks);
    const { matches } = run.facts;
    const twin = this.byMatches.get(matches);
    if (twin) {
      this.markUnsteady(twin.differences(lines));
      return;
    }
    const size = run.ranks.reduce((sum, { stdout, stderr }) => sum + stdout.length + stderr.length, 0);
    const isSmall = size <= MAX_KEPT_CHARACTERS;
    if (!this.first || (isSmall && this.byMatches.size < MAX_KEPT)) this.byMatches.set(matches, lines);
    this.first ??= { run, lines };
    if (this.suspects.length >= (isSmall ? MAX_SUSPECTS : 1)) return;
    const known = new Set(this.suspects.flatMap((suspect) => suspect.lines.map(lineKey)));
    const differing = this.steady(this.first.lines.differences(lines));
    if (differing.some((line) => !known.has(lineKey(line)))) this.suspects.push({ run, lines: differing });
  }

  /** Once all schedules have been added. */
  async finding(): Promise<{ finding: Finding; run: Run } | null> {
    for (const { run, lines } of this.suspects) {
      const finding = await this.confirm(run, this.steady(lines));
      if (finding) return { finding, run };
    }
    return null;
  }

  private steady(lines: readonly Line[]): Line[] {
    return lines.filter((line) => !this.unsteady.has(lineKey(line)));
  }

  private markUnsteady(lines: readonly Line[]): void {
    for (const line of lines) this.unsteady.add(lineKey(line));
    if (lines.length > 0) this.suspects = this.suspects.filter((suspect) => this.steady(suspect.lines).length > 0);
  }

  private async confirm(run: Run, differing: Line[]): Promise<Finding | null> {
    const { runner, first } = this;
    let lines = differing;
    let other: OutputLines | null = null;
    for (let round = 0; round < REPEATS && first && lines.length > 0 && !runner.interrupted; round++) {
      // The other matches with the first run's clocks. Repeats show up whatever else varies, such as process.hrtime.
      const repeat = await runner.repeat({
        settings: run.settings,
        choices: withClocks(run.choices, first.run.choices),
      });
      if (repeat.reason !== "finished") return null;
      const now = new OutputLines(repeat.ranks);
      const before: OutputLines = other ?? now;
      other = before;
      lines = lines.filter((line) => now.at(line) !== first.lines.at(line) && now.at(line) === before.at(line));
      if (lines.length === 0) return null;
      // Afresh each time: the date may have moved on since.
      const again = new OutputLines((await runner.repeat(first.run)).ranks);
      lines = lines.filter((line) => again.at(line) === first.lines.at(line));
    }
    if (!first || !other || lines.length === 0 || runner.interrupted) return null;
    const [line] = lines;
    const site = this.parting(first.run, run);
    return {
      rule: "nondeterministic-output",
      severity: "warning",
      message: `what rank ${line.rank} prints depends on which messages match`,
      sites: site ? [site] : [],
      notes: [
        `Line ${line.index + 1} of its ${line.stream} is ${quoted(other.at(line))} in this schedule,`,
        `and ${quoted(first.lines.at(line))} in the other.`,
      ],
      help: "if the order matters, name the source, or gather the results first and print them in rank order.",
    };
  }
}

function withClocks(choices: Choices, clocks: Choices): Choices {
  const lanes = new Set([...choices.keys(), ...clocks.keys()]);
  return new Map(
    [...lanes].map((lane) => [lane, { ...(choices.get(lane) ?? noChoices()), clock: clocks.get(lane)?.clock ?? [] }]),
  );
}
