/* The C side of the comparisons. Arguments: "hello", "ping-pong" BYTES TRIPS, or "allreduce" REPEATS. */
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

static double allreduce(int repeats) {
  double mine = 1, sum, start = MPI_Wtime();
  for (int i = 0; i < repeats; i++) MPI_Allreduce(&mine, &sum, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  return (MPI_Wtime() - start) / repeats;
}

int main(int argc, char **argv) {
  double seconds = 0;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  if (strcmp(argv[1], "hello") == 0) {
    printf("Hello from rank %d\n", rank);
    return MPI_Finalize();
  }
  if (strcmp(argv[1], "ping-pong") == 0) {
    int bytes = atoi(argv[2]), trips = atoi(argv[3]);
    char *message = memset(malloc(bytes), 1, bytes);
    ping_pong(message, bytes, trips / 10);
    seconds = ping_pong(message, bytes, trips);
  } else {
    allreduce(atoi(argv[2]) / 10);
    seconds = allreduce(atoi(argv[2]));
  }
  if (rank == 0) printf("%f\n", 1e6 * seconds);
  return MPI_Finalize();
}
