import { type Fault, partyOf, siteKey } from "../fault";
import type { Model } from "../model/model";
import type { Call, MpiObject } from "../model/types";
import { formatLanes, groupBy, plural } from "../text";

const NOUNS = {
  communicator: "communicator",
  window: "window",
  file: "file",
  datatype: "datatype",
  reduction: "reduction operation",
  persistent: "persistent request",
} as const;

/** Objects that ranks still held when they finished, one fault for each line that made them. */
export function resourceLeaks(model: Model, ranks: readonly number[]): Fault[] {
  const isLeak = (object: MpiObject): boolean => {
    if (!object.madeBy || object.kind === "group") return false;
    if ("comm" in object) return !model.isBroken(object.comm);
    return true;
  };
  const leaked = ranks.flatMap((rank) => {
    const objects = model.objects.of(rank).filter(isLeak);
    // An active persistent request is an error of its own, and one is enough.
    const isActive = model.openOperations(model.lanesOf(rank)).some(({ call }) => call.name.startsWith("MPI_Start"));
    return isActive ? objects.filter(({ kind }) => kind !== "persistent") : objects;
  });
  const callOf = (object: MpiObject): Call => object.madeBy as Call;
  return [...groupBy(leaked, (object) => siteKey(callOf(object).site)).values()].map((objects) => {
    const [first] = objects;
    const noun = NOUNS[first.kind as keyof typeof NOUNS];
    const byLane = groupBy(objects, (object) => callOf(object).lane);
    const what = first.name ? `the ${noun} \`${first.name}\`` : `a ${noun} from ${callOf(first).name}`;
    return {
      rule: "resource-leak",
      message: `${what} is never ${first.kind === "file" ? "closed" : "freed"}, on ${formatLanes(byLane.keys())}`,
      parties: [...byLane.values()].map((own) =>
        partyOf(callOf(own[0]), own.length > 1 ? `makes ${plural(own.length, noun)} that stay` : "made here"),
      ),
      notes: ["MPI keeps an object until it is freed, and a program that goes on making them runs out."],
      help: `call ${first.kind === "file" ? "close" : "free"}() on it after its last use.`,
    };
  });
}
