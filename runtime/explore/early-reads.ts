// Finds receive buffers that are read before their request completes. A read cannot be seen, but its effect can: a
// schedule is repeated with the pending buffers filled with a poison byte, and must print and send the same as without.
import type { Finding } from "../analysis/report";
import { formatLane, formatSite, groupBy } from "../analysis/text";
import { type Choices, noChoices, type Poison } from "../trace/choices";
import { OutputLines, quoted } from "./output-lines";
import { type ExploredRun, isError } from "./repeated-run";
import type { PendingReceive } from "./run-facts";
import type { ScheduleRunner } from "./schedule";

/** NaN or -1, and a large positive number, in every type. Between them they turn most comparisons round. */
const POISON_BYTES = [0xff, 0x47];
const MAX_SCHEDULES = 12;
/** After waitAny, a program may read the buffer of another request than the one that has completed. */
const MAX_ORDERS = 4;
/** A difference counts only if it shows this many times running, since a clock that is not recorded may cause one. */
const CONFIRMATIONS = 5;
/** Poison may keep a loop from ending. A run then gets this long, and this many times as long as without poison. */
const MIN_TIMEOUT_S = 3;
const TIMEOUT_FACTOR = 10;

/** Something that a run shows: one line of output, what one call sent, or how it ended. */
interface Observation {
  valueIn(run: Observed): unknown;
  describe(clean: Observed, poisoned: Observed): string;
}

type Observed = ExploredRun & { lines: OutputLines };

export class EarlyReads {
  private readonly covered = new Set<number>();
  private readonly orders = new Set<number>();
  private tried = 0;
  hasFound = false;
  /** Whether some sites were left untried. */
  gaveUp = false;

  constructor(private readonly runner: ScheduleRunner) {}

  /** For a run that has finished without an error. It is repeated only if it has receives at new sites, or in a new order. */
  async find(run: ExploredRun): Promise<{ finding: Finding; run: ExploredRun } | null> {
    const { covered, orders } = this;
    const { receiveSites, choosesRequests, matches } = run.facts;
    const hasNewSite = receiveSites.some((site) => !covered.has(site));
    const hasNewOrder = choosesRequests && receiveSites.length > 0 && orders.size < MAX_ORDERS && !orders.has(matches);
    if (!hasNewSite && !hasNewOrder) return null;
    for (const site of receiveSites) covered.add(site);
    orders.add(matches);
    this.gaveUp ||= hasNewSite && ++this.tried > MAX_SCHEDULES;
    const found = this.gaveUp ? null : await new Experiment(this.runner, run).perform();
    this.hasFound ||= found !== null;
    return found;
  }
}

class Experiment {
  private timeoutSeconds: number | undefined;

  constructor(
    private readonly runner: ScheduleRunner,
    private readonly run: ExploredRun,
  ) {}

  async perform(): Promise<{ finding: Finding; run: ExploredRun } | null> {
    const startMs = performance.now();
    const clean = await this.observe([], 0);
    if (clean.reason !== "finished") return null;
    this.timeoutSeconds = Math.max(MIN_TIMEOUT_S, (TIMEOUT_FACTOR * (performance.now() - startMs)) / 1000);
    const all = [...this.run.facts.receives.values()];
    for (const byte of POISON_BYTES) {
      const poisoned = await this.observe(all, byte);
      const observation = await this.confirm(differences(clean, poisoned), clean, all, byte);
      if (!observation) continue;
      const [culprits, shown] = await this.narrow(observation, clean, all, byte, poisoned);
      const effect = `With other bytes in the buffer until then, ${observation.describe(clean, shown)}.`;
      const run = await this.repeat(this.choicesWith(culprits, { byte, effect }, false));
      const finding = run.findings.find(({ rule }) => rule === "buffer-in-use");
      if (finding) return { finding, run };
    }
    return null;
  }

  private async confirm(
    suspects: Observation[],
    clean: Observed,
    all: PendingReceive[],
    byte: number,
  ): Promise<Observation | null> {
    let left = suspects;
    for (let round = 0; round < CONFIRMATIONS && left.length > 0; round++) {
      const again = await this.observe([], 0);
      left = left.filter(({ valueIn }) => valueIn(again) === valueIn(clean));
      if (left.length === 0) break;
      const poisoned = await this.observe(all, byte);
      left = left.filter(({ valueIn }) => valueIn(poisoned) !== valueIn(clean));
      if (poisoned.reason === "timeout") break;
    }
    return this.runner.interrupted ? null : (left[0] ?? null);
  }

  /** Halves the receives for as long as one half has the effect. */
  private async narrow(
    { valueIn }: Observation,
    clean: Observed,
    all: PendingReceive[],
    byte: number,
    poisoned: Observed,
  ): Promise<[PendingReceive[], Observed]> {
    let [culprits, shown] = [all.toSorted((a, b) => a.lane - b.lane || a.op - b.op), poisoned];
    for (let narrowed = true; narrowed && culprits.length > 1; ) {
      const middle = culprits.length >> 1;
      narrowed = false;
      for (const half of [culprits.slice(0, middle), culprits.slice(middle)]) {
        const run = await this.observe(half, byte);
        narrowed = valueIn(run) !== valueIn(clean) && !this.runner.interrupted;
        if (!narrowed) continue;
        [culprits, shown] = [half, run];
        break;
      }
    }
    return [culprits, shown];
  }

  private async observe(receives: readonly PendingReceive[], byte: number): Promise<Observed> {
    const run = await this.repeat(this.choicesWith(receives, { byte }, true));
    return { ...run, lines: new OutputLines(run.ranks) };
  }

  private repeat(choices: Choices): Promise<ExploredRun> {
    return this.runner.repeat({ settings: this.run.settings, choices }, undefined, this.timeoutSeconds);
  }

  private choicesWith(receives: readonly PendingReceive[], poison: Omit<Poison, "ops">, checksums: boolean): Choices {
    const byLane = groupBy(receives, ({ lane }) => lane);
    const { choices, facts } = this.run;
    return new Map(
      facts.lanes.map((lane) => {
        const ops = byLane.get(lane)?.map(({ op }) => op);
        return [lane, { ...(choices.get(lane) ?? noChoices()), checksums, ...(ops && { poison: { ...poison, ops } }) }];
      }),
    );
  }
}

/** A new error comes first, and then output, which the user can see. */
function differences(clean: Observed, poisoned: Observed): Observation[] {
  const ending: Observation = {
    valueIn: ({ reason, findings }) => reason === "finished" && !findings.some(isError),
    describe: (_, { reason, findings }) =>
      reason === "timeout"
        ? "the program does not end"
        : `the run fails: ${findings.find(isError)?.message ?? "it goes another way"}`,
  };
  const printed = clean.lines.differences(poisoned.lines).map(
    (line): Observation => ({
      valueIn: ({ lines }) => lines.at(line),
      describe: (a, b) =>
        `line ${line.index + 1} of rank ${line.rank}'s ${line.stream} is ${quoted(b.lines.at(line))}, not ${quoted(a.lines.at(line))}`,
    }),
  );
  const sent = [...clean.facts.sent].flatMap(([lane, calls]) =>
    calls.map(
      ({ call }, index): Observation => ({
        valueIn: ({ facts }) => facts.sent.get(lane)?.[index]?.checksum,
        describe: () =>
          `${formatLane(lane)} sends other data in ${call.call}${call.site ? ` at ${formatSite(call.site)}` : ""}`,
      }),
    ),
  );
  return [ending, ...printed, ...sent].filter(({ valueIn }) => valueIn(clean) !== valueIn(poisoned));
}
