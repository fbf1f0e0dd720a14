// Schedules a second, for five ranks: rank 0 takes two messages from each of the others, in any order.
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
  } finally {
    rmSync(folder, { recursive: true });
  }
  console.log(`check, 5 ranks, ${SCHEDULES} schedules: ${figure(median(rates))} schedules a second`);
  console.log(`the first round, starting its workers: ${figure(rates[0])} schedules a second`);
}

void main();
