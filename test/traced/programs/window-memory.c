/* What 2 ranks write to their windows, and to the buffers of pending accesses. The first argument names the scene. */
#include <mpi.h>
#include <string.h>
#include <unistd.h>

#define WORLD MPI_COMM_WORLD
enum { CELLS = 64 };
static int rank, other, *cells;
static MPI_Win window;

static void correct(void) {
  int value, one = 1;
  /* The target makes no call while accesses arrive, first or last in their turn. */
  if (rank == 0) {
    MPI_Win_lock(MPI_LOCK_EXCLUSIVE, other, 0, window);
    for (int turn = 0; turn < 20; turn++) {
      int row[CELLS];
      MPI_Get(row, CELLS, MPI_INT, other, 0, CELLS, MPI_INT, window);
      MPI_Win_flush(other, window);
      for (int i = 0; i < CELLS; i++) row[i] += 1000 * turn + i;
      MPI_Put(row, CELLS, MPI_INT, other, 0, CELLS, MPI_INT, window);
      MPI_Win_flush(other, window);
      usleep(1000);
    }
    MPI_Win_unlock(other, window);
  } else {
    for (int turn = 0; turn < 20; turn++) usleep(1000), MPI_Barrier(MPI_COMM_SELF);
  }
  MPI_Barrier(WORLD);
  for (int turn = 0; turn < 200; turn++) {
    cells[0] = turn;
    MPI_Allreduce(&turn, &cells[1], 1, MPI_INT, MPI_SUM, WORLD);
    MPI_Win_fence(0, window);
    /* The result lies in the window, where the other rank writes in the next epoch. */
    MPI_Get(&cells[2], 1, MPI_INT, other, 0, 1, MPI_INT, window);
    MPI_Get(&value, 1, MPI_INT, other, 1, 1, MPI_INT, window);
    cells[3] = turn;
    MPI_Win_fence(0, window);
    value++;
    MPI_Accumulate(&one, 1, MPI_INT, other, 2, 1, MPI_INT, MPI_SUM, window);
    MPI_Put(&value, 1, MPI_INT, other, 3, 1, MPI_INT, window);
    MPI_Win_fence(MPI_MODE_NOSUCCEED, window);
  }
}

int main(int argc, char **argv) {
#define SCENE(name) if (strcmp(argv[1], name) == 0)
  int value = 5, one = 1;
  MPI_Request request;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(WORLD, &rank);
  other = 1 - rank;
  MPI_Win_allocate(CELLS * sizeof *cells, sizeof *cells, MPI_INFO_NULL, WORLD, &cells, &window);
  for (int i = 0; i < CELLS; i++) cells[i] = 7;
  MPI_Barrier(WORLD);

  SCENE("correct") correct();
  else if (strstr(argv[1], "locked") || strstr(argv[1], "fetched") || strstr(argv[1], "requested")) {
    MPI_Win_lock_all(0, window);
    SCENE("store beside locked get") {
      if (rank == 0) MPI_Get(&value, 1, MPI_INT, other, 2, 1, MPI_INT, window); /* locked get */
      else cells[2] = 9; /* store */
    }
    SCENE("write to fetched") {
      MPI_Fetch_and_op(&one, &value, MPI_INT, other, 0, MPI_SUM, window); /* fetched */
      value = 9;
    }
    SCENE("write to requested") {
      MPI_Rget(&value, 1, MPI_INT, other, 0, 1, MPI_INT, window, &request); /* requested */
      value = 9;
      MPI_Wait(&request, MPI_STATUS_IGNORE);
    }
    MPI_Win_unlock_all(window);
  } else {
    MPI_Win_fence(0, window);
    SCENE("store beside get") {
      if (rank == 0) MPI_Get(&value, 1, MPI_INT, other, 2, 1, MPI_INT, window); /* get */
      else cells[2] = 9;
    }
    SCENE("store beside put") {
      if (rank == 0) MPI_Put(&value, 1, MPI_INT, other, 2, 1, MPI_INT, window); /* put */
      /* A put that came later could undo the store before it is seen. */
      else usleep(200000), cells[2] = 9;
    }
    SCENE("write to result") {
      MPI_Get(&value, 1, MPI_INT, other, 0, 1, MPI_INT, window); /* result */
      value = 9;
    }
    MPI_Win_fence(0, window);
  }
  MPI_Win_free(&window);
  return MPI_Finalize();
}
