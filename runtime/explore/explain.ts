// Says what a faulty schedule did that an ordinary run rarely does.
import type { FindingSite } from "../analysis/report";
import { formatBytes, formatRanks, formatSite, groupBy } from "../analysis/text";
import { CANCEL, FAIL, STOP } from "../engine/embedded/choice-point";
import { siteKey } from "../trace/sites";
import type { Schedule } from "./schedule";
import { passesOver } from "./scheduler";

const MAX_NOTES = 3;
/** The eager limit of the mode that buffers messages of any size. */
export const ANY_SIZE = 2 ** 31 - 1;

export interface Unusual {
  site: FindingSite;
  option: number;
}

/** The decisions that took less than was on offer, or starved a poll. */
export function unusualChoices(schedule: Schedule): Unusual[] {
  return schedule.scheduler.decisions.flatMap((decision, index) => {
    const { option, isRelease } = decision;
    const site = passesOver(decision) || (option < CANCEL && !isRelease) ? schedule.siteOf(index) : null;
    return site ? [{ site, option }] : [];
  });
}

/** `eagerLimit` is the user's. */
export function scheduleNotes(unusual: readonly Unusual[], { settings }: Schedule, eagerLimit: number): string[] {
  // The latest are the nearest to the fault.
  const groups = [...groupBy(unusual.toReversed(), ({ site }) => siteKey(site)).values()].slice(0, MAX_NOTES);
  const notes = groups.reverse().map((group) => {
    const [{ site, option }] = group;
    const call = `${site.call} at ${formatSite(site)} (${formatRanks(group.map((one) => one.site.rank))})`;
    return `In this schedule, ${describe(option, call)}.`;
  });
  if (settings.eagerLimit > eagerLimit) {
    notes.push(`In this schedule, messages above ${formatBytes(eagerLimit)} are buffered too, as any library may do.`);
  }
  return notes;
}

function describe(option: number, call: string): string {
  if (option === FAIL)
    return `${call} fails although it could succeed: MPI promises only that a repeated poll succeeds`;
  if (option === STOP) return `${call} returns fewer requests than it could`;
  if (option === CANCEL) return `${call} is cancelled although its message has been sent`;
  return `${call} keeps failing, as it does when its peer or the network is slow`;
}
