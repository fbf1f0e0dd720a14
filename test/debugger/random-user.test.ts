// A seeded random user moves about in a correct program. Whatever they do, the session must come to rest after each
// move, Step Back must leave the other ranks alone, and the output must be that of a plain run.
import { setTimeout as delay } from "node:timers/promises";
import fc from "fast-check";
import { expect } from "vitest";
import type { ThreadState } from "../../debug-adapter/protocol";
import type { Dap } from "./dap";
import { test } from "./fixture";

const PROGRAM = `function square(n: number): number {
  try {
    return n * n;
  } finally {
    n = 0;
  }
}
let sum = 0;
for (let turn = 0; turn < 3; turn++) {
  const data = Int32Array.of(square(turn) + square(rank));
  comm.sendrecvReplace(data, (rank + 1) % size, 0, MPI.ANY_SOURCE, 0);
  sum += await Promise.resolve(data[0]);
  console.log(turn, comm.allreduceValue(sum, MPI.SUM));
}`;
const OUTPUT = [0, 1].flatMap((rank) => ["0 1", "1 4", "2 13"].map((line) => `[${rank}] ${line}`));
const LINES = [6, 8, 13, 14, 15, 16];
const MOVES = [
  "next",
  "next",
  "next",
  "stepIn",
  "stepIn",
  "stepOut",
  "rankscope/runToMpiCall",
  "stepBack",
  "reverseContinue",
  "continue",
  "break",
];
/** More seeds, for a longer search: RANKSCOPE_SESSIONS=300. */
const SESSIONS = Number(process.env.RANKSCOPE_SESSIONS ?? 2);

const isOver = (dap: Dap): boolean => dap.bodies("terminated").length > 0;

/** Resolves when nothing moves any more, and the client knows of every stop. */
async function rest(dap: Dap): Promise<void> {
  for (let checks = 0, events = -1; checks < 3 && !isOver(dap); await delay(25)) {
    const threads: ThreadState[] = (await dap.ask("rankscope/state")).threads;
    const isKnown = ({ status, threadId }: ThreadState) =>
      status !== "running" && (status !== "paused" || dap.stops.has(threadId));
    checks = dap.stops.size > 0 && threads.every(isKnown) && events === dap.events.length ? checks + 1 : 0;
    events = dap.events.length;
  }
}

/** Null unless the thread is stopped outside a call. */
async function view(dap: Dap, threadId: number) {
  const stop = dap.stops.get(threadId);
  if (!stop || /Blocked|Finished/.test(stop.description ?? "")) return null;
  const frames = (await dap.stack(threadId)).map(({ name, line, column }) => `${name}:${line}:${column}`);
  return {
    calls: await dap.evaluate(threadId, "__rankscopeCalls"),
    frames,
    locals: await dap.rows(threadId, "Locals"),
  };
}

for (let seed = 1; seed <= SESSIONS; seed++) {
  test(`the random user's session ${seed}`, async ({ dap }) => {
    const choice = fc.record({
      move: fc.constantFrom(...MOVES),
      pick: fc.nat(99),
      hurries: fc.nat(5).map((n) => n === 0),
    });
    await dap.start(PROGRAM, { stopOnEntry: true });
    await dap.allStopped(2);
    for (const { move, pick, hurries } of fc.sample(fc.noBias(choice), { seed, numRuns: 16 })) {
      await rest(dap);
      if (isOver(dap)) break;
      const threadId = [...dap.stops.keys()].sort()[pick % dap.stops.size];
      if (move === "break" || move === "continue") await dap.breakAt([{ line: LINES[pick % LINES.length] }]);
      if (move === "break") continue;
      const before = await view(dap, 3 - threadId);
      await dap.ask(move, { threadId });
      // The run may have ended meanwhile.
      if (hurries) await dap.ask("pause", { threadId }).catch(() => {});
      if (hurries || !/Back|reverse/.test(move)) continue;
      await dap.until(() => dap.stops.has(threadId));
      await rest(dap);
      const after = await view(dap, 3 - threadId);
      if (before && after && before.calls === after.calls) expect(after).toEqual(before);
    }
    await rest(dap);
    if (!isOver(dap)) await dap.breakAt([]).then(() => dap.finish());
    expect([await dap.ended(), dap.output.trim().split("\n").sort()]).toEqual([0, OUTPUT]);
  }, 300_000);
}
