import { afterEach, expect, test, vi } from "vitest";
import { DEFAULT_SETTINGS } from "../../trace/header";
import { FolderMerge } from "./folder-merge";

afterEach(() => vi.restoreAllMocks());

/** Two ranks whose files grow as the test says, under a clock that the test sets. */
function liveJob() {
  const files = [[], []];
  const header = {
    program: "p",
    digest: "",
    engine: "test",
    settings: { ...DEFAULT_SETTINGS, ranks: 2 },
    startedAtMs: 1,
    sources: {},
  };
  const sources = files.map((events, onlyRank) => ({
    path: "",
    header: { ...header, onlyRank },
    peek: () => events[0],
    skip: () => events.shift(),
  }));
  const left = [];
  const merge = new FolderMerge(sources, ({ kind, lane }) => kind === "leave" && left.push(lane));
  const call = (lane, name, timeNs) =>
    files[lane].push(
      { kind: "enter", call: name, site: null, comm: -1, lane, timeNs },
      { kind: "leave", lane, timeNs: timeNs + 1 },
    );
  const lookAt = (ms) => {
    vi.spyOn(performance, "now").mockReturnValue(ms);
    merge.beginReading();
    merge.advance(100);
    return left;
  };
  return { merge, call, lookAt };
}

test("a flush does not overtake an earlier update whose rank writes its file late", () => {
  const { call, lookAt } = liveJob();
  call(1, "MPI_Win_flush", 2000);
  expect(lookAt(0)).toEqual([]);
  call(0, "MPI_Accumulate", 1000);
  call(0, "MPI_Comm_rank", 3000);
  expect(lookAt(20)).toEqual([0, 1, 0]);
});

test("nor one whose rank's clock has been moved ahead", () => {
  const { call, lookAt, merge } = liveJob();
  call(1, "MPI_Comm_rank", 1500);
  lookAt(0);
  call(0, "MPI_Accumulate", 100);
  call(0, "MPI_Accumulate", 1900);
  call(1, "MPI_Win_flush", 2000);
  merge.close();
  expect(lookAt(20)).toEqual([1, 0, 0, 1]);
});

test("a rank that stays silent holds a flush back only for a while", () => {
  const { call, lookAt } = liveJob();
  call(1, "MPI_Win_flush", 2000);
  lookAt(0);
  expect(lookAt(1100)).toEqual([1]);
});
