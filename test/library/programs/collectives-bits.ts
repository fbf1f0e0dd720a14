// Holds the predefined reductions to a serial reference, bit for bit: reduceLocal in the order of a binomial tree.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const { rank, size } = world;
const ARITHMETIC = [MPI.SUM, MPI.PROD, MPI.MIN, MPI.MAX];
const INTEGER = [...ARITHMETIC, MPI.BAND, MPI.BOR, MPI.BXOR, MPI.LXOR];
const INTEGERS = [
  MPI.CHAR,
  MPI.UNSIGNED_CHAR,
  MPI.SHORT,
  MPI.UNSIGNED_SHORT,
  MPI.INT,
  MPI.UNSIGNED,
  MPI.LONG,
  MPI.UNSIGNED_LONG,
];
const SPECIAL = [0, -0, Number.POSITIVE_INFINITY, 5e-324, Number.NaN];

function contribution(from, type, count) {
  const data = new Uint8Array(count * type.size);
  let state = 1 + from;
  const draw = () => {
    state = (Math.imul(state, 1103515245) + 12345) >>> 0;
    return state >>> 16;
  };
  if (INTEGERS.includes(type)) return data.map(draw);
  const floats = type === MPI.FLOAT ? new Float32Array(data.buffer) : new Float64Array(data.buffer);
  for (let i = 0; i < floats.length; i++)
    floats[i] = draw() % 8 ? (draw() - 30000) / 7 : SPECIAL[draw() % SPECIAL.length];
  return data;
}

function expected(type, count, op) {
  const parts = Array.from({ length: size }, (_, from) => contribution(from, type, count));
  for (let width = 1; width < size; width *= 2) {
    for (let i = 0; i + width < size; i += 2 * width) {
      MPI.reduceLocal({ data: parts[i], type }, { data: parts[i + width], type }, op);
      parts[i] = parts[i + width];
    }
  }
  return parts[0];
}

/** Which NaN comes of two is left open by JavaScript and by WebAssembly. */
function assertSame(type, actual, wanted, label) {
  const Class = INTEGERS.includes(type) ? Uint8Array : type === MPI.FLOAT ? Float32Array : Float64Array;
  const [ours, theirs] = [actual, wanted].map((bytes) => new Class(bytes.slice().buffer));
  assert.equal(
    ours.findIndex((value, i) => !Object.is(value, theirs[i])),
    -1,
    label,
  );
}

let checked = 0;
function check(type, op, each) {
  const count = each * size;
  const label = `${op} of ${count} ${type}`;
  const send = { data: contribution(rank, type, count), type };
  const wanted = expected(type, count, op);
  const results = [count, count, each].map((items) => ({ data: new Uint8Array(items * type.size), type }));
  MPI.waitAll([
    world.iallreduce(send, results[0], op),
    world.ireduce(send, results[1], op, size - 1),
    world.ireduceScatterBlock(send, results[2], op),
  ]);
  assertSame(type, results[0].data, wanted, label);
  if (rank === size - 1) assertSame(type, results[1].data, wanted, label);
  assertSame(type, results[2].data, wanted.subarray(rank * each * type.size), label);
  checked++;
}

for (const type of INTEGERS) for (const op of INTEGER) check(type, op, 7);
for (const type of [MPI.FLOAT, MPI.DOUBLE]) for (const op of ARITHMETIC) check(type, op, 99);
check(MPI.C_DOUBLE_COMPLEX, MPI.SUM, 5);
check(MPI.INT, MPI.SUM, 0);
// Several rounds and chunks, the last ones short, with and without a vector loop.
check(MPI.DOUBLE, MPI.SUM, Math.ceil(70001 / size));
check(MPI.INT, MPI.LXOR, Math.ceil(20001 / size));
console.log(checked);
