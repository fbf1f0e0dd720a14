import { expect, test } from "vitest";
import { crashReport } from "./crash-report";

const BANNER = ["=   BAD TERMINATION OF ONE OF YOUR APPLICATION PROCESSES", "=   EXIT CODE: 9"];

test("the library's assertion is kept before a long stack, and memory is not blamed", () => {
  const assertion = "Assertion failed in file src/mpi/coll/bcast.c at line 88: count >= 0";
  const stack = Array.from({ length: 40 }, (_, i) => `/lib/libmpich.so.12(+0x${i}) [0x7f0${i}]`);
  const others = Array.from({ length: 40 }, (_, i) => `proxy ${i} has gone`);
  const said = [assertion, ...stack, ...others, ...BANNER, "YOUR APPLICATION TERMINATED WITH: Killed (signal 9)"];
  const { notes, help } = crashReport({ lanes: [] }, said, "with status 9");
  expect([notes[0], notes.length]).toEqual([assertion, 12]);
  expect(help).toMatch(/MPI library itself/);
  expect(help).not.toMatch(/memory/);
});

test("memory is named only for a process that was killed", () => {
  const helpFor = (line) => crashReport({ lanes: [] }, [line], "with status 1").help;
  expect(helpFor("process rank 1 exited on signal 9 (Killed).")).toMatch(/memory/);
  expect(helpFor("process rank 1 exited on signal 11 (Segmentation fault).")).not.toMatch(/memory/);
});
