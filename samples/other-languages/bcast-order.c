// @mpi ranks=2 expect=collective-mismatch
// Both ranks make the same two broadcasts, but in opposite order. Most libraries let this through, with the
// values exchanged.
#include <mpi.h>
#include <stdio.h>

int main(int argc, char **argv) {
  int rank;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  int width = rank == 0 ? 640 : 0, height = rank == 1 ? 480 : 0;
  if (rank == 0) {
    MPI_Bcast(&width, 1, MPI_INT, 0, MPI_COMM_WORLD);
    MPI_Bcast(&height, 1, MPI_INT, 1, MPI_COMM_WORLD);
  } else {
    MPI_Bcast(&height, 1, MPI_INT, 1, MPI_COMM_WORLD);
    MPI_Bcast(&width, 1, MPI_INT, 0, MPI_COMM_WORLD);
  }
  printf("%d x %d\n", width, height);
  MPI_Finalize();
}
