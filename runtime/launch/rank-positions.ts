import type { Model } from "../analysis/model/model";
import type { Call, LaneState } from "../analysis/model/types";
import { alignColumns, formatLanes, formatSite, groupBy } from "../analysis/text";

/** Where each rank is, a line for each group of like ranks: "ranks 1-3   in MPI_Recv at ring.ts:7". */
export function rankPositions(model: Model): string[] {
  const groups = [...groupBy(model.now().lanes, placeOf)];
  const rows = groups.map(([place, states]) => [formatLanes(states.map(({ lane }) => lane)), place]);
  return alignColumns(rows).map((row) => row.join("   "));
}

function placeOf({ status, call, lastCall, polls }: LaneState): string {
  const named = ({ name, site }: Call): string => (site ? `${name} at ${formatSite(site)}` : name);
  if (status === "in-call" && call) return `in ${named(call)}`;
  if (status !== "computing" || !lastCall) return status;
  return `${polls.length > 0 ? "polling with" : "computing, after"} ${named(lastCall)}`;
}
