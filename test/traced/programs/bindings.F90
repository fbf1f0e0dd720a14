! Uses each of the three bindings, and ends with a type mismatch between two of them. It needs 2 ranks.
subroutine with_header(total)
  implicit none
  include 'mpif.h'
  integer :: total, ierr
  call MPI_ALLREDUCE(MPI_IN_PLACE, total, 1, MPI_INTEGER, MPI_SUM, MPI_COMM_WORLD, ierr)
end subroutine

subroutine with_module(rank)
  use mpi
  implicit none
  integer :: rank, ierr, requests(2), counts(2) = [1, 1], displs(2) = [0, 1], out(2), in(2)
  real :: value = 1.5, got
  out = rank
  call MPI_Alltoallv(out, counts, displs, MPI_INTEGER, in, counts, displs, MPI_INTEGER, MPI_COMM_WORLD, ierr)
  call MPI_Irecv(got, 1, MPI_REAL, 1 - rank, 1, MPI_COMM_WORLD, requests(1), ierr)
  call MPI_Isend(value, 1, MPI_REAL, 1 - rank, 1, MPI_COMM_WORLD, requests(2), ierr)
  call MPI_Waitall(2, requests, MPI_STATUSES_IGNORE, ierr)
  if (rank == 0) then
    call MPI_Send(value, 1, MPI_REAL, & ! send
                  1, 2, MPI_COMM_WORLD, ierr)
  end if
end subroutine

program bindings
  use mpi_f08
  implicit none
  integer :: rank, total, row(6), got
  integer, pointer :: nowhere => null()
  if (command_argument_count() > 0) nowhere = 1 ! early crash
  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  total = rank + 1
  call with_header(total)
  row = rank
  call MPI_Bcast(row(1:6:2), 3, MPI_INTEGER, 1, MPI_COMM_WORLD)
  print '(i0,1x,i0)', total, sum(row)
  call with_module(rank) ! caller
  if (rank == 1) call MPI_Recv(got, 1, MPI_INTEGER, 0, 2, MPI_COMM_WORLD, MPI_STATUS_IGNORE) ! receive
  call MPI_Finalize()
end program
