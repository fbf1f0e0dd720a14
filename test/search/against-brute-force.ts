import fc from "fast-check";
import { expect } from "vitest";
import { Explorer } from "../../runtime/explore/explorer";
import { ScheduleRunner } from "../../runtime/explore/schedule";
import { RankPool } from "../../runtime/launch/embedded/pool";
import { planRun } from "../../runtime/launch/plan";
import { ANY, bruteForce, interpreter } from "./brute-force";

const RANKS = 3;

/** Each way to take a message: the receiver's steps, of which the first names the message. */
export const FAMILIES = {
  wildcards: [["recv"], ["irecv"], ["probe"], ["irecv", "waitAny"]],
  polls: [["recv"], ["iprobe"], ["irecv", "test"], ["irecv", "testSome"], ["iprobeLoop"], ["selectLoop"]],
  waitSome: [["recv"], ["irecv"], ["irecv"], ["irecv", "waitSome"], ["irecv", "waitSome", "waitSome"]],
  cancel: [["recv"], ["irecv"], ["irecv", "cancel"], ["irecv", "recv", "cancel"]],
};

/**
 * Compares the outputs that the systematic search reaches with those that brute force does, on seeded random scripts.
 * Returns how many schedules and outputs there were in all, and the most outputs of one script.
 */
export async function compareWithBruteForce(program, ways, { seed, numRuns, messages }) {
  const pool = new RankPool();
  const cancels = ways.flat().includes("cancel");
  const plan = await planRun(program(interpreter({ cancels })), { ranks: RANKS }, { pool });
  const runner = new ScheduleRunner(plan, { pool });
  const totals = { schedules: 0, outputs: 0, most: 0 };

  const agrees = async (transfers, buffering) => {
    const scripts = Array.from({ length: RANKS }, () => []);
    for (const { to, step, tag, way, named, anyTag } of transfers) {
      const from = (to + step) % RANKS;
      scripts[from].push({ kind: "send", peer: to, tag });
      for (const kind of way) scripts[to].push({ kind, peer: named ? from : ANY, tag: anyTag ? ANY : tag });
    }
    const explorer = new Explorer(Number.POSITIVE_INFINITY);
    const outputs = new Set();
    while (explorer.pending > 0) {
      const settings = { ...plan.settings, buffering, args: [JSON.stringify(scripts)] };
      const { reason, ranks, scheduler } = await runner.explore(explorer, settings);
      expect(scheduler.cappedPolls).toEqual([]);
      if (reason === "interrupted") continue;
      totals.schedules++;
      // The script's ranks are the world's in reverse.
      outputs.add(JSON.stringify(ranks.map(({ stdout }) => stdout.split("\n").slice(0, -1)).reverse()));
    }
    expect(explorer.unrepeatable).toBe(false);
    expect(outputs).toEqual(bruteForce(scripts, buffering === "eager"));
    totals.outputs += outputs.size;
    totals.most = Math.max(totals.most, outputs.size);
  };

  const transfer = fc.record({
    to: fc.constantFrom(0, 0, 1, 2),
    step: fc.constantFrom(1, 2),
    tag: fc.nat(1),
    way: fc.constantFrom(...ways),
    named: fc.constantFrom(false, false, true),
    anyTag: fc.boolean(),
  });
  const transfers = fc.array(transfer, { minLength: messages - 1, maxLength: messages });
  try {
    await fc.assert(fc.asyncProperty(transfers, fc.constantFrom("eager", "none"), agrees), {
      seed,
      numRuns,
      unbiased: true,
    });
  } finally {
    await pool.close();
  }
  return totals;
}
