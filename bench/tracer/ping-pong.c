/* Prints the microseconds that 8 bytes take one way, and the most memory that a rank has used, in MiB. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

int main(int argc, char **argv) {
  int rank, trips = atoi(argv[1]);
  double value = 0, start = 0;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  for (int trip = -1000; trip < trips; trip++) {
    if (trip == 0) start = MPI_Wtime();
    if (rank == 0) MPI_Send(&value, 1, MPI_DOUBLE, 1, 0, MPI_COMM_WORLD);
    MPI_Recv(&value, 1, MPI_DOUBLE, 1 - rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    if (rank == 1) MPI_Send(&value, 1, MPI_DOUBLE, 0, 0, MPI_COMM_WORLD);
  }
  double us = (MPI_Wtime() - start) * 1e6 / trips / 2;
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  if (rank == 0) printf("%g %g\n", us, usage.ru_maxrss / 1024.0);
  MPI_Finalize();
}
