/* Two ranks use a window, correctly or with the fault that the argument names. */
#include <mpi.h>
#include <string.h>

static int rank, peer, mine = 1, got;
static MPI_Win win;

static void put(int target, int disp) { MPI_Put(&mine, 1, MPI_INT, target, disp, 1, MPI_INT, win); }
static void get(int target, int disp) { MPI_Get(&got, 1, MPI_INT, target, disp, 1, MPI_INT, win); }

static void correct(void) {
  MPI_Win_fence(0, win);
  put(peer, 0);
  MPI_Win_fence(MPI_MODE_NOSUCCEED, win);

  MPI_Group all, other;
  MPI_Win_get_group(win, &all);
  MPI_Group_incl(all, 1, &peer, &other);
  MPI_Win_post(other, 0, win);
  MPI_Win_start(other, 0, win);
  put(peer, 0);
  MPI_Win_complete(win);
  MPI_Win_wait(win);
  MPI_Group_free(&other);
  MPI_Group_free(&all);
  MPI_Barrier(MPI_COMM_WORLD);

  for (int i = 0; i < 5; i++) {
    MPI_Win_lock(MPI_LOCK_EXCLUSIVE, 0, 0, win);
    get(0, 0);
    MPI_Win_flush(0, win);
    put(0, 0);
    MPI_Win_unlock(0, win);
  }
}

int main(int argc, char **argv) {
  int *cells;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  peer = 1 - rank;
  MPI_Win_allocate(64, sizeof(int), MPI_INFO_NULL, MPI_COMM_WORLD, &cells, &win);
  if (!strcmp(argv[1], "correct")) {
    correct();
  } else if (!strcmp(argv[1], "no-epoch")) {
    put(peer, 0);
  } else if (!strcmp(argv[1], "lock-cycle")) {
    MPI_Win_lock(MPI_LOCK_EXCLUSIVE, rank, 0, win);
    MPI_Barrier(MPI_COMM_WORLD);
    MPI_Win_lock(MPI_LOCK_EXCLUSIVE, peer, 0, win);
    get(peer, 0);
    MPI_Win_unlock(peer, win);
    MPI_Win_unlock(rank, win);
  } else {
    MPI_Win_fence(0, win);
    if (!strcmp(argv[1], "race")) put(0, 0);
    else for (int disp = 0; disp < 2; disp++) get(peer, disp);
    MPI_Win_fence(0, win);
  }
  MPI_Win_free(&win);
  MPI_Finalize();
  return 0;
}
