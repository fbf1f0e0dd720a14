import { expect, test } from "vitest";
import { scratch } from "../../test/cli/scratch";
import { compileProgram } from "../compiler/compile";
import { unvariedInputs } from "./traced/untried";
import { steeringOf } from "./unvaried";

const { program } = scratch();

test.each([
  [false, "const start = MPI.wtime(); world.barrier(); if (rank === 0) console.log((MPI.wtime() - start).toFixed(3));"],
  [false, "const most = world.reduceValue(MPI.wtime(), MPI.MAX, 0); if (rank === 0) console.log(most);"],
  [false, "const a = new Float64Array(4); for (let i = 0; i < a.length; i++) a[i] = Math.random(); world.bcast(a, 0);"],
  [true, "const end = Date.now() + 5; while (Date.now() < end);"],
  [true, "const pick = () => Math.floor(Math.random() * size); world.send(box, pick());"],
  [true, "function fill(a) { a[0] = 9 * Math.random(); } fill(box); if (box[0] > 3) world.barrier();"],
  [
    true,
    "const a = Float64Array.from({ length: 2 }, () => Math.random()); for (const x of a) if (x > 0.5) world.barrier();",
  ],
  [
    true,
    "if (rank) world.send(Int32Array.of(Date.now()), 0); else { world.recv(box); if (box[0] % 2) world.barrier(); }",
  ],
  [
    true,
    "const out = new Float64Array(1); world.allreduce(Float64Array.of(MPI.wtime()), out, MPI.MAX); if (out[0] > 1) throw 1;",
  ],
  [true, "import { randomInt } from 'node:crypto'; world.recv(box, randomInt(2));"],
])("a clock or a random number steers the program (%s): %s", async (steers, body) => {
  const compiled = await compileProgram(program(body));
  expect(Object.values(await steeringOf(compiled, compiled.sources)).includes(true)).toBe(steers);
});

test.each([
  [0, 'double t = MPI_Wtime();\nt = MPI_Wtime() - t;\nif (rank == 0) printf("if %f", t);'],
  [0, "for (i = 0; i < n; i++) a[i] = rand();\nMPI_Bcast(a, n, MPI_INT, 0, comm);"],
  [1, "double start = MPI_Wtime(), limit = start + 1;\nwhile (now() < limit) poll();"],
  [1, "call random_number(x)\nif (x < 0.5) then"],
  [1, "peer = random.randint(0, 3)\ncomm.send(1, dest=peer)"],
])("the text of another language gives %i bounds: %s", (count, text) => {
  expect(unvariedInputs([text], new Set())).toHaveLength(count);
});
