// When a search stops. The default budget counts work, not time, so that a check gives the same result on any machine.
import type { ExploredRun } from "./repeated-run";

// A unit of work takes about a microsecond on the machine of docs/figures.md.
const PER_RANK = 600;
const PER_CHOICE = 140;
const PER_CALL = 15;
const BYTES_PER_UNIT = 200;
/** For a run in which the supervisor waited for a timer, and for one in which it watched a loop for ten seconds. */
export const SHORT_WAIT = 300_000;
export const LONG_WAIT = 10e6;
const DEFAULT_WORK = 20e6;
/** A search that has found an error, or that has polls and no hope of finishing, gets this share. */
const SHORT_SHARE = 0.2;
/** However long each takes: the first in each buffering mode, and a few more. */
const MIN_SCHEDULES = 6;
/** Runs that repeat a schedule, or wait for a later option in vain, are no schedules, but they are bounded too. */
const RUNS_PER_SCHEDULE = 4;
const DEFAULT_MAX_RUNS = 40_000;

export function workOf({ settings, facts }: ExploredRun, choices: number): number {
  const calls = PER_CHOICE * choices + PER_CALL * facts.calls + facts.bytes / BYTES_PER_UNIT;
  return PER_RANK * settings.ranks + calls;
}

export class Budget {
  schedules = 0;
  runs = 0;
  work = 0;
  isShort = false;

  /** With `maxSchedules`, only schedules count. */
  constructor(readonly maxSchedules: number | undefined) {}

  get maxRuns(): number {
    return this.maxSchedules === undefined ? DEFAULT_MAX_RUNS : RUNS_PER_SCHEDULE * this.maxSchedules + MIN_SCHEDULES;
  }

  get isSpent(): boolean {
    if (this.maxSchedules !== undefined) return this.schedules >= this.maxSchedules || this.runs >= this.maxRuns;
    return this.work >= this.maxWork && this.runs >= (this.isShort ? 2 : MIN_SCHEDULES);
  }

  /** About how many schedules it allows in all. */
  get capacity(): number {
    return this.maxSchedules ?? (this.maxWork * this.runs) / Math.max(1, this.work);
  }

  private get maxWork(): number {
    return this.isShort ? SHORT_SHARE * DEFAULT_WORK : DEFAULT_WORK;
  }
}
