import { expect, test } from "vitest";
import { fortranTokens } from "./tokens";

function tokens(text: string, path: string) {
  const lines = text.split("\n");
  return fortranTokens(text, path).map(
    ({ line, column, length, type }) => `${type} ${lines[line].substr(column, length)}`,
  );
}

test("free form", () => {
  expect(tokens("integer :: x1\nCALL MPI_Bcast(x1, 1.5d0, 'if!') ! end", "a.f90")).toEqual([
    "type integer",
    "keyword CALL",
    "function MPI_Bcast",
    "number 1.5d0",
    "string 'if!'",
    "comment ! end",
  ]);
});

test("a C in the first column starts a comment only in fixed form", () => {
  expect(tokens("call go", "a.f")).toEqual(["comment call go"]);
  expect(tokens("call go", "a.f90")).toEqual(["keyword call"]);
});
