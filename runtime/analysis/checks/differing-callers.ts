// Ranks that are out of step may agree on many collectives before a mismatch shows, above all when one helper makes
// all the calls. They part where they first reach one collective from different places.
import { placeKey, siteKey } from "../../trace/sites";
import { type Party, partyOf } from "../fault";
import type { LiveCollective, LiveOperation } from "../model/live";
import type { Call, Communicator } from "../model/types";
import { ordinal } from "../text";

interface Differences {
  first: LiveCollective;
  /** The start of the latest unbroken series of differing collectives, and the index of its last. */
  latest: LiveCollective;
  lastIndex: number;
}

export class DifferingCallers {
  private readonly byComm = new WeakMap<Communicator, Differences>();

  /** Call it only for collectives before the communicator's mismatch. */
  arrived(part: LiveOperation, collective: LiveCollective): void {
    const earliest = collective.parts[0];
    if (part.call.site === earliest.call.site || collective.series !== "ordered") return;
    const known = this.byComm.get(collective.comm);
    if (known?.lastIndex === collective.index || !differ(part, earliest.call)) return;
    const { index } = collective;
    if (!known) {
      this.byComm.set(collective.comm, { first: collective, latest: collective, lastIndex: index });
      return;
    }
    if (index < known.first.index) known.first = collective;
    if (index > known.lastIndex + 1 || index === known.latest.index - 1) known.latest = collective;
    known.lastIndex = Math.max(known.lastIndex, index);
  }

  /** What to add to the finding about a mismatch in this collective. */
  before({ comm, index, series }: LiveCollective): { parties: Party[]; notes: string[] } | null {
    const known = series === "ordered" ? this.byComm.get(comm) : undefined;
    if (!known || known.first.index >= index) return null;
    const shown = [...new Set([known.first, known.latest])].filter((collective) => collective.index < index);
    const [first, again] = shown.map((collective) => ordinal(collective.index + 1));
    return {
      parties: shown.flatMap(({ parts, index }) =>
        parts
          .toSorted((a, b) => a.lane - b.lane)
          .map(({ call }) => partyOf(call, `its ${ordinal(index + 1)} collective`)),
      ),
      notes: [
        `The ranks' callers first differ at the ${first} collective${again ? `, and again from the ${again}` : ""}: ` +
          "from there on, calls that were not meant for each other may have met.",
      ],
    };
  }
}

function differ({ call: { site }, arguments: given }: LiveOperation, { site: other }: Call): boolean {
  if (!site || !other || siteKey(site) === siteKey(other)) return false;
  // The root often has a line of its own in the same function.
  const callersOf = (callers = site.callers): string => callers?.map(placeKey).join() ?? "";
  return given?.root === undefined || callersOf() !== callersOf(other.callers ?? []);
}
