/* The C side of the comparisons. Arguments: "hello", or "ping-pong" BYTES TRIPS. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int rank;

static double ping_pong(char *message, int bytes, int trips) {
  double start = MPI_Wtime();
  for (int trip = 0; trip < trips; trip++) {
    if (rank == 0) MPI_Send(message, bytes, MPI_BYTE, 1, 0, MPI_COMM_WORLD);
    MPI_Recv(message, bytes, MPI_BYTE, 1 - rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    if (rank == 1) MPI_Send(message, bytes, MPI_BYTE, 0, 0, MPI_COMM_WORLD);
  }
  return (MPI_Wtime() - start) / (2.0 * trips);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  if (strcmp(argv[1], "hello") == 0) {
    printf("Hello from rank %d\n", rank);
    return MPI_Finalize();
  }
  int bytes = atoi(argv[2]), trips = atoi(argv[3]);
  char *message = memset(malloc(bytes), 1, bytes);
  ping_pong(message, bytes, trips / 10);
  double seconds = ping_pong(message, bytes, trips);
  if (rank == 0) printf("%f\n", 1e6 * seconds);
  return MPI_Finalize();
}
