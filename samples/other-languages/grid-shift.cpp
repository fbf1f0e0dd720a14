// @mpi ranks=4
// Each rank of a torus passes its coordinates to the next one in its row.
#include <mpi.h>

#include <array>
#include <iostream>

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  int size, rank, left, right;
  std::array<int, 2> dims{}, periods{1, 1}, mine{}, theirs{};
  MPI_Comm grid;
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  MPI_Dims_create(size, 2, dims.data());
  MPI_Cart_create(MPI_COMM_WORLD, 2, dims.data(), periods.data(), 0, &grid);
  MPI_Comm_rank(grid, &rank);
  MPI_Cart_coords(grid, rank, 2, mine.data());
  MPI_Cart_shift(grid, 1, 1, &left, &right);

  MPI_Request request;
  MPI_Isend(mine.data(), 2, MPI_INT, right, 7, grid, &request);
  MPI_Recv(theirs.data(), 2, MPI_INT, left, 7, grid, MPI_STATUS_IGNORE);
  MPI_Wait(&request, MPI_STATUS_IGNORE);
  std::cout << "(" << mine[0] << ", " << mine[1] << ") heard from (" << theirs[0] << ", " << theirs[1] << ")\n";

  MPI_Comm_free(&grid);
  MPI_Finalize();
}
