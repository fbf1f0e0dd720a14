import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "vitest";
import { folder } from "../engine/harness";
import { programs } from "./harness";

const { correct, faulty } = programs(
  `import * as fs from "node:fs";
  const folder = ${JSON.stringify(folder)};
  const path = world.bcastValue(${JSON.stringify(join(folder, "data-"))} + crypto.randomUUID(), 0);
  const box = ints(rank + 1), got = ints(0, 0, 0);
  const settle = () => { file.sync(); world.barrier(); file.sync(); };
  const file = MPI.File.open(world, path, "rdwr", "create");`,
  "file.close();",
);

describe("access", () => {
  correct(
    "views, pointers and the end of the file",
    `const mine = MPI.INT.resized(0, 8).commit();
    file.setView(4 * rank, MPI.INT, mine); mine.free();
    file.write(ints(rank, 10 + rank)); file.writeAll(ints(20 + rank));
    settle();
    same(new Int32Array(Uint8Array.from(fs.readFileSync(path)).buffer), [0, 1, 10, 11, 20, 21]);
    file.seek(-2, "end");
    assert.equal(file.read(got).count(MPI.INT), 2);
    same([...got, file.position, file.size], [10 + rank, 20 + rank, 0, 3, 24]);
    file.seek(-3, "cur");
    const reading = file.iread(got);
    assert.equal(reading.wait().count(MPI.INT), 3);
    same(got, [rank, 10 + rank, 20 + rank]);`,
  );
  correct(
    "the shared pointer gives every rank a place of its own",
    `file.setView(0, MPI.INT);
    file.writeShared(box); file.iwriteShared(box).wait(); file.writeOrdered(box);
    settle();
    const all = new Int32Array(9);
    file.readAt(0, all);
    same([...all.slice(0, 6).sort(), ...all.slice(6)], [1, 1, 2, 2, 3, 3, 1, 2, 3]);
    file.seekShared(-3, "end");
    file.readOrdered(got.subarray(0, 1));
    same([got[0], file.readShared(got).count(MPI.INT)], [rank + 1, 0]);`,
    { ranks: 3 },
  );
  correct(
    "in atomic mode, accesses with holes happen whole",
    `const spaced = MPI.INT.resized(0, 8).commit(), row = new Int32Array(200);
    file.setAtomicity(true); file.setView(0, MPI.INT, spaced); spaced.free();
    for (let i = 0; i < 10; i++) {
      file.writeAt(0, row.fill(rank + 1)); file.readAt(0, row);
      assert(row.every((value) => value === row[0]));
    }`,
  );
  correct(
    "delete-on-close, setSize and delete",
    `const scratch = MPI.File.open(world, path + "2", "wronly", "create", "delete-on-close");
    scratch.setSize(10); assert.equal(scratch.size, 10);
    scratch.close(); assert(!fs.existsSync(path + "2"));
    file.close();
    if (rank === 0) { MPI.File.delete(path); throws("MPI_ERR_NO_SUCH_FILE", () => MPI.File.delete(path)); }
    return;`,
  );
});

describe("errors", () => {
  correct(
    "every rank gets the standard's class",
    `throws("MPI_ERR_NO_SUCH_FILE", () => MPI.File.open(world, path + "-missing", "rdonly"));
    throws("MPI_ERR_NO_SUCH_FILE", () => MPI.File.open(world, path + "-missing/x", "wronly", "create"));
    throws("MPI_ERR_FILE_EXISTS", () => MPI.File.open(world, path, "rdwr", "create", "excl"));
    throws("MPI_ERR_BAD_FILE", () => MPI.File.open(world, folder, "rdonly"));
    throws("MPI_ERR_AMODE", () => MPI.File.open(world, path, "rdonly", "create"));
    throws("MPI_ERR_AMODE", () => MPI.File.open(world, path, "create"));
    throws("MPI_ERR_AMODE", () => MPI.File.open(world, path, "w"));
    const [reader, writer] = ["rdonly", "wronly"].map((mode) => MPI.File.open(world, path, mode));
    throws("MPI_ERR_READ_ONLY", () => reader.write(box));
    throws("MPI_ERR_ACCESS", () => writer.read(box));
    reader.close(); writer.close();
    throws("MPI_ERR_FILE", () => reader.read(box));
    throws("MPI_ERR_ARG", () => file.seek(-1));
    const backwards = MPI.INT.vector(2, 1, -1).commit();
    throws("MPI_ERR_TYPE", () => file.setView(8, MPI.INT, backwards));
    throws("MPI_ERR_TYPE", () => file.setView(0, MPI.DOUBLE, MPI.INT));
    backwards.free();
    file.setView(0, MPI.DOUBLE);
    throws("MPI_ERR_TYPE", () => file.write(box));`,
  );
  correct(
    "a missing file that the program handles last of all",
    `file.close(); throws("MPI_ERR_NO_SUCH_FILE", () => MPI.File.open(world, path + "-missing", "rdonly")); return;`,
  );
  if (existsSync("/dev/full")) {
    correct(
      "a full disk",
      `const full = MPI.File.open(world, "/dev/full", "wronly");
      throws("MPI_ERR_NO_SPACE", () => full.writeAtAll(0, box));
      full.sync(); full.close();`,
    );
  } else test.skip("a full disk", () => {});
  faulty("a missing file", "invalid-argument", /does not exist/, `MPI.File.open(world, path + "-missing", "rdonly");`);
  faulty("a path for each rank", "collective-mismatch", /path/, `MPI.File.open(world, path + rank, "rdwr", "create");`);
  faulty("a collective write of one rank", "collective-mismatch", /write_all/, "if (rank === 0) file.writeAll(box);");
  faulty("a file that stays open", "resource-leak", /file `file` is never/, "return;");
  faulty("a request that outlives its file", "request-leak", /MPI_File_iwrite_at/, "file.iwriteAt(4 * rank, box);");
  faulty(
    "data of another type than the view's",
    "type-mismatch",
    /moves FLOAT, but the view's etype has INT/,
    "file.setView(0, MPI.INT); file.writeAt(rank, Float32Array.of(1));",
  );
  faulty(
    "a buffer that changes under a write",
    "buffer-in-use",
    /MPI_File_iwrite_at/,
    "const writing = file.iwriteAt(4 * rank, box); box[0] = 0; writing.wait();",
  );
});

describe("data-race", () => {
  const racy = (name, says, body) => faulty(name, "data-race", says, body);
  const handOver = (between) =>
    `if (rank === 0) file.writeAt(0, box);\n${between}\nif (rank === 1) file.readAt(0, got);`;
  racy("writes at each rank's own pointer", /bytes 0-3 .* an offset or a view of its own/, "file.write(box);");
  racy("an offset in elements, in a view of bytes", /race on bytes 1-3/, "file.writeAtAll(rank, box);");
  racy("a sync without a barrier", /is no barrier/, handOver("file.sync(); file.sync();"));
  racy("a barrier without the second sync", /does not sync its handle/, handOver("file.sync(); world.barrier();"));
  racy("a barrier without the first sync", /still be in a cache/, handOver("world.barrier(); file.sync();"));
  racy(
    "a read while the same rank's write is pending",
    /wait for the first request/,
    "const writing = file.iwriteAt(16 * rank, box); file.readAt(16 * rank, got); writing.wait();",
  );
  racy(
    "a handle from another open, even in atomic mode",
    /close or sync the writer's handle/,
    `const own = MPI.File.open(MPI.COMM_SELF, path, "rdwr"); own.setAtomicity(true);
    own.writeAt(0, box); own.close();`,
  );
  correct("sync, barrier and sync", handOver("settle();"));
  correct("atomic mode and a barrier", `file.setAtomicity(true); ${handOver("world.barrier();")}`);
  correct(
    "a rank's own write",
    "file.writeAt(16 * rank, box); file.readAt(16 * rank, got); same(got, [rank + 1, 0, 0]);",
  );
  correct(
    "a write after the others' reads",
    "file.readAt(0, got); world.barrier(); if (rank === 0) file.writeAt(0, box);",
  );
  correct(
    "ranks that open the file in turn",
    `if (rank === 1) world.recv(got, 0);
    const own = MPI.File.open(MPI.COMM_SELF, path, "rdwr"); own.writeAt(0, box); own.close();
    if (rank === 0) world.send(box, 1);`,
  );
});
