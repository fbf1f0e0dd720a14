import { expect, test } from "vitest";
import { INT, ScriptedWindows, WIN } from "../../../test/windows/scripted-windows";
import { allFileAccesses, filesOf } from "../files/queries";
import { waitOf } from "../model/waits";
import { allAccesses, allEpochs, windowsOf } from "./queries";

const described = (items) => [...items].map(({ description }) => description);

/** Checks the present, and after `rest` the same moment in the history. */
function nowAndLater(play, rest, check) {
  for (const history of [false, true]) {
    const job = new ScriptedWindows(3, { history });
    play(job);
    const { model } = job.analysis;
    const { timeNs } = model;
    check(model.now());
    rest(job);
    if (history) check(model.at(timeNs));
  }
}

test("a window shows its epochs, its lock and its pending accesses", () => {
  nowAndLater(
    (job) => {
      job.createWindow(32);
      job.sync(1, "lock", { target: 0, exclusive: true });
      job.access(1, "put", 0, 0);
      job.sync(1, "flush", { target: 0 });
      job.access(1, "get", 0, 2, { count: 2 });
      job.enter(2, "MPI_Win_lock", WIN);
      job.emit(2, { kind: "window-sync", win: WIN, sync: "lock", target: 0 });
    },
    (job) => {
      job.sync(1, "unlock", { target: 0 });
      job.leave(2);
    },
    (snapshot) => {
      const [[target], [origin]] = [0, 1].map((rank) => windowsOf(snapshot, rank));
      expect(described(origin.epochs)).toEqual(["exclusive lock on rank 0"]);
      expect(described(origin.outgoing)).toEqual(["MPI_Get from rank 0, bytes 8-15"]);
      expect(target).toMatchObject({ bytes: 32, epochs: [], lockHolders: [{ lane: 1 }], lockWaiters: [{ lane: 2 }] });
      expect(described(target.incoming)).toEqual(described(origin.outgoing));
      expect(waitOf(snapshot, 2).needs).toMatchObject([{ from: [1], certain: true }]);
    },
  );
});

test("a file shows its view and its pending accesses", () => {
  let [file, op] = [0, 0];
  nowAndLater(
    (job) => {
      file = job.openFile("/data/out.bin");
      const filetype = job.vector(2, 1, 3);
      job.changeFile("MPI_File_set_view", file, (lane) => ({ view: { disp: 4 * lane, etype: INT, filetype } }));
      op = job.fileAccess(1, file, true, 0, 8, false);
    },
    (job) => {
      job.wait(1, op);
      job.changeFile("MPI_File_set_atomicity", file, () => ({ atomic: true }));
    },
    (snapshot) => {
      const [info] = filesOf(snapshot, 1);
      expect(info).toMatchObject({ path: "/data/out.bin", atomic: false, view: { disp: 4 } });
      expect(described(info.pending)).toEqual(["MPI_File_write_at to out.bin, bytes 4-7, 16-19"]);
    },
  );
});

test("the history lists accesses, and leaves out the fence epochs that have none", () => {
  const job = new ScriptedWindows(3, { history: true });
  job.createWindow(32);
  job.fence();
  job.access(0, "accumulate", 2, 1, { reduction: "MPI_SUM" });
  job.fence();
  job.fence();
  job.fileAccess(2, job.openFile("/a"), false, 3, 1);
  const { model } = job.analysis;
  expect(described(allEpochs(model))).toEqual(["fence epoch", "fence epoch", "fence epoch"]);
  expect(described(allAccesses(model))).toEqual(["MPI_Accumulate to rank 2, bytes 4-7, MPI_SUM"]);
  expect(described(allFileAccesses(model))).toEqual(["MPI_File_read_at from a, byte 3"]);
});
