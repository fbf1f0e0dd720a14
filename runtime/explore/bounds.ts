// What a search on the embedded engine has left untried, in words.
import { formatSite } from "../analysis/text";
import { listOf } from "../support/wording";
import type { Site } from "../trace/events";
import type { Schedule } from "./schedule";
import { MAX_FAILURES } from "./scheduler";
import type { Steering } from "./unvaried";

const MAX_PLACES = 3;
/** No search runs more schedules than this in a night. */
const MAX_FEASIBLE = 2e6;

/** Gathers the bounds that single schedules show. */
export class Bounds {
  /** Whether some poll could have failed more often than it did. */
  private cappedPolls = false;
  private readonly pollPlaces = new Set<string>();
  private readonly cancelPlaces = new Set<string>();
  private readonly others = new Set<string>();

  add(bound: string): void {
    this.others.add(bound);
  }

  learnFrom({ scheduler, facts, settings, siteOf }: Schedule): void {
    const sites = new Map(scheduler.cappedPolls.map((index) => [scheduler.decisions[index].point.poll?.site, index]));
    for (const index of sites.values()) addPlace(this.pollPlaces, siteOf(index));
    this.cappedPolls ||= sites.size > 0;
    // A send can be withdrawn only where it is not buffered.
    if (settings.buffering === "none" && scheduler.cancelRaces < facts.sendCancels.length) {
      for (const { site } of facts.sendCancels) addPlace(this.cancelPlaces, site);
    }
    if (scheduler.decisions.some(({ point }) => point.kind === "reclaim")) {
      this.add("some orders in which buffered sends could run out of attached space");
    }
    // Starved polls make any schedule long.
    if (scheduler.ended === "too long" && scheduler.mayStarve) this.cappedPolls = true;
    else if (scheduler.ended === "too long") {
      this.add("the rest of a schedule that ran far longer than the first and may never end (--timeout shows where)");
    }
    if (scheduler.ended === "after an error") this.add("what the other ranks do long after one has failed");
    if (scheduler.choseEarly) this.add("the orders of threads or ranks that wait for each other outside MPI");
    if (facts.createsInThreads) this.add("the order of the steps inside threads' calls that create communicators");
    if (settings.failures.length > 0 || facts.revokes)
      this.add("other moments at which ranks learn of a failure or a revocation");
  }

  addSteering({ clock, seededRandom, otherRandom }: Steering, seeds: number): void {
    if (clock) this.add("other readings of the clock, which may steer the program");
    if (seededRandom)
      this.add(
        `other values of Math.random, which may steer the program (${seeds === 1 ? "one seed was" : `${seeds} seeds were`} tried)`,
      );
    if (otherRandom) this.add("other random numbers from node:crypto, which may steer the program");
  }

  get all(): string[] {
    const { pollPlaces, cancelPlaces } = this;
    const polls = `most ways in which ${pollPlaces.size > 1 ? "the polls" : "a poll"}${at(pollPlaces)} can fail more than ${MAX_FAILURES} times in a row`;
    return [
      ...(this.cappedPolls ? [polls] : []),
      ...(cancelPlaces.size > 0 ? [`whether the cancel of a send${at(cancelPlaces)} can succeed`] : []),
      ...this.others,
    ];
  }
}

function addPlace(places: Set<string>, site: Site | null): void {
  if (site) places.add(formatSite(site));
}

function at(places: ReadonlySet<string>): string {
  const shown = [...places].slice(0, MAX_PLACES);
  if (places.size > MAX_PLACES) shown.push(`${places.size - MAX_PLACES} more places`);
  return shown.length === 0 ? "" : ` at ${listOf(shown, "and")}`;
}

/** For a search that has stopped with branches left. `estimate` is of all schedules, or null where there is none. */
export function budgetBound(schedules: number, estimate: number | null): { bound: string; advice: string } {
  if (estimate === null) {
    const advice = "Their number is unknown, and may be endless; a larger --max-schedules samples more of them.";
    return { bound: "the other schedules", advice };
  }
  const total = Math.max(estimate, schedules + 1);
  if (total > MAX_FEASIBLE) {
    const size = Number.isFinite(total) ? `roughly 10^${Math.round(Math.log10(total))}` : "more than 10^300";
    return {
      bound: `the other schedules, of ${size} in all`,
      advice: "That is too many to try: for a complete search, check fewer ranks or a smaller input.",
    };
  }
  const scale = 10 ** Math.max(0, Math.floor(Math.log10(total)) - 1);
  const rounded = Math.ceil(total / scale) * scale;
  return {
    bound: `the other schedules, of roughly ${rounded.toLocaleString("en-US")} in all`,
    advice: `--max-schedules ${2 * rounded} should cover them.`,
  };
}
