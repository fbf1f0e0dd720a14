// One cause shows in many schedules, on other ranks and even under other rules, and is reported once.
import type { Finding } from "../analysis/report";
import { placeKey, siteKey } from "../trace/sites";
import { isError } from "./repeated-run";

export function placesOf({ sites, message }: Finding): string[] {
  return sites.length === 0 ? [message] : [...new Set(sites.map(placeKey))].sort();
}

export function sharePlace(a: Finding, b: Finding): boolean {
  const places = placesOf(a);
  return placesOf(b).some((place) => places.includes(place));
}

function isRepeat(a: Finding, b: Finding): boolean {
  return a.rule === b.rule && sharePlace(a, b);
}

/** Where a finding comes from. */
export interface Origin {
  /** All the findings of its run, which the checks have already told apart. */
  readonly siblings: readonly Finding[];
  /** The sites at which the run failed a poll, stopped a waitSome or let a cancel win although it need not have, and "seed" if it took another. */
  readonly passedOver: readonly string[];
}

export class FindingSet {
  private readonly kept: { finding: Finding; passedOver: readonly string[] }[] = [];

  /** Errors first. */
  get findings(): Finding[] {
    return this.kept.map(({ finding }) => finding).sort((a, b) => Number(isError(b)) - Number(isError(a)));
  }

  get errors(): number {
    return this.kept.filter(({ finding }) => isError(finding)).length;
  }

  /** Whether an error has been found at one of its places. */
  knows(finding: Finding): boolean {
    return this.kept.some((earlier) => isError(earlier.finding) && sharePlace(earlier.finding, finding));
  }

  /** Says whether the finding was new. `complete` gives it its token, and is called only then. */
  add(finding: Finding, { siblings, passedOver }: Origin, complete: () => Finding): boolean {
    const calls = finding.sites.map(siteKey);
    const isKnown = this.kept.some((earlier) => {
      if (isRepeat(earlier.finding, finding)) return true;
      if (!isError(earlier.finding) || !isError(finding)) return false;
      if (siblings.some((sibling) => isRepeat(earlier.finding, sibling))) return false;
      const sharesCall = earlier.finding.sites.some((site) => calls.includes(siteKey(site)));
      return sharesCall || earlier.passedOver.some((site) => passedOver.includes(site));
    });
    if (!isKnown) this.kept.push({ finding: complete(), passedOver });
    return !isKnown;
  }
}
