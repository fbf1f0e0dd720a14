import { expect, test } from "vitest";
import { isEndlessLoop } from "./poll-loops";

/** The poll that counts is the last in the text. */
function isEndless(file, text) {
  const code = text.split("\n");
  const line = code.findLastIndex((each) => /test|iprobe/i.test(each)) + 1;
  return isEndlessLoop({ file, line, column: 0 }, code);
}

test.each([
  ["a.c", "while (!done) MPI_Test(&r, &done, &s);"],
  ["a.c", "do {\n  turns++;\n  MPI_Iprobe(0, 0, comm, &flag, &s);\n  usleep(10);\n} while (flag == 0);"],
  ["a.cpp", "for (;;) {\n  MPI_Test(&r, &flag, &s);\n  if (flag) break;\n}"],
  ["a.f90", "DO WHILE (.NOT. done)\n  CALL MPI_TEST(r, &\n done, s, ierr)\nEND DO"],
  ["a.py", "while not request.Test():\n    time.sleep(0.1)\nprint(1)"],
])("only a poll that succeeds ends this loop in %s: %s", (file, text) => {
  expect(isEndless(file, text)).toBe(true);
});

test.each([
  ["a.c", "while (!done && turns++ < 9) MPI_Test(&r, &done, &s);"],
  ["a.c", "while (!done) {\n  MPI_Test(&r, &done, &s);\n  if (late()) break;\n}"],
  ["a.c", "while (!done) {\n  MPI_Test(&r, &done, &s);\n  work(&done);\n}"],
  ["a.c", "while (!done) {\n  MPI_Test(&r, &flag, &s);\n  done++;\n}"],
  ["a.c", "while (!done) MPI_Test(&r, &done, &s);\nfor (i = 0; i < n; i++) MPI_Test(&r, &done, &s);"],
  ["a.f90", "do while (.not. done)\n  call MPI_Test(r, done, s, ierr)\n  if (n > 9) exit\nend do"],
  ["a.py", "while not comm.iprobe():\n    if late():\n        break"],
])("this loop in %s may end otherwise: %s", (file, text) => {
  expect(isEndless(file, text)).toBe(false);
});
