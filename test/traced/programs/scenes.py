"""Each scene is one way for 3 ranks to behave or fail. The first argument names it."""
import sys
from array import array

from mpi4py import MPI

comm = MPI.COMM_WORLD
rank, scene = comm.rank, sys.argv[1]


class Point:
    def __init__(self, x):
        self.x = x


def divide(by):
    return 1 / by  # divide


if scene == "objects":
    point = comm.bcast(Point(5) if rank == 0 else None)
    totals = [comm.allreduce(point.x + turn) for turn in range(2)]
    for _ in range(2):
        top = comm.reduce(rank, op=MPI.MAX, root=1)
    running = comm.scan(
        [rank],
    )
    everyone = comm.gather("x" * rank, root=2)
    neighbour = comm.sendrecv(rank, dest=(rank + 1) % 3)
    numbers = array("i", [rank, rank])
    comm.Bcast(numbers, root=2)
    if rank == 0:
        comm.isend({"a": 1}, dest=1).wait()
    elif rank == 1:
        print(comm.recv(source=0))
    print(__name__, totals, top, running, everyone, neighbour, list(numbers))
elif scene == "serve":
    served = 0
    while rank == 0 and served < comm.size:
        if comm.iprobe():  # serve
            served += comm.recv()
    comm.barrier()  # unserved
elif scene == "mismatch":
    if rank == 0:
        comm.bcast(1)  # bcast
    else:
        comm.allreduce(1)  # allreduce
elif scene == "own root":
    comm.reduce(1, root=rank)  # own root
elif scene == "next root":
    comm.reduce(1, root=(rank + 1) % 3)  # next root
elif scene == "too few":
    comm.scatter([1, 2])  # too few
elif scene == "alias" and rank == 0:
    share, total = comm.bcast, comm.allreduce
    total(share([1, 2]))
elif scene == "alias":
    comm.allreduce(comm.bcast(None))
elif scene == "caught":
    try:
        comm.send(1, dest=7)
    except MPI.Exception:
        print("caught")
elif scene == "exit" and rank == 1:
    sys.exit(3)  # exit
elif scene == "raises":
    divide(rank)  # caller
comm.barrier()
