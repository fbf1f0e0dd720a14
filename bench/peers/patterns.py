"""programs/patterns.ts for mpi4py. It takes the same arguments."""
import sys
from array import array

from mpi4py import MPI

world = MPI.COMM_WORLD
rank, size = world.rank, world.size
before, after = (rank - 1) % size, (rank + 1) % size


def ones(length):
    return array("d", [1]) * length


def pingpong(doubles):
    ball = ones(doubles)

    def turn():
        if rank == 0:
            world.Send(ball, 1, 0)
        world.Recv(ball, 1 - rank, 0)
        if rank == 1:
            world.Send(ball, 0, 0)

    return turn


def halo(doubles):
    edge, low_ghost, high_ghost = ones(doubles), ones(doubles), ones(doubles)

    def turn():
        requests = [world.Irecv(low_ghost, before, 0), world.Irecv(high_ghost, after, 1)]
        requests += [world.Isend(edge, after, 0), world.Isend(edge, before, 1)]
        MPI.Request.Waitall(requests)

    return turn


def column(doubles):
    source, target = ones(doubles * doubles), ones(doubles * doubles)
    strided = MPI.DOUBLE.Create_vector(doubles, 1, doubles).Commit()
    return lambda: world.Sendrecv([source, 1, strided], after, 0, [target, 1, strided], before, 0)


def allreduce(doubles):
    mine, sums = ones(doubles), ones(doubles)
    return lambda: world.Allreduce(mine, sums, MPI.SUM)


def bcast(doubles):
    data = ones(doubles)

    def turn():
        world.Bcast(data, 0)
        world.Barrier()

    return turn


def alltoall(doubles):
    outgoing, incoming = ones(doubles * size), ones(doubles * size)
    return lambda: world.Alltoall(outgoing, incoming)


def rooted(doubles):
    mine, sums = ones(doubles), ones(doubles)

    def turn():
        world.Reduce(mine, sums)
        world.Bcast(sums)

    return turn


def iallreduce(doubles):
    mine, sums = ones(doubles), ones(doubles)
    return lambda: world.Iallreduce(mine, sums).Wait()


def farm(_):
    status = MPI.Status()

    def work():
        world.send({"worker": rank, "answer": 0.25}, 0)
        world.recv(source=0, tag=0)

    def manage():
        idle = []
        while len(idle) < size - 1:
            world.recv(status=status)
            idle.append(status.source)
        for worker in idle:
            world.send({"job": 3}, worker)

    return manage if rank == 0 else work


PATTERNS = {make.__name__: make for make in (pingpong, halo, column, allreduce, bcast, alltoall, rooted, iallreduce, farm)}
turn, turns = PATTERNS[sys.argv[1]](int(sys.argv[2])), int(sys.argv[3])
for _ in range(turns // 10):
    turn()
world.Barrier()
start = MPI.Wtime()
for _ in range(turns):
    turn()
seconds = MPI.Wtime() - start
if rank == 0:
    print(1e6 * seconds / turns)
