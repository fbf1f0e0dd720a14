import { placeKey } from "../../trace/sites";
import { type Fault, partyOf } from "../fault";
import type { Model } from "../model/model";
import { describeObject, NOUNS } from "../model/object-names";
import type { Call, MpiObject } from "../model/types";
import { formatLanes, groupBy, plural } from "../text";

const FREED_BY: Readonly<Record<MpiObject["kind"], string>> = {
  communicator: "{MPI_Comm_free}",
  window: "{MPI_Win_free}",
  file: "{MPI_File_close}",
  datatype: "{MPI_Type_free}",
  group: "{MPI_Group_free}",
  reduction: "{MPI_Op_free}",
  persistent: "{MPI_Request_free}",
};

/** Objects that ranks still held when they finished, one fault for each line that made them. */
export function resourceLeaks(model: Model, ranks: readonly number[]): Fault[] {
  const mustFreeGroups = model.isTraced && model.language !== "python";
  const isLeak = (object: MpiObject): boolean => {
    // What a language's binding makes for itself has no site.
    if (!object.madeBy || (model.isTraced && !object.madeBy.site)) return false;
    if (object.kind === "group") return mustFreeGroups && object.members.length > 0;
    return !("comm" in object && model.isBroken(object.comm));
  };
  const leaked = ranks.flatMap((rank) => {
    const objects = model.objects.of(rank).filter(isLeak);
    // An active persistent request is an error of its own, and one is enough.
    const isActive = model.openOperations(model.lanesOf(rank)).some(({ call }) => call.name.startsWith("MPI_Start"));
    return isActive ? objects.filter(({ kind }) => kind !== "persistent") : objects;
  });
  const callOf = (object: MpiObject): Call => object.madeBy as Call;
  return [...groupBy(leaked, (object) => placeKey(callOf(object).site)).values()].map((objects) => {
    const [first] = objects;
    const byLane = groupBy(objects, (object) => callOf(object).lane);
    return {
      rule: "resource-leak",
      message: `${describeObject(first)} is never ${first.kind === "file" ? "closed" : "freed"}, on ${formatLanes(byLane.keys())}`,
      parties: [...byLane.values()].map((own) =>
        partyOf(
          callOf(own[0]),
          own.length > 1 ? `makes ${plural(own.length, NOUNS[first.kind])} and frees none of them` : "made here",
        ),
      ),
      notes: ["MPI keeps an object until it is freed, and a program that goes on making them runs out."],
      help: `call ${FREED_BY[first.kind]} on it after its last use.`,
    };
  });
}
