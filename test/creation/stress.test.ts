import { expect, test } from "vitest";
import { SELF_COMM, WORLD_COMM } from "../../runtime/trace/events";
import { CID_STORES } from "../../runtime/trace/header";
import { rankOf } from "../../runtime/trace/lane";
import { clean, runFile, SAFE_ALGORITHMS } from "./run";

const STEPS = 60;

/** Each rank's hold on each communicator, from after it had the id until before it let go. */
function holdsIn(events) {
  const holds = new Map();
  const entered = new Map();
  for (const event of events) {
    const rank = rankOf(event.lane);
    const holdOn = (handle) => holds.get(`${rank}:${handle}`);
    if (event.kind === "enter") entered.set(event.lane, event.timeNs);
    if (event.kind === "free" && holdOn(event.handle)) holdOn(event.handle).toNs = entered.get(event.lane);
    if (event.kind !== "comm") continue;
    const parent = { [WORLD_COMM]: "world", [SELF_COMM]: `self ${rank}` }[event.parent] ?? holdOn(event.parent).name;
    holds.set(`${rank}:${event.handle}`, {
      rank,
      name: event.remote ? event.key : `${parent}/${event.key}`,
      size: event.members.length + (event.remote?.length ?? 0),
      id: event.allocation.contextId,
      fromNs: event.timeNs,
    });
  }
  return [...holds.values()];
}

function groupsOf(holds, keyOf) {
  const groups = new Map();
  for (const hold of holds) groups.set(keyOf(hold), [...(groups.get(keyOf(hold)) ?? []), hold]);
  return [...groups.values()];
}

const cases = SAFE_ALGORITHMS.flatMap((cid) => CID_STORES.map((cidStore) => ({ cid, cidStore })));

test.each(cases.map((settings, seed) => ({ ...settings, seed })))(
  "concurrent creation and freeing under $cid and $cidStore, seed $seed",
  async ({ cid, cidStore, seed }) => {
    const settings = { ranks: 4, cid, cidStore, buffering: seed % 2 ? "none" : "eager", args: [`${seed}`, `${STEPS}`] };
    const holds = holdsIn((await clean(runFile("test/creation/programs/stress.ts", settings))).events);

    const communicators = groupsOf(holds, ({ name }) => name);
    expect(communicators.filter(({ length }) => length > 1).length).toBeGreaterThan(2 * STEPS);
    const disagreeing = communicators.filter((all) =>
      all.some(({ id, size }) => id !== all[0].id || size !== all.length),
    );
    expect(disagreeing).toEqual([]);

    const holders = groupsOf(holds, ({ rank, id }) => `${rank}:${id}`).map((all) =>
      all.sort((a, b) => a.fromNs - b.fromNs),
    );
    const heldTwice = holders.filter((all) => all.some((hold, i) => i > 0 && !(all[i - 1].toNs <= hold.fromNs)));
    expect(heldTwice).toEqual([]);
    expect(holders.length, "freed ids are used again").toBeLessThan(holds.length);
  },
);
