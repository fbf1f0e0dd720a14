import { expect, test } from "vitest";
import { handleVariables } from "./handles";

test("Fortran's integer handles are known by their places in calls", () => {
  const source = `
    CALL MPI_ISEND(buf(1, min(i, 2)), n, column, dest, 0, & ! call MPI_Barrier(other, ierr)
                   row, reqs(1), ierr)
    call MPI_Comm_split(MPI_COMM_WORLD, color, key, half, ierr)`;
  expect(Object.fromEntries(handleVariables(source))).toEqual({
    ...{ column: "datatype", row: "comm", reqs: "request" },
    ...{ mpi_comm_world: "comm", half: "comm" },
  });
});
