import { expect, test } from "vitest";
import { Printer } from "./printer";

/** What the user sees of these runs, each given as the pieces that it prints. */
function shown(...runs: string[][]): string {
  let seen = "";
  const add = (text: string): void => {
    seen += text;
  };
  const printer = new Printer({ print: (_lane, _stream, text) => add(text), say: () => add("!") });
  for (const pieces of runs) {
    printer.beginRun();
    for (const text of pieces) printer.output({ lane: 0, stream: "stdout", text });
  }
  return seen;
}

test.each([
  [
    "a repeated line is left out, however it is cut",
    [["one\ntwo\n"], ["on", "e\n"], ["one\nt", "wo\nthree\n"]],
    "one\ntwo\nthree\n",
  ],
  ["an unfinished line goes on", [["ab"], ["a"], ["a", "bc\n"]], "abc\n"],
  [
    "a line that differs is whole, and so is the next",
    [["n is 1000\n"], ["n is 1\n", "result\n"]],
    "n is 1000\n!n is 1\nresult\n",
  ],
  ["an unfinished line that differs starts again", [["ab"], ["xy", "z\n"]], "ab!xyz\n"],
])("%s", (_, runs, expected) => {
  expect(shown(...runs)).toBe(expected);
});
