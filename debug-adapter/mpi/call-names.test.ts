import { expect, test } from "vitest";
import { standardName, unknownFunction } from "./call-names";

test.each([
  ["mpi_bcast", "MPI_Bcast"],
  ["comm.split()", "MPI_Comm_split"],
  ["waitAll", "MPI_Waitall"],
  ["ireduceScatterBlock", "MPI_Ireduce_scatter_block"],
  ["shrink", "MPIX_Comm_shrink"],
])("%s names %s", (given, name) => {
  expect(standardName(given)).toBe(name);
});

test("a name that several calls share is refused", () => {
  expect(standardName("dup")).toBeNull();
  expect(unknownFunction("dup")).toContain("MPI_Comm_dup or MPI_Type_dup");
});
