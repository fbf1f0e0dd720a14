import { expect, test } from "vitest";
import { violationsOf } from "./schema";

const RESPONSE = { seq: 1, type: "response", request_seq: 1, command: "next", success: true };

test("the schema accepts a valid message, and rejects each kind of fault", () => {
  expect(violationsOf(RESPONSE)).toEqual([]);
  for (const message of [
    { ...RESPONSE, body: 1 },
    { ...RESPONSE, success: false },
    { ...RESPONSE, command: "threads", body: { threads: [{ id: 1.5, name: "Rank 0" }] } },
    { seq: 1, type: "event", event: "stopped", body: {} },
    { seq: 1, type: "event", event: "stoped" },
  ]) {
    expect(violationsOf(message)).toHaveLength(1);
  }
});
