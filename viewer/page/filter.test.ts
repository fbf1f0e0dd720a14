import { expect, test } from "vitest";
import { ANY } from "../../runtime/trace/events";
import { Script, sceneOf } from "../../test/viewer/synthetic";
import { Matches, NO_FILTER, parseRanges } from "./filter";

test("ranges are read, and anything else is refused", () => {
  expect(parseRanges(" 0 - 3, 8 9")).toEqual([
    [0, 3],
    [8, 8],
    [9, 9],
  ]);
  expect(parseRanges(" ")).toBeNull();
  for (const text of ["3-1", "a", "1-", "-1", "1.5"]) expect(parseRanges(text)).toBeUndefined();
});

const script = new Script(3, { sources: { "/made/up.ts": "world.send(halo, 1);\nworld.barrier();" } });
const wildcard = script.post(1, 0, ANY, false);
script.match(0, script.send(0, 1, 7), 1, wildcard);
script.emit(2, { kind: "output", stream: "stdout", text: "Halo done\n" });
script.waitAll(1, [wildcard]);
script.message(1, 2, 8);
script.site = { file: "/made/up.ts", line: 2, column: 1 };
script.barrier();
const scene = sceneOf(script.finish());

const matching = (filter) => new Matches(scene, { ...NO_FILTER, ...filter });
const keptNames = (filter) =>
  [...matching(filter).calls].flatMap((kept, id) => (kept ? scene.history.call(id).name : []));

test("a tag keeps its message's send, a wildcard receive that took it, and the wait for that", () => {
  expect(keptNames({ tags: [[7, 7]] })).toEqual(["MPI_Irecv", "MPI_Send", "MPI_Waitall"]);
});

test("filters combine", () => {
  expect(keptNames({ tags: [[7, 8]], call: "MPI_Send" })).toEqual(["MPI_Send", "MPI_Send"]);
  expect(keptNames({ comm: 0, text: "up.ts:2" })).toEqual(["MPI_Barrier", "MPI_Barrier", "MPI_Barrier"]);
});

test("a search finds source lines and output of the shown ranks, in order of time", () => {
  const matches = matching({
    text: "HALO",
    ranks: [
      [0, 0],
      [2, 2],
    ],
  });
  expect(matches.rows.map(({ lane }) => lane)).toEqual([0, 2]);
  const hits = Array.from({ length: matches.hitCount }, (_, i) => matches.hit(i));
  expect(hits.map((hit) => hit.output?.text ?? scene.history.call(hit.id).name)).toEqual([
    "MPI_Send",
    "Halo done\n",
    "MPI_Recv",
  ]);
});
