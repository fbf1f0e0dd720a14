// Schedules a second, for five ranks: rank 0 takes two messages from each of the others, in any order. And the
// time that the default budget takes, for a master with 30 tasks.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { check } from "../runtime/test-runner/testing";
import { figure, median } from "./measure";

const PROGRAM = `
  import * as MPI from "rankscope";
  const world = MPI.COMM_WORLD;
  const value = Int32Array.of(world.rank);
  for (let round = 0; round < 2; round++) {
    if (world.rank > 0) world.send(value, 0, round);
    else for (let i = 1; i < world.size; i++) world.recv(value, MPI.ANY_SOURCE, round);
  }`;
const FARM = `
  import * as MPI from "rankscope";
  const world = MPI.COMM_WORLD;
  const box = new Int32Array(1);
  const [TASKS, WORK, STOP] = [30, 0, 1];
  if (world.rank === 0) {
    for (let n = 0; n < TASKS + world.size - 1; n++) world.send(box, world.recv(box).source, n < TASKS ? WORK : STOP);
  } else {
    do world.send(box, 0);
    while (world.recv(box, 0).tag === WORK);
  }`;
/** 4! orders in each of two rounds, in each of two buffering modes. */
const SCHEDULES = 24 * 24 * 2;
const ROUNDS = 5;

async function main(): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "rankscope-"));
  const program = join(folder, "gather.ts");
  writeFileSync(program, PROGRAM);
  const rates: number[] = [];
  try {
    for (let round = 0; round < ROUNDS; round++) {
      const startMs = performance.now();
      const { ok, schedules, exhaustive } = await check(program, { ranks: 5 });
      if (!ok || !exhaustive || schedules !== SCHEDULES)
        throw new Error(`the check went wrong: ${schedules} schedules`);
      rates.push((1000 * schedules) / (performance.now() - startMs));
    }
    console.log(`check, 5 ranks, ${SCHEDULES} schedules: ${figure(median(rates))} schedules a second`);
    console.log(`the first round, starting its workers: ${figure(rates[0])} schedules a second`);

    writeFileSync(program, FARM);
    const startMs = performance.now();
    const { schedules } = await check(program, { ranks: 4 });
    console.log(
      `the default budget, 30 tasks: ${schedules} schedules in ${figure((performance.now() - startMs) / 1000)} s`,
    );
  } finally {
    rmSync(folder, { recursive: true });
  }
}

void main();
