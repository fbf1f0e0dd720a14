// The part of a data-race finding that windows and files have in common.
import { type Fault, type Party, partyOf } from "../fault";
import { formatLane } from "../text";
import { commonRanges, formatRanges } from "./byte-ranges";
import type { RacePicture, RaceSide } from "./picture";

export interface Advice {
  /** The synchronisation that is missing. */
  readonly note: string;
  readonly help: string;
}

export function describeSide({ writes, ranges }: RaceSide): string {
  return `${writes ? "writes" : "reads"} ${formatRanges(ranges)}`;
}

/** The sides go by lane, so that the words do not depend on which came first. `unitNoun` names the picture's unit. */
export function raceOf(
  scene: Omit<RacePicture, "kind" | "common">,
  unitNoun: string | null,
  { note, help }: Advice,
  partiesOf = (side: RaceSide): Party[] => [partyOf(side.call, describeSide(side))],
): Fault {
  const [a, b] = scene.sides.toSorted((one, other) => one.lane - other.lane);
  const common = commonRanges(a.ranges, b.ranges);
  const both =
    a.lane === b.lane
      ? `${a.name} and ${a.name === b.name ? "another" : b.name} of ${formatLane(a.lane)}`
      : `${a.name} of ${formatLane(a.lane)} and ${b.name} of ${formatLane(b.lane)}`;
  const units = unitNoun && scene.unit > 1 ? ` (${formatRanges(common, unitNoun, scene.unit)})` : "";
  return {
    rule: "data-race",
    message: `${both} race on ${formatRanges(common)}${units} of ${scene.memory}`,
    parties: [...partiesOf(a), ...partiesOf(b)],
    notes: [note, "The result depends on timing and on the MPI library, even where this run went well."],
    help,
    picture: { ...scene, kind: "race", sides: [a, b], common },
  };
}
