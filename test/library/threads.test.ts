import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folder, runJob } from "../engine/harness";
import { correct, faulty } from "./correct";

writeFileSync(
  join(folder, "tasks.ts"),
  `import * as MPI from "rankscope";
  const world = MPI.COMM_WORLD;
  const tasks = {
    echo: (value) => value,
    sum({ comm, types, shared }) {
      comm.allreduce(MPI.IN_PLACE, { data: new Int32Array(shared), type: types.get("int") }, MPI.SUM);
      return [comm.coords, types.get("column").extent];
    },
    create: (group) => [world.dup(), world.createGroup(group, 3)],
    free: (handle) => handle.free(),
    misuse: () => world.send(new Int32Array(1), -1),
    finalize: () => MPI.finalize(),
    fail() { throw Object.assign(new RangeError("too far"), { code: 7 }); },
  };
  export default (task, value) => tasks[task](value);`,
);
const START = `const start = (...args) => MPI.startThread(new URL("./tasks.ts", import.meta.url), ...args);`;

correct(
  "threads share communicators, groups, datatypes and shared memory",
  `${START}
  const comm = world.createCart([2], [true]), column = MPI.INT.vector(2, 1, 3), shared = new SharedArrayBuffer(4);
  new Int32Array(shared)[0] = rank + 1;
  same(start("sum", { comm, types: new Map([["int", MPI.INT], ["column", column]]), shared }).join(), [[rank], 16]);
  same(new Int32Array(shared), [3]);
  const objects = [world, comm, column, MPI.DOUBLE, MPI.GROUP_EMPTY];
  start("echo", objects).join().forEach((object, i) => assert.equal(object, objects[i]));
  start("free", column).join();
  throws("MPI_ERR_TYPE", () => column.commit());
  comm.free();`,
);

correct(
  "a communicator is the same one whichever of a rank's threads makes it",
  `${START}
  const group = world.group(), here = () => [world.dup(), world.createGroup(group, 3)];
  const made = [here(), ...[0, 1].map((turn) => (rank === turn ? start("create", group).join() : here()))].flat();
  made.forEach((comm, i) => same(comm.allgatherValue(i), [i, i]));
  for (const comm of made) comm.free();`,
);

correct(
  "join throws what the thread threw, and what cannot travel is refused",
  `${START}
  throws("MPI_ERR_RANK", () => start("misuse").join());
  assert.throws(() => start("fail").join(), (error) => error instanceof RangeError && error.code === 7 && !("cause" in error));
  throws("MPI_ERR_ARG", () => start("echo", () => 1));
  throws("MPI_ERR_ARG", () => start("echo", MPI.SUM));
  throws("MPI_ERR_ARG", () => MPI.startThread("./tasks.ts"));`,
  { ranks: 1 },
);

faulty("a joined thread's error keeps its rule", "invalid-argument", `${START} start("misuse").join();`, { ranks: 1 });
faulty("so does an unjoined thread's", "invalid-argument", `${START} start("misuse");`, { ranks: 1 });
faulty("only the main thread finalises", "lifecycle", `${START} start("finalize").join();`, { ranks: 1 });

test("a thread's calls have the callers of its own module", async () => {
  writeFileSync(
    join(folder, "helpers.ts"),
    `import * as MPI from "rankscope";
    const meet = () => MPI.COMM_WORLD.barrier();
    export default function () { meet(); }`,
  );
  const sites = [];
  const onEvent = (event) => event.call === "MPI_Barrier" && sites.push(event.site);
  const body = `const start = () => MPI.startThread(new URL("./helpers.ts", import.meta.url)); start().join();`;
  await runJob(body, { ranks: 1 }, { onEvent });
  expect(sites).toMatchObject([{ line: 2, callers: [{ file: expect.stringContaining("helpers.ts"), line: 3 }] }]);
});
