// One cause shows in many schedules, with other ranks in the leading parts, and is reported once.
import type { Finding } from "../analysis/report";

export function placesOf({ sites, message }: Finding): string[] {
  if (sites.length === 0) return [message];
  return [...new Set(sites.map(({ file, line, column }) => `${file}:${line}:${column}`))].sort();
}

export function sharePlace(a: Finding, b: Finding): boolean {
  const places = placesOf(a);
  return placesOf(b).some((place) => places.includes(place));
}

export class FindingSet {
  private readonly kept: Finding[] = [];

  /** Errors first. */
  get findings(): Finding[] {
    return this.kept.toSorted((a, b) => Number(b.severity === "error") - Number(a.severity === "error"));
  }

  /** Says whether the finding was new. */
  add(finding: Finding, token: () => string): boolean {
    if (this.kept.some((earlier) => earlier.rule === finding.rule && sharePlace(earlier, finding))) return false;
    this.kept.push({ ...finding, replay: token() });
    return true;
  }
}
