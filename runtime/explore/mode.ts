// The search under one kind of buffering: the systematic search, and the sampled schedules that take turns with it.
import type { FindingSite } from "../analysis/report";
import { POINT_KINDS } from "../engine/embedded/choice-point";
import { mix } from "../engine/embedded/hash";
import type { RunSettings } from "../trace/header";
import type { Budget } from "./budget";
import { objectOf } from "./conflicts";
import { Explorer } from "./explorer";
import { OutputWatch } from "./output-watch";
import { type Profile, pollExtremes, randomProfile, rankExtremes, Sampler } from "./sampling";
import type { Schedule, ScheduleRunner } from "./schedule";
import { type Decision, idOf, isIdle } from "./scheduler";

/** In a tree with fewer leaves than this, the systematic search reaches the extremes soon enough. */
const SMALL_TREE = 50;
const MAX_STARVED_SITES = 12;
/** How many other seeds are tried after the systematic search, where random numbers steer the program. */
const SEEDS = 32;
const MIN_PATIENCE = 64;

/** What the modes of one search share. */
export interface SearchState {
  readonly runner: ScheduleRunner;
  readonly budget: Budget;
  /** Which run has starved each poll site for as long as it could bear. */
  readonly starvedLong: Map<number, Sampler>;
  /** Whether sampled schedules take other seeds. */
  variesSeed: boolean;
  /** The number of modes that still have something to run. */
  activeModes: number;
}

export class Mode {
  readonly explorer: Explorer;
  readonly outputs: OutputWatch<Schedule>;
  private readonly extremes: Profile[] = [];
  private readonly pollSites: number[] = [];
  private hasExtremes = false;
  private hasThreads = false;
  private randomRuns = 0;
  private samplesNext = false;
  /** Hashes of the schedules so far, so that none is counted twice. */
  private readonly systematic = new Set<number>();
  private readonly sampled = new Set<number>();

  constructor(
    readonly settings: RunSettings,
    private readonly state: SearchState,
  ) {
    this.explorer = new Explorer(state.budget.maxRuns);
    this.outputs = new OutputWatch(state.runner, parting);
  }

  get isActive(): boolean {
    return this.explorer.pending > 0 || this.extremes.length > 0 || this.wantsSeeds;
  }

  /** Runs one more, and says whether it is a schedule that had not been run. */
  async step(): Promise<{ schedule: Schedule; isNew: boolean }> {
    const { runner, starvedLong } = this.state;
    const sample = this.samplesNext || this.explorer.pending === 0 ? this.nextSample() : null;
    this.samplesNext = sample === null;
    const patience = Math.max(MIN_PATIENCE, 2 * (runner.firstLength ?? 0));
    const schedule = sample
      ? await runner.sample(new Sampler(sample.profile, patience, starvedLong), sample.settings)
      : await runner.explore(this.explorer, this.settings);
    this.learnFrom(schedule);
    if (schedule.reason === "interrupted") return { schedule, isNew: false };
    const hash = hashOf(schedule.scheduler.decisions, schedule.settings.seed);
    const isNew = !this.sampled.has(hash) && !(sample && this.systematic.has(hash));
    (sample ? this.sampled : this.systematic).add(hash);
    return { schedule, isNew };
  }

  private get wantsSeeds(): boolean {
    return this.state.variesSeed && this.randomRuns < SEEDS;
  }

  private nextSample(): { profile: Profile; settings: RunSettings } | null {
    const { budget, runner, variesSeed, activeModes } = this.state;
    const { settings, explorer } = this;
    const extreme = this.extremes.shift();
    if (extreme) return { profile: extreme, settings };
    const isTooLarge = explorer.pending > 0 && explorer.estimatedSize * activeModes > budget.capacity;
    if (!isTooLarge && !this.wantsSeeds) return null;
    // Each mode draws its own.
    const index = 2 * this.randomRuns++ + Number(settings.buffering === "none");
    const profile = randomProfile(index, runner.firstLength ?? 0, this.pollSites);
    return { profile, settings: variesSeed ? { ...settings, seed: mix(settings.seed, index) >>> 0 } : settings };
  }

  /** Queues the extremes that the schedule shows to be worth a run. */
  private learnFrom({ scheduler, facts }: Schedule): void {
    const { extremes, pollSites } = this;
    this.hasThreads ||= facts.hasThreads;
    // Only a poll that has failed before is in a loop.
    for (const { point } of scheduler.decisions) {
      const { poll } = point;
      if (!poll || isIdle(point) || poll.loop === "sync" || pollSites.includes(poll.site)) continue;
      if (poll.failures === 0 && !this.hasExtremes) continue;
      if (pollSites.length === 0) extremes.unshift({ starves: () => true });
      if (pollSites.push(poll.site) <= MAX_STARVED_SITES) extremes.push({ starves: (site) => site === poll.site });
    }
    // The tree has no branch for a slow receiver of buffered sends.
    const reclaims = scheduler.decisions.some(({ point }) => point.kind === "reclaim");
    if (this.hasExtremes || (this.explorer.estimatedSize < SMALL_TREE && !reclaims)) return;
    this.hasExtremes = true;
    extremes.push(...pollExtremes(), ...rankExtremes(this.settings.ranks, this.hasThreads));
  }
}

/** The same for the same choices in any order, but for the order of those that compete for a resource. */
function hashOf(decisions: readonly Decision[], seed: number): number {
  const latest = new Map<string, number>();
  let [low, high] = [seed, 0];
  for (const { point, option, isRelease } of decisions) {
    if (isRelease) continue;
    let hash = mix(mix(mix(POINT_KINDS.indexOf(point.kind), point.lane), point.key), option);
    if (point.resource) {
      const before = latest.get(objectOf(point)) ?? 0;
      latest.set(objectOf(point), hash);
      hash = mix(hash, before);
    }
    low = (low + hash) >>> 0;
    high = (high + mix(hash, 1)) & 0xfffff;
  }
  return high * 2 ** 32 + low;
}

function parting(first: Schedule, other: Schedule): FindingSite | null {
  const firstOptions = new Map(first.scheduler.decisions.map(({ point, option }) => [idOf(point), option]));
  const { decisions } = other.scheduler;
  const differs = ({ point, option, isRelease }: Decision): boolean =>
    !isRelease && (firstOptions.get(idOf(point)) ?? option) !== option;
  const overtakes = ({ point }: Decision, at: number): boolean =>
    point.resource !== null && idOf(point) !== idOf(first.scheduler.decisions[at]?.point ?? point);
  const index = decisions.findIndex((decision, at) => differs(decision) || overtakes(decision, at));
  const site = other.siteOf(index);
  if (!site) return null;
  const { point, option } = decisions[index];
  if (!differs(decisions[index])) return { ...site, label: "goes first here, and later in another schedule" };
  const name = (chosen = 0): string => {
    if (chosen < 0) return point.kind === "receive" ? "cancelled" : "nothing";
    if (point.kind === "test") return "complete";
    return point.kind === "any" || point.kind === "some" ? `request ${chosen}` : `rank ${chosen}`;
  };
  return { ...site, label: `${name(option)} here, ${name(firstOptions.get(idOf(point)))} in another schedule` };
}
