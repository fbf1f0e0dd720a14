import { expect, test } from "vitest";
import type { FindingSite } from "../../runtime/analysis/report";
import { relatedPlaces } from "./related";

const at = (file: string, line: number) => ({ file, line, column: 3 });
const rows = (sites: FindingSite[]) =>
  relatedPlaces({ rule: "deadlock", severity: "error", message: "", notes: [], sites }).map(
    ({ place, text }) => `${place.file}:${place.line} ${text}`,
  );

test("one helper's line is listed for each chain of callers", () => {
  const site = (rank: number, caller: number) => ({
    ...at("share.ts", 4),
    ...{ rank, call: "MPI_Bcast", label: `root ${Math.min(rank, 1)}`, callers: [at("main.ts", caller)] },
  });
  expect(rows([site(0, 7), site(1, 9), site(2, 9)])).toEqual([
    "share.ts:4 rank 0: MPI_Bcast, root 0",
    "main.ts:7 rank 0: called from here",
    "share.ts:4 ranks 1-2: MPI_Bcast, root 1",
    "main.ts:9 ranks 1-2: called from here",
  ]);
});

test("a ring takes a few rows, and a call with no line takes none", () => {
  const ring = Array.from({ length: 64 }, (_, rank) => ({ ...at("a.c", 8), rank, call: "MPI_Recv", label: `${rank}` }));
  expect(rows([...ring, { ...at("a.out", 0), rank: 64, call: "MPI_Send" }]).slice(2)).toEqual([
    "a.c:8 rank 2: MPI_Recv, 2",
    "a.c:8 ranks 3-63: MPI_Recv, and so on",
  ]);
});
