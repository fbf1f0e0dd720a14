! A row of a matrix is not contiguous, so MPI_Irecv gets a temporary copy of it.
program row
  implicit none
  include 'mpif.h'
  integer :: rank, request, ierr, mine(4, 4) = 1, theirs(4, 4) = 0
  call MPI_Init(ierr)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, ierr)
  call MPI_Irecv(theirs(1, :), 4, MPI_INTEGER, 1 - rank, 0, MPI_COMM_WORLD, request, ierr)
  call MPI_Send(mine(1, :), 4, MPI_INTEGER, 1 - rank, 0, MPI_COMM_WORLD, ierr)
  call MPI_Wait(request, MPI_STATUS_IGNORE, ierr)
  call MPI_Finalize(ierr)
end program
