import fc from "fast-check";
import { expect } from "vitest";
import { Explorer } from "../../runtime/explore/explorer";
import { ScheduleRunner } from "../../runtime/explore/schedule";
import { Alternatives, follows } from "../../runtime/explore/traced/alternatives";
import { Skeleton } from "../../runtime/explore/traced/skeleton";
import { RankPool } from "../../runtime/launch/embedded/pool";
import { startJob } from "../../runtime/launch/embedded/supervisor";
import { Outputs } from "../../runtime/launch/outputs";
import { planRun } from "../../runtime/launch/plan";
import { ChoiceCollector } from "../../runtime/trace/choices";
import { ANY, bruteForce, interpreter } from "./brute-force";

const RANKS = 3;

/** Each way to take a message: the receiver's steps, of which the first names the message. */
export const FAMILIES = {
  wildcards: [["recv"], ["irecv"], ["probe"], ["irecv", "waitAny"]],
  polls: [["recv"], ["iprobe"], ["irecv", "test"], ["irecv", "testSome"], ["iprobeLoop"], ["selectLoop"]],
  waitSome: [["recv"], ["irecv"], ["irecv"], ["irecv", "waitSome"], ["irecv", "waitSome", "waitSome"]],
  cancel: [["recv"], ["irecv"], ["irecv", "cancel"], ["irecv", "recv", "cancel"]],
};

async function systematically(runner, settings) {
  const explorer = new Explorer(Number.POSITIVE_INFINITY);
  const runs = [];
  while (explorer.pending > 0) runs.push(await runner.explore(explorer, settings));
  expect([explorer.unrepeatable, runs.flatMap(({ scheduler }) => scheduler.cappedPolls)]).toEqual([false, []]);
  return runs.filter(({ reason }) => reason !== "interrupted");
}

/** The search that an installed MPI gets, with free runs of the embedded engine in its place. */
export async function byForcing(_, settings, { plan, pool }) {
  const runs = [];
  for (const queue = [new Map()]; queue.length > 0; ) {
    const replay = queue.shift();
    if (runs.some(({ choices }) => follows(choices, replay))) continue;
    const [outputs, collector] = [new Outputs(RANKS), new ChoiceCollector()];
    const skeleton = new Skeleton(RANKS, settings.buffering === "none");
    const onEvent = (event) => [outputs, collector, skeleton].map((sink) => sink.apply(event));
    const { diverged } = await startJob({ program: plan.program, settings, pool, replay, onEvent }).outcome;
    expect(diverged).toBeNull();
    runs.push({ ranks: outputs.ranks, choices: collector.choices });
    const alternatives = new Alternatives(skeleton.steps, collector.choices, new Set());
    queue.push(...[...alternatives.byChoice()].flat().map(({ forced }) => forced));
  }
  return runs;
}

/**
 * Compares the outputs that a search reaches with those that brute force does, on seeded random scripts.
 * Returns how many schedules and outputs there were in all, and the most outputs of one script.
 */
export async function compareWithBruteForce(program, ways, { seed, numRuns, messages, search = systematically }) {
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
    const settings = { ...plan.settings, buffering, args: [JSON.stringify(scripts)] };
    const runs = await search(runner, settings, { plan, pool });
    totals.schedules += runs.length;
    // The script's ranks are the world's in reverse.
    const outputs = new Set(
      runs.map(({ ranks }) => JSON.stringify(ranks.map(({ stdout }) => stdout.split("\n").slice(0, -1)).reverse())),
    );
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
