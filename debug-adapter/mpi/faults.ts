// How a finding looks as a stop.
import type { Model } from "../../runtime/analysis/model/model";
import type { Finding, FindingSite } from "../../runtime/analysis/report";
import { formatLanes, formatSite, groupBy } from "../../runtime/analysis/text";
import { splitLines } from "../../runtime/support/text-file";
import type { Failure } from "../../runtime/trace/events";
import { type Lane, laneOf } from "../../runtime/trace/lane";
import type { StackEntry, Stop } from "../debuggee";

/** What fits beside a thread's name. */
const MAX_LABEL = 20;
const MAX_PARTIES = 6;

export function laneOfSite({ rank, thread = 0 }: FindingSite): Lane {
  return laneOf(rank, thread);
}

/** An editor shows this between the lines of source, in little room. The console has the whole finding. */
function briefly({ sites, help }: Finding): string {
  const parties = [...groupBy(sites, (site) => `at ${formatSite(site)}: ${site.label || site.call}`)];
  const lines = parties.slice(0, MAX_PARTIES).map(([what, alike]) => `${formatLanes(alike.map(laneOfSite))} ${what}`);
  if (parties.length > MAX_PARTIES) lines.push(`and ${parties.length - MAX_PARTIES} more`);
  return [...lines, ...(help ? [`help: ${help}`] : [])].join("\n");
}

/** For each lane that takes part, the first being the one to look at. */
export function faultStops(finding: Finding, model: Model): Map<Lane, Stop> {
  const { rule, message, sites } = finding;
  const details = briefly(finding);
  const stop = (site?: FindingSite): Stop => ({
    reason: "exception",
    description: site ? `${rule}: ${site.label && site.label.length <= MAX_LABEL ? site.label : site.call}` : rule,
    fault: { rule, message, details, finding },
  });
  const stops = new Map<Lane, Stop>();
  for (const [lane, own] of groupBy(sites, laneOfSite)) stops.set(lane, stop(own.length === 1 ? own[0] : undefined));
  // A rank that has run out of memory leaves no site.
  if (stops.size === 0) stops.set(model.lanes.find(({ failure }) => failure)?.lane ?? 0, stop());
  return stops;
}

/**
 * A stopped lane's stack. Where `frames` do not start at its part in a fault, which may be long over, that call
 * stands on top of them. A lane that has no frames left is shown where it failed, or at the program's end.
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
  const guilty = stop.fault?.finding?.sites.filter((site) => laneOfSite(site) === lane) ?? [];
  const top = stack[0]?.site;
  if (guilty.length > 0 && !guilty.some(({ file, line }) => file === top?.file && line === top.line)) {
    const [{ call, file, line, column }] = guilty;
    return [{ name: `${call} (earlier)`, site: { file, line, column } }, ...stack];
  }
  if (stack.length > 0) return stack;
  const { lastCall } = model.laneOf(lane);
  if (failure && lastCall?.site) return [{ name: `${lastCall.name} (its last call)`, site: lastCall.site }];
  const file = model.header.program;
  const lines = splitLines((model.sources.all[file] ?? "").trimEnd());
  return [
    { name: "(end of the program)", site: { file, line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 } },
  ];
}
