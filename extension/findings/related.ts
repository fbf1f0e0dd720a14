import type { Finding } from "../../runtime/analysis/report";
import { formatLanes, groupBy } from "../../runtime/analysis/text";
import type { Place } from "../../runtime/trace/events";
import { laneOf } from "../../runtime/trace/lane";
import { siteKey } from "../../runtime/trace/sites";

/** Where the ranks on one line differ in more ways than this, as in a ring, the first few stand for the rest. */
const MOST_PER_SITE = 4;

/** The calls that take part in a finding, each followed by its callers: "ranks 1-3: MPI_Bcast, root 1". */
export function relatedPlaces({ sites }: Finding): { place: Place; text: string }[] {
  const placed = sites.filter(({ line }) => line > 0);
  return [...groupBy(placed, siteKey).values()].flatMap((here) => {
    const who = (group: typeof here): string => formatLanes(group.map(({ rank, thread = 0 }) => laneOf(rank, thread)));
    const alike = [...groupBy(here, ({ label }) => label).values()];
    const shown = alike.length > MOST_PER_SITE ? alike.slice(0, MOST_PER_SITE - 1) : alike;
    const rest = alike.slice(shown.length).flat();
    const [site] = here;
    const texts = [
      ...shown.map((group) => `${who(group)}: ${[group[0].call, group[0].label].filter(Boolean).join(", ")}`),
      ...(rest.length > 0 ? [`${who(rest)}: ${site.call}, and so on`] : []),
    ];
    const callers = (site.callers ?? []).filter(({ line }) => line > 0);
    return [
      ...texts.map((text) => ({ place: site, text })),
      ...callers.map((place) => ({ place, text: `${who(here)}: called from here` })),
    ];
  });
}
