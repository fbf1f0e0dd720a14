// Programs for the tests of debugging under gdb. A comment with @mark names its line.

export const GRID_C = `#include <mpi.h>
#include <stdio.h>
typedef struct { int id; double weights[3]; } cell;
int total = 0;
static int square(int n) {
  int result = n * n; // @square
  return result;
}
int main(int argc, char **argv) {
  int rank, dims[2] = {2, 2}, periods[2] = {0, 0}, coords[2];
  MPI_Comm grid; MPI_Request request; MPI_Status status; MPI_Datatype type = MPI_INT;
  MPI_Init(&argc, &argv);
  MPI_Cart_create(MPI_COMM_WORLD, 2, dims, periods, 0, &grid);
  MPI_Comm_rank(grid, &rank);
  MPI_Cart_coords(grid, rank, 2, coords);
  int data[3] = {7 + rank, 8, 9}; double u[2][3] = {{1, 2, 3}, {4, 5, rank}}; cell c = {1, {1, 2, 3}}, *p = &c;
  if (rank == 0) { // @branch
    MPI_Isend(data, 3, type, 1, 42, grid, &request); // @isend
    MPI_Wait(&request, &status); // @wait
  } else if (rank == 1) {
    MPI_Recv(data, 3, MPI_INT, 0, 42, grid, &status); // @recv
  }
  for (int i = 0; i < 3; i++) // @loop
    total += square(i); // @add
  printf("%d %d %s\\n", total, p->id, argv[1]); // @print
  MPI_Barrier(grid); // @barrier
  MPI_Comm_free(&grid);
  MPI_Finalize();
}
`;

/** Both errors are of a broadcast: roots in opposite order, and a receive that waits for one. */
export const BCAST_ERRORS = {
  "roots.c": `#include <mpi.h>
int main(void) {
  int rank, first = 1, second = 2;
  MPI_Init(0, 0);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  if (rank == 0) {
    MPI_Bcast(&first, 1, MPI_INT, 0, MPI_COMM_WORLD); // @zero
    MPI_Bcast(&second, 1, MPI_INT, 1, MPI_COMM_WORLD);
  } else {
    MPI_Bcast(&second, 1, MPI_INT, 1, MPI_COMM_WORLD); // @one
    MPI_Bcast(&first, 1, MPI_INT, 0, MPI_COMM_WORLD);
  }
  MPI_Finalize();
}
`,
  "order.c": `#include <mpi.h>
int main(void) {
  int rank, first = 1, second = 2;
  MPI_Init(0, 0);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  if (rank == 0) {
    MPI_Bcast(&first, 1, MPI_INT, 0, MPI_COMM_WORLD); // @zero
    MPI_Send(&second, 1, MPI_INT, 1, 0, MPI_COMM_WORLD);
  } else {
    MPI_Recv(&second, 1, MPI_INT, 0, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE); // @one
    MPI_Bcast(&first, 1, MPI_INT, 0, MPI_COMM_WORLD);
  }
  MPI_Finalize();
}
`,
  "roots.f90": `program roots
  use mpi
  implicit none
  integer :: rank, first, second, ierr
  first = 1; second = 2
  call MPI_Init(ierr)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, ierr)
  if (rank == 0) then
    call MPI_Bcast(first, 1, MPI_INTEGER, 0, MPI_COMM_WORLD, ierr) ! @zero
    call MPI_Bcast(second, 1, MPI_INTEGER, 1, MPI_COMM_WORLD, ierr)
  else
    call MPI_Bcast(second, 1, MPI_INTEGER, 1, MPI_COMM_WORLD, ierr) ! @one
    call MPI_Bcast(first, 1, MPI_INTEGER, 0, MPI_COMM_WORLD, ierr)
  end if
  call MPI_Finalize(ierr)
end program
`,
  "order.f90": `program order
  use mpi_f08
  implicit none
  integer :: rank, first, second
  first = 1; second = 2
  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  if (rank == 0) then
    call MPI_Bcast(first, 1, MPI_INTEGER, 0, MPI_COMM_WORLD) ! @zero
    call MPI_Send(second, 1, MPI_INTEGER, 1, 0, MPI_COMM_WORLD)
  else
    call MPI_Recv(second, 1, MPI_INTEGER, 0, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE) ! @one
    call MPI_Bcast(first, 1, MPI_INTEGER, 0, MPI_COMM_WORLD)
  end if
  call MPI_Finalize()
end program
`,
};

export const ARRAYS_F90 = `module cells
  integer :: calls = 0
  type cell
    integer :: id
    real :: weights(2)
  end type
contains
  subroutine scale(v)
    real(8) :: v(:, :)
    calls = calls + 1 ! @scale
    v = 2 * v
  end subroutine
end module
program arrays
  use mpi
  use cells
  implicit none
  integer :: rank, size, twin, ierr, i
  real(8), allocatable :: u(:, :)
  type(cell) :: c
  call MPI_Init(ierr)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, ierr)
  call MPI_Comm_size(MPI_COMM_WORLD, size, ierr)
  call MPI_Comm_dup(MPI_COMM_WORLD, twin, ierr)
  allocate(u(-1:2, 600))
  u = reshape([(dble(i), i = 1, 2400)], [4, 600]); c = cell(rank, [0.5, 1.5])
  call scale(u(0:2:2, 1:2)) ! @call
  print '(i0,1x,i0)', size, c%id ! @print
  call MPI_Comm_free(twin, ierr)
  call MPI_Finalize(ierr)
end program
`;

export const WILDCARD_CPP = `#include <mpi.h>
#include <map>
#include <string>
#include <vector>
struct Base { int serial = 3; };
class Box : public Base { public: std::vector<int> order; private: std::string name = "box"; };
int main() {
  int rank, value = 0;
  MPI_Init(nullptr, nullptr);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  Box box; std::map<int, int> seen{{1, 2}};
  for (int i = 0; i < (rank == 0 ? 12 : 6); i++) {
    if (rank > 0) MPI_Send(&rank, 1, MPI_INT, 0, 0, MPI_COMM_WORLD);
    else MPI_Recv(&value, 1, MPI_INT, MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE); // @recv
    box.order.push_back(value); // @push
  }
  MPI_Barrier(MPI_COMM_WORLD); // @barrier
  MPI_Finalize(); // @end
}
`;

export const FAULTS_C = `#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static void store(int *where, int value) {
  *where = value; // @store
}
int main(int argc, char **argv) {
  int rank, size;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  if (rank == 1 && !strcmp(argv[1], "segfault")) store(NULL, 5);
  if (rank == 1 && !strcmp(argv[1], "argument")) MPI_Send(&rank, 1, MPI_INT, size, 0, MPI_COMM_WORLD); // @send
  if (rank == 1 && !strcmp(argv[1], "exit")) exit(3); // @exit
  if (rank == 1 && !strcmp(argv[1], "spin")) for (volatile int turn = puts("spinning"); turn != -1; ) continue; // @spin
  MPI_Barrier(MPI_COMM_WORLD); // @barrier
  MPI_Finalize();
}
`;

export const DEADLOCK_PY = `from mpi4py import MPI
comm = MPI.COMM_WORLD
comm.Barrier()  # @barrier
print("waiting")
comm.recv(source=1 - comm.rank)  # @recv
`;
