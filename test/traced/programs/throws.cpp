// An error handler throws, which skips the end of the call; then rank 1 does not catch an exception of its own.
#include <mpi.h>
#include <iostream>
#include <vector>

static void raise_error(MPI_Comm *, int *code, ...) { throw *code; }

int main(int argc, char **argv) {
  int rank;
  MPI_Errhandler handler;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_create_errhandler(raise_error, &handler);
  MPI_Comm_set_errhandler(MPI_COMM_WORLD, handler);
  try {
    MPI_Send(&rank, 1, MPI_INT, 9, 0, MPI_COMM_WORLD);
  } catch (int) {
    std::cout << "caught\n";
  }
  MPI_Barrier(MPI_COMM_WORLD);
  std::vector<int> values(1);
  values.at(rank) = 1; // throws
  MPI_Barrier(MPI_COMM_WORLD);
  MPI_Finalize();
}
