import type { History } from "../../runtime/analysis/model/history";
import { formatLane, formatSite } from "../../runtime/analysis/text";
import type { EnterEvent, Site } from "../../runtime/trace/events";
import type { Lane } from "../../runtime/trace/lane";
import { placeKey } from "../../runtime/trace/sites";

/** Compares a replay's calls with those of the earlier runs. */
export class ReplayCheck {
  /** By lane: the run in which it got furthest. */
  private readonly furthest = new Map<Lane, History>();

  /** Called when a run is over. */
  remember(history: History, lanes: Iterable<Lane>): void {
    for (const lane of lanes) {
      const known = this.furthest.get(lane);
      if (!known || known.callsOf(lane).length <= history.callsOf(lane).length) this.furthest.set(lane, history);
    }
  }

  /** How the lane's call of this index differs from before, or null. After that, its later calls are not compared. */
  difference({ lane, call, site }: EnterEvent, index: number): string | null {
    const history = this.furthest.get(lane);
    const id = history?.callsOf(lane)[index];
    if (!history || id === undefined) return null;
    const earlier = history.call(id);
    if (earlier.name === call && placeKey(earlier.site) === placeKey(site)) return null;
    this.furthest.delete(lane);
    return `${formatLane(lane)} calls ${callAt(call, site)}, where it called ${callAt(earlier.name, earlier.site)} before`;
  }
}

function callAt(name: string, site: Site | null): string {
  return site ? `${name} at ${formatSite(site)}` : name;
}
