import { expect, test } from "vitest";
import { basicHandle } from "../../runtime/trace/basic-types";
import { Script, sceneOf } from "../../test/viewer/synthetic";
import { trafficOf } from "./traffic";

const ints = (...counts) => ({ types: [basicHandle("INT")], counts });

/** Each pair of three ranks that the collective moves data between, with its count and bytes. */
function pairsOf(call, partOf, times = 1) {
  const script = new Script(3);
  for (let i = 0; i < times; i++) script.collective(call, partOf);
  const { collectives } = trafficOf(sceneOf(script.finish()), null).cells;
  return collectives.map(({ from, to, count, bytes }) => `${from}>${to} ${count}x ${bytes}B`).sort();
}

test("a broadcast goes from its root to the others, once for each repeat", () => {
  const part = (rank) => ({ flow: "from-root", root: 1, [rank === 1 ? "send" : "recv"]: ints(2) });
  expect(pairsOf("MPI_Bcast", part, 3)).toEqual(["1>0 3x 24B", "1>2 3x 24B"]);
});

test("a gather goes to its root, with each rank's own amount", () => {
  const part = (rank) => ({ flow: "to-root", root: 0, send: ints(rank + 1), recv: rank ? undefined : ints(1, 2, 3) });
  expect(pairsOf("MPI_Gatherv", part)).toEqual(["1>0 1x 8B", "2>0 1x 12B"]);
});

test("an all-to-all has an amount for each peer, and empty ones do not count", () => {
  const part = (rank) => ({ flow: "all", send: ints(0, 0, 5), recv: ints(rank === 2 ? 5 : 0) });
  expect(pairsOf("MPI_Alltoallv", part)).toEqual(["0>2 1x 20B", "1>2 1x 20B"]);
});

test("a scan goes to the higher ranks, and a barrier moves nothing", () => {
  const part = () => ({ flow: "prefix", send: ints(1), recv: ints(1), reduction: "MPI_SUM" });
  expect(pairsOf("MPI_Scan", part)).toEqual(["0>1 1x 4B", "0>2 1x 4B", "1>2 1x 4B"]);
  expect(pairsOf("MPI_Barrier", () => ({ flow: "all" }))).toEqual([]);
});

test("objects of unknown size are told from an empty buffer", () => {
  const lacksSizes = (count) => {
    const script = new Script(2);
    script.collective("MPI_Allgather", () => ({ flow: "all", send: ints(count), recv: ints(count) }));
    return trafficOf(sceneOf(script.finish()), null).lacksSizes;
  };
  expect([lacksSizes(-1), lacksSizes(0)]).toEqual([true, false]);
});

test("only what has started by the cut counts", () => {
  const script = new Script(2);
  script.message(0, 1, 0);
  const { timeNs } = script;
  script.message(1, 0, 0);
  const { messages } = trafficOf(sceneOf(script.finish()), () => timeNs).cells;
  expect(messages).toEqual([{ from: 0, to: 1, count: 1, bytes: 16 }]);
});
