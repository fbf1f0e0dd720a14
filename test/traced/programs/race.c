/* Rank 0 prints the order in which it hears from the others. The rank that the variable SLOW names sends late. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

int main(int argc, char **argv) {
  int rank, values[2], index, flag = 0;
  MPI_Status status;
  MPI_Request requests[2];
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  if (rank == 0) {
    MPI_Recv(values, 1, MPI_INT, MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, &status);
    printf("%d ", status.MPI_SOURCE);
    while (!flag) MPI_Iprobe(MPI_ANY_SOURCE, 1, MPI_COMM_WORLD, &flag, &status);
    printf("%d ", status.MPI_SOURCE);
    for (int i = 0; i < 2; i++) MPI_Irecv(&values[i], 1, MPI_INT, i + 1, 1, MPI_COMM_WORLD, &requests[i]);
    MPI_Waitany(2, requests, &index, MPI_STATUS_IGNORE);
    printf("%d\n", index + 1);
    MPI_Waitall(2, requests, MPI_STATUSES_IGNORE);
    MPI_Recv(values, 1, MPI_INT, MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, &status);
  } else {
    if (rank == atoi(getenv("SLOW"))) usleep(300000);
    for (int tag = 0; tag < 2; tag++) MPI_Isend(&rank, 1, MPI_INT, 0, tag, MPI_COMM_WORLD, &requests[tag]);
    MPI_Waitall(2, requests, MPI_STATUSES_IGNORE);
  }
  MPI_Finalize();
}
