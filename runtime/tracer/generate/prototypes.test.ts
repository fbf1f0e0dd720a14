import { expect, test } from "vitest";
import { prototypesIn } from "./prototypes";
import { wrapperSources } from "./wrappers";

const both = (declaration) => `${declaration};\n${declaration.replace(/\bMPI_(\w+)\s*\(/, "PMPI_$1(")};\n`;

test("reads declarations as libraries write them, and only those with a PMPI form", () => {
  const header =
    both(
      '__attribute__((visibility("default"))) int MPI_Odd(const int ranges [][3],\n char ***argv, MPI_Comm, MPI_Request *)' +
        ' __attribute__((deprecated("use (another); please")))',
    ) +
    both("int MPI_Pcontrol(const int level, ...)") +
    "#define MPI_MACRO(x) x;\nint MPI_Alone(void);";
  expect(prototypesIn(header)).toEqual([
    {
      name: "MPI_Odd",
      returns: "int",
      parameters: [
        { type: "const int", suffix: "[][3]" },
        { type: "char***", suffix: "" },
        { type: "MPI_Comm", suffix: "" },
        { type: "MPI_Request*", suffix: "" },
      ],
    },
  ]);
});

test("a call outside the table, or with other parameters than its row, is traced by its handles", () => {
  const { others: source } = wrapperSources(
    both("int MPI_Future(int n, MPI_Comm first, MPI_Comm second, MPI_Request *request)") +
      both("int MPI_Barrier(MPI_Comm comm, int extra)"),
  );
  expect(source).toContain('.name = "MPI_Future", .fields = "?comm:repeatable;request"');
  expect(source).toContain('.name = "MPI_Barrier", .fields = "?comm:repeatable;"');
});
