import { expect, test } from "vitest";
import { parseHeader } from "../compiler/header";
import { refuseOtherSystems } from "../compiler/native/prepare";
import { hasMain, languageOf, usesMpi } from "./languages";

test.each([
  ["a.c", '#include <mpi.h>\nchar *s = "// @mpi ranks=9";\n/* @mpi ranks=2 flags="-O2 -lm" */'],
  ["a.F90", "program p\n! @mpi ranks=2 flags='-O2 -lm' ! why\nprint *, '! @mpi ranks=9'"],
  ["a.f", 'C     @mpi ranks=2 flags="-O2 -lm"\r\n      PROGRAM P'],
  ["a.py", '#!/usr/bin/env python3\n"""\n# @mpi ranks=9\n"""\nhalf = 4 // 2\n# @mpi ranks=2 flags="-O2 -lm"'],
])("the header of %s stands in its own kind of comment", (path, text) => {
  expect(parseHeader(text, path)?.options).toEqual({ ranks: 2, flags: "-O2 -lm" });
});

test("the language goes by the extension", () => {
  expect(["a.c", "a.C", "A.CPP", "a.F90", "a.py", "a.mts", "a.out", "a.c/b"].map(languageOf)).toEqual([
    ...["c", "c++", "c++", "fortran", "python", "typescript"],
    ...[null, null],
  ]);
});

test.each([
  ["a.c", '#include "mpi.h"\nint\nmain(void) {}', true, true],
  ["a.c", "/*\n#include <mpi.h>\n*/\nint domain(void) {}", false, false],
  ["a.f90", "module m\n  USE MPI_F08\nend module", true, false],
  ["a.f", "C     use mpi\n      PROGRAM P", false, true],
  ["a.py", "import sys, mpi4py", true, true],
])("%s %j: uses MPI %s, has a main program %s", (path, text, uses, main) => {
  expect([usesMpi(text, path), hasMain(text, path)]).toEqual([uses, main]);
});

test("Windows is pointed to WSL", () => {
  expect(() => refuseOtherSystems("win32")).toThrow(/use WSL/);
});
