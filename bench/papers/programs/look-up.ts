// Prints the median nanoseconds of a look-up. Arguments: the store, then the ids in it.
// It is a program of its own so that, as on a rank, the code is bundled and meets only one store.
import { IdTable } from "../../../runtime/engine/embedded/cid/table";
import type { CidStore } from "../../../runtime/trace/header";
import { median } from "../../measure";

const LOOK_UPS = 1 << 16;

const table = new IdTable(process.argv[2] as CidStore, null);
const ids = process.argv.slice(3).map(Number);
for (const id of ids) table.enter(id, 1);
const scattered = Int32Array.from({ length: LOOK_UPS }, (_, turn) => ids[(turn * 7919) % ids.length]);

function lookUpAll(): number {
  let found = 0;
  for (let turn = 0; turn < LOOK_UPS; turn++) found += table.epochOf(scattered[turn]);
  return found;
}

function nanoseconds(): number {
  const start = performance.now();
  if (lookUpAll() !== LOOK_UPS) throw new Error("the store has lost ids");
  return ((performance.now() - start) * 1e6) / LOOK_UPS;
}

console.log(median(Array.from({ length: 101 }, nanoseconds)));
