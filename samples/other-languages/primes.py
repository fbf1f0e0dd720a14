# @mpi ranks=3,2
# The ranks share out the numbers below a limit, and rank 0 gathers the primes that they find.
from mpi4py import MPI

comm = MPI.COMM_WORLD
limit = comm.bcast(40 if comm.rank == 0 else None)
mine = [n for n in range(2 + comm.rank, limit, comm.size) if all(n % d for d in range(2, n))]
found = comm.gather(mine)
if comm.rank == 0:
    print(sorted(n for part in found for n in part))
