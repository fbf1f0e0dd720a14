import fc from "fast-check";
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
  ["a.cpp", "switch (mode) {\ncase Mode::poll:\n  while (!done) MPI_Test(&r, &done, &s);\n}"],
  ["a.cpp", "for (;;) {\n  MPI_Test(&r, &flag, &s);\n  if (flag) break;\n}"],
  ["a.f90", "DO WHILE (.NOT. done)\n  CALL MPI_TEST(r, &\n done, s, ierr)\nEND DO"],
  ["a.py", "while not request.Test():\n    time.sleep(0.1)\nprint(1)"],
  [
    "a.c",
    "while (got < n - 1) {\n  int flag = 0;\n  MPI_Iprobe(f(a, b), 0, c, &flag, &s);\n  if (flag) { take(); got++; }\n}",
  ],
  ["a.c", 'while (1) {\n  MPI_Iprobe(0, 0, c, &f, &s);\n  if (!f) { puts("}"); continue; }\n  if (serve()) return;\n}'],
  ["a.c", "while (left > 0)\n  for (int i = 0; i < n; i++) {\n    MPI_Test(r + i, &f, &s);\n    if (f) left--;\n  }"],
  [
    "a.f",
    "      do\n      call mpi_iprobe(0, 0, c,\n     &  f, s, e)\n      if (f) then\n      exit\n      else\n      n = n + 1\n      endif\n      enddo",
  ],
  ["a.py", "while got < n:\n    if comm.Iprobe(\n  tag=1):\n        got += take()\n    else:\n        print('no')"],
  ["a.py", "while True:\n    done, value = r.test()\n    if done: break"],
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
  ["a.c", "for (key = 0; !f; key++) {\n  if (key == 99) MPI_Send(&key, 1, t, 0, 0, c);\n  MPI_Test(&r, &f, &s);\n}"],
  ["a.c", "for (i = 0; i < n; i++) {\n  MPI_Test(&r, &f, &s);\n  if (!f) continue;\n}"],
  ["a.c", "do MPI_Iprobe(0, 0, c, &f, &s); while (blocking && !f);"],
  ["a.c", "while (f) MPI_Iprobe(0, 0, c, &f, &s);"],
  ["a.c", "while (!f) {\n  MPI_Test(&r, &f, &s);\n  if (n++ > 9) f = 1;\n}"],
  ["a.c", "while (!stop) {\n  MPI_Test(&r, &f, &s);\n  n++;\n  if (n > 9) stop = 1;\n}"],
  ["a.c", "volatile int stop;\nwhile (!stop) MPI_Test(&r, &f, &s);"],
  ["a.c", "while (cells[0] == 0) MPI_Iprobe(0, 0, c, &f, &s);"],
  ["a.c", "while (MPI_Wtime() < end) MPI_Iprobe(0, 0, c, &f, &s);"],
  ["a.c", "while (!f) {\n  MPI_Test(&r, &f, &s);\n  GIVE_UP;\n}"],
  ["a.c", "while (1) {\n  if (f) {\n    MPI_Test(&r, &f, &s);\n  }\n}"],
  ["a.c", "while (1) { ( MPI_Test(&r, &f"],
  ["a.f90", "do i = 1, n\n  call MPI_Test(r, done, s, ierr)\n  if (done) exit\nend do"],
  ["a.py", "while not r.test():\n    pass"],
  ["a.py", "while comm.iprobe():\n    pass"],
  ["a.py", "while True:\n    try:\n        comm.iprobe()\n    finally:\n        break"],
  ["a.py", "while True:\n    if r.Test(): break\n    yield"],
])("this loop in %s may end otherwise: %s", (file, text) => {
  expect(isEndless(file, text)).toBe(false);
});

test.each(["a.c", "a.f", "a.f90", "a.py"])("any text in %s without a loop has no endless one", (file) => {
  const polls = ["MPI_Test(&r, &f, &s)", "call mpi_test(r, f, s, e)", "r.Test()"];
  const words = [...polls, ...'{}()[];:&"#\n', "\n  ", "if", "if (f)", "else", "elif", "then", "end if", "end do", "§"];
  const texts = fc.array(fc.constantFrom(...words), { size: "large" }).map((parts) => parts.join(" "));
  fc.assert(
    fc.property(texts, (text) => !isEndless(file, text)),
    { seed: 1, numRuns: 300 },
  );
});
