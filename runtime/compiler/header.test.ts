import { resolve } from "node:path";
import { expect, test } from "vitest";
import { parseHeader } from "./header";

const parse = (text) => parseHeader(text, resolve("/programs/ring.ts"));

test.each([
  "// @mpi ranks=2,4 expect=deadlock|unsafe-buffering eager-limit=8 mode=check",
  "//@MPI  Ranks = 2, 4\tEXPECT= Deadlock | unsafe_buffering eagerLimit =8 Mode=CHECK  \r\n",
  "/* @mpi: np=2,4, expect=deadlock,unsafe-buffering; eager_limit=8, mode='check' */",
  "/**\n * A ring.\n * @mpi ranks=2,4 expect=“deadlock|unsafe-buffering”\n * @mpi eager-limit=8\u00a0mode=check\n */",
  '#!/usr/bin/env node\nimport "x";\n\n// @mpi n=2,4 expect=deadlock|unsafe-buffering eager-limit=8 mode=check // why',
  `${"// licence\n".repeat(80)}// @mpi ranks=2,4 expect=deadlock|unsafe-buffering eager-limit=8 mode=check`,
])("a header as people write it: %s", (text) => {
  expect(parse(text)).toEqual({
    line: expect.any(Number),
    ranks: [2, 4],
    expect: ["deadlock", "unsafe-buffering"],
    mode: "check",
    options: { ranks: 2, eagerLimit: 8 },
  });
});

test("every key is optional", () => {
  expect(parse("\n// @mpi")).toEqual({ line: 2, ranks: [], expect: [], mode: "run", options: {} });
});

test("paths start at the program, and failures add up", () => {
  expect(parse('// @mpi trace=out/Ring.mpitrace fail=1@2 fail=2@3 args="-v Big"').options).toEqual({
    trace: resolve("/programs/out/Ring.mpitrace"),
    fail: "1@2,2@3",
    args: ["-v", "Big"],
  });
});

test.each([
  "const text = `\n// @mpi ranks=2\n`;",
  "// The @mpi header is missing.",
  "// @mpich ranks=2",
  `${"code();\n".repeat(40)}// @mpi ranks=2`,
])("not a header: %s", (text) => {
  expect(parse(text)).toBeNull();
});

test.each([
  ["rank=2", 'there is no key "rank"; did you mean "ranks"?'],
  ["expect=dedlock", 'there is no rule "dedlock"; did you mean "deadlock"?'],
  ["ranks=0", 'ranks must be a whole number of at least 1, not "0"'],
  ["ranks=2 4", '"4" is not of the form key=value'],
  ["ranks= mode=check", '"ranks=" is not of the form key=value'],
  ["ranks=2 n=3", "ranks is given twice"],
  ["buffering=non", 'buffering must be eager or none, not "non"; did you mean "none"?'],
  ["fail=1", 'fail must be RANK@CALL, with CALL from 1, not "1"'],
])("a mistake is named: %s", (body, problem) => {
  expect(() => parse(`\n// @mpi ${body}`)).toThrow(`ring.ts:2: in the @mpi header, ${problem}`);
});
