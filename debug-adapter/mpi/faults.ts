// How a finding looks as a stop.
import type { Model } from "../../runtime/analysis/model/model";
import { dataSources, waitOf } from "../../runtime/analysis/model/waits";
import type { Finding, FindingSite } from "../../runtime/analysis/report";
import { formatLanes, formatSite, groupBy } from "../../runtime/analysis/text";
import { splitLines } from "../../runtime/support/text-file";
import type { Failure, Site } from "../../runtime/trace/events";
import { type Lane, laneOf, rankOf } from "../../runtime/trace/lane";
import { placeKey } from "../../runtime/trace/sites";
import { MAX_LABEL, type StackEntry, type Stop } from "../debuggee";

const MAX_PARTIES = 4;

export function laneOfSite({ rank, thread = 0 }: FindingSite): Lane {
  return laneOf(rank, thread);
}

/** An editor shows this between the lines of source, in little room. The console has the whole finding. */
function briefly({ sites, help }: Finding, note: string | undefined): string {
  const callerOf = ({ callers }: FindingSite): string =>
    callers?.[0] ? ` (called from ${formatSite(callers[0])})` : "";
  const callersDiffer = (site: FindingSite): boolean =>
    sites.some((other) => placeKey(other) === placeKey(site) && callerOf(other) !== callerOf(site));
  const parties = [
    ...groupBy(
      sites,
      (site) => `at ${formatSite(site)}${callersDiffer(site) ? callerOf(site) : ""}: ${site.label || site.call}`,
    ),
  ];
  const lines = parties.slice(0, MAX_PARTIES).map(([what, alike]) => `${formatLanes(alike.map(laneOfSite))} ${what}`);
  if (parties.length > MAX_PARTIES) lines.push(`and ${parties.length - MAX_PARTIES} more`);
  return [...lines, ...(note ? [note] : []), ...(help ? [`help: ${help}`] : [])].join("\n");
}

/** For each lane that takes part, the lowest first. `note` is added to what the editor shows. */
export function faultStops(finding: Finding, model: Model, note?: string): Map<Lane, Stop> {
  const { rule, message, sites } = finding;
  const details = briefly(finding, note);
  const stop = (site?: FindingSite): Stop => {
    const labels = [site?.label, site?.call].flatMap((label) => (label ? `${rule}: ${label}` : []));
    const description = labels.find(({ length }) => length <= MAX_LABEL) ?? rule;
    return { reason: "exception", description, fault: { rule, message, details, finding } };
  };
  // A rank that has finished may be what others wait for, but it is not deadlocked itself.
  const isOver = (lane: Lane): boolean => rule === "deadlock" && Number.isFinite(model.laneOf(lane).exitNs);
  const parties = [...groupBy(sites, laneOfSite)].filter(([lane]) => !isOver(lane));
  parties.sort(([a], [b]) => rankOf(a) - rankOf(b) || a - b);
  const stops = new Map(parties.map(([lane, own]) => [lane, stop(own.length === 1 ? own[0] : undefined)]));
  // A rank that has run out of memory leaves no site.
  if (stops.size === 0) stops.set(model.lanes.find(({ failure }) => failure)?.lane ?? 0, stop());
  return stops;
}

/** Whether the finding is a hang in which a rank waits in a call that buffering lets return early. */
export function bufferingCouldFree({ rule, sites }: Finding, model: Model): boolean {
  if (rule !== "deadlock" && rule !== "unsafe-buffering") return false;
  const now = model.now();
  const needs = sites.flatMap((site) => waitOf(now, laneOfSite(site))?.needs ?? []);
  return needs.some(({ kind, operation, from }) => {
    if (kind === "collective") return operation !== null && dataSources(operation, from).length === 0;
    return kind === "receive" && operation?.mode === "standard";
  });
}

/**
 * A stopped lane's stack. Where `frames` do not start at its part in a fault, which may be long over, that call
 * goes on top of them. A lane that has no frames left is shown where it failed, or at the program's end.
 */
export function stackAtRest(
  frames: StackEntry[],
  stop: Stop,
  lane: Lane,
  failure: Failure | null,
  model: Model,
): StackEntry[] {
  const failed = failure && "frames" in failure ? failure.frames : [];
  const stack = frames.length > 0 ? frames : failed.map(({ name, ...site }): StackEntry => ({ name, site }));
  const atFault = stop.fault?.finding?.sites.filter((site) => laneOfSite(site) === lane) ?? [];
  const top = stack[0]?.site;
  if (atFault.length > 0 && !atFault.some(({ file, line }) => file === top?.file && line === top.line)) {
    return [{ name: `${atFault[0].call} (earlier)`, site: atFault[0] }, ...stack];
  }
  if (stack.length > 0) return stack;
  const { lastCall } = model.laneOf(lane);
  if (failure && lastCall?.site) return recordedStack(`${lastCall.name} (its last call)`, lastCall.site);
  const file = model.header.program;
  const lines = splitLines((model.sources.all[file] ?? "").trimEnd());
  return [
    { name: "(end of the program)", site: { file, line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 } },
  ];
}

/** A call and the callers that were recorded with it, innermost first. The trace does not have their names. */
export function recordedStack(name: string, site: Site): StackEntry[] {
  return [{ name, site }, ...(site.callers ?? []).map((caller) => ({ name: "(caller)", site: caller }))];
}
