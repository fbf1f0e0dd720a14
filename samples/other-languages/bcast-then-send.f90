! @mpi ranks=2 expect=unsafe-buffering
! Rank 0 broadcasts and then sends; rank 1 receives first. It finishes only if the broadcast does not wait for rank 1.
program bcast_then_send
  use mpi_f08
  implicit none
  integer :: rank, turns = 0, seed = 0

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  if (rank == 0) then
    turns = 12
    seed = 7
    call MPI_Bcast(turns, 1, MPI_INTEGER, 0, MPI_COMM_WORLD)
    call MPI_Send(seed, 1, MPI_INTEGER, 1, 0, MPI_COMM_WORLD)
  else
    call MPI_Recv(seed, 1, MPI_INTEGER, 0, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE)
    call MPI_Bcast(turns, 1, MPI_INTEGER, 0, MPI_COMM_WORLD)
  end if
  print '(i0,a,i0)', turns, ' turns from seed ', seed
  call MPI_Finalize()
end program
