"""The mpi4py side of the comparisons. It takes the arguments of peer.c."""
import sys
from array import array

from mpi4py import MPI

world = MPI.COMM_WORLD
rank = world.rank


def ping_pong(message, trips):
    send, recv, other = world.Send, world.Recv, 1 - rank
    start = MPI.Wtime()
    for _ in range(trips):
        if rank == 0:
            send(message, 1, 0)
        recv(message, other, 0)
        if rank == 1:
            send(message, 0, 0)
    return (MPI.Wtime() - start) / (2 * trips)


def allreduce(repeats):
    mine, total = array("d", [1]), array("d", [0])
    start = MPI.Wtime()
    for _ in range(repeats):
        world.Allreduce(mine, total, MPI.SUM)
    return (MPI.Wtime() - start) / repeats


work, numbers = sys.argv[1], [int(word) for word in sys.argv[2:]]
if work == "hello":
    print(f"Hello from rank {rank}")
else:
    if work == "ping-pong":
        message = bytearray(b"\1" * numbers[0])
        ping_pong(message, numbers[1] // 10)
        seconds = ping_pong(message, numbers[1])
    else:
        allreduce(numbers[0] // 10)
        seconds = allreduce(numbers[0])
    if rank == 0:
        print(1e6 * seconds)
