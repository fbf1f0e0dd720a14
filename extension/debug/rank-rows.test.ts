import { expect, test } from "vitest";
import type { ThreadState } from "../../debug-adapter/protocol";
import { groupThreads } from "./rank-rows";

function thread(rank: number, line: number, rest: Partial<ThreadState> = {}): ThreadState {
  const site = { file: "/work/ring.ts", line, column: 1 };
  const plain = { status: "paused", frozen: false, call: null, waiting: "" } as const;
  return { threadId: rank + 1, rank, name: `Rank ${rank}`, site, ...plain, ...rest };
}

const ring = (size: number) =>
  Array.from({ length: size }, (_, rank) =>
    thread(rank, 8, { call: "MPI_Recv", waiting: `in MPI_Recv, waiting for rank ${(rank + 1) % size}` }),
  );
const rows = (threads: ThreadState[]) => groupThreads(threads).map(({ name, description }) => `${name} ${description}`);

test("like ranks share a row, and a frozen or finished one has its own", () => {
  const finished = thread(4, 0, { status: "finished", site: null });
  expect(rows([thread(3, 5), thread(0, 6), thread(1, 5), thread(2, 5, { frozen: true }), finished])).toEqual([
    "Rank 0 paused at ring.ts:6",
    "Ranks 1, 3 paused at ring.ts:5",
    "Rank 2 frozen at ring.ts:5",
    "Rank 4 finished",
  ]);
});

test("a few ranks each say whom they wait for", () => {
  expect(rows(ring(2))).toEqual(["Rank 0 in MPI_Recv, waiting for rank 1", "Rank 1 in MPI_Recv, waiting for rank 0"]);
});

test("many ranks in one call share a row", () => {
  expect(rows(ring(64))).toEqual(["Ranks 0-63 in MPI_Recv at ring.ts:8"]);
});
