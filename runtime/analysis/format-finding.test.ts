import { expect, test } from "vitest";
import { formatFinding } from "./format-finding";
import type { Finding } from "./report";

const file = "C:\\work\\roots.ts";
const sources = { [file]: "  comm.bcast(a, 0); // mine\r\n  comm.bcast(other, 1);" };
const finding: Finding = {
  rule: "collective-mismatch",
  severity: "error",
  message: "ranks disagree",
  sites: [0, 1, 2, 3, 5].map((rank) => {
    const root = Math.min(rank, 1);
    return { rank, call: "MPI_Bcast", file, line: root + 1, column: 3, label: `root ${root}` };
  }),
  notes: ["The rule."],
  help: "the fix.",
};

test("like ranks share a row, and columns line up", () => {
  expect(formatFinding(finding, { sources }).split("\n")).toEqual([
    "error[collective-mismatch]: ranks disagree",
    "  rank 0         roots.ts:1:3   comm.bcast(a, 0);       root 0",
    "  ranks 1-3, 5   roots.ts:2:3   comm.bcast(other, 1);   root 1",
    "  The rule.",
    "  help: the fix.",
  ]);
});

test("colour changes nothing else", () => {
  const painted = formatFinding(finding, { sources, paint: (style, text) => `<${style}>${text}</>` });
  expect(painted).toContain("<error>error[collective-mismatch]</>");
  expect(painted.replace(/<\/?\w*>/g, "")).toBe(formatFinding(finding, { sources }));
});

test("a program's text cannot steer the terminal, and a missing source shows the call", () => {
  const text = formatFinding({ ...finding, message: "\u001b[2Jgone" });
  expect(text).not.toContain("\u001b");
  expect(text).toContain("roots.ts:1:3   MPI_Bcast");
});
