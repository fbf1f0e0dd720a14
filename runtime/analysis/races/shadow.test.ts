import { expect, test } from "vitest";
import { ScriptedWindows } from "../../../test/windows/scripted-windows";

const MANY = 20_000;
const keptBy = (job) => [...job.analysis.model.windows.all.values()][0].parts[0].shadow;

test("an access stays to be raced with, however many later ones are over", () => {
  const job = new ScriptedWindows(3);
  job.createWindow(4 * (MANY + 1));
  for (const rank of job.everyone) job.sync(rank, "lock");
  job.access(1, "put", 0, MANY);
  for (let i = 0; i < MANY; i++) {
    job.access(2, "put", 0, i);
    if (i % 100 > 0) continue;
    job.sync(2, "flush", { target: 0 });
    job.barrier();
  }
  expect(job.faults).toEqual([]);
  expect(Math.max(keptBy(job).size, keptBy(job).touched.size)).toBeLessThan(MANY / 2);
  job.access(0, "get", 0, MANY);
  expect(job.faults.map(({ message }) => message)).toEqual([expect.stringMatching(/race on bytes 80000-80003/)]);
});

test("a write to a file is kept until every handle has synced after it", () => {
  const job = new ScriptedWindows(2);
  const [written, stale] = [job.openFile("/data"), job.openFile("/data")];
  for (let i = 0; i < MANY / 2; i++) {
    job.fileAccess(0, written, true, 2 * i, 1);
    if (i % 100 > 0) continue;
    for (const _ of [1, 2]) {
      job.changeFile("MPI_File_sync", written, () => ({ synced: true }));
      job.barrier();
    }
  }
  job.fileAccess(1, written, false, 0, 1);
  expect(job.faults).toEqual([]);
  job.fileAccess(1, stale, false, 0, 1);
  expect(job.faults.map(({ rule }) => rule)).toEqual(["data-race"]);
});
