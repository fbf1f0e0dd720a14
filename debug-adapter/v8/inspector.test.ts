import { expect, test } from "vitest";
import { RequestError } from "../request-error";
import { Target, TargetGone } from "./inspector";
import { DebuggedWorker } from "./worker";

/** A worker that answers every command with this error. */
function refusing(message) {
  const target = new Target((text) => target.receive({ id: JSON.parse(text).id, error: { message } }));
  return target;
}

test.each(["Cannot find context with specified id", "Cannot find default execution context"])(
  "a command that V8 answers with %j has met a worker that is ending",
  async (message) => {
    await expect(DebuggedWorker.of(refusing(message)).state()).rejects.toBeInstanceOf(TargetGone);
  },
);

test("a command that comes after its pause is refused, and any other error stays a fault", async () => {
  const read = (message) => refusing(message).send("Runtime.getProperties", { objectId: "1" });
  await expect(read("Could not find object with given id")).rejects.toBeInstanceOf(RequestError);
  await expect(read("Invalid parameters")).rejects.not.toBeInstanceOf(RequestError);
});
