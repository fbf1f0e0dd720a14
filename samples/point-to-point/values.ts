// @mpi ranks=3
// The Value calls send strings, objects and maps as they are, with no buffer to size.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const LINES = ["one fish two fish", "red fish", "one red boat"];

const line = world.scatterValue(world.rank === 0 ? LINES : null, 0);
const counts = new Map<string, number>();
for (const word of line.split(" ")) counts.set(word, (counts.get(word) ?? 0) + 1);

function merge(lower: Map<string, number>, higher: Map<string, number>): Map<string, number> {
  const merged = new Map(lower);
  for (const [word, count] of higher) merged.set(word, (merged.get(word) ?? 0) + count);
  return merged;
}

const total = world.reduceValue(counts, merge, 0); // null on all ranks but the root
if (total) {
  assert.equal(total.get("fish"), 3);
  console.log([...total].map(([word, count]) => `${word}: ${count}`).join(", "));
}
