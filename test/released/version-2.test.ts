// A C program's trace, with callers, a window, and a basic type that version 1 lacks. The file never changes.
import { join } from "node:path";
import { expect, test } from "vitest";
import { analyzeTrace } from "../../runtime/launch/analyze";

test("version 2 is whole, and gives its output and its finding", () => {
  const { report } = analyzeTrace(join(__dirname, "version-2.mpitrace"));
  expect(report).toMatchObject({
    complete: true,
    ranks: [{ stdout: "total 7\n" }, { stdout: "total 7\n" }],
    statistics: { calls: 18, byCaller: [{ site: { line: 19 } }, { site: { line: 19 } }] },
    findings: [
      {
        message: "rank 0 sends MPI_COUNT where rank 1 receives MPI_INT64_T",
        sites: [
          { rank: 0, line: 5, callers: [{ line: 19 }] },
          { rank: 1, line: 6, callers: [{ line: 19 }] },
        ],
      },
    ],
  });
});
