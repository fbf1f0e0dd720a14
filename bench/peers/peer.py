"""The mpi4py side of the comparisons. It takes the arguments of peer.c."""
import sys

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


work, numbers = sys.argv[1], [int(word) for word in sys.argv[2:]]
if work == "hello":
    print(f"Hello from rank {rank}")
else:
    message = bytearray(b"\1" * numbers[0])
    ping_pong(message, numbers[1] // 10)
    seconds = ping_pong(message, numbers[1])
    if rank == 0:
        print(1e6 * seconds)
