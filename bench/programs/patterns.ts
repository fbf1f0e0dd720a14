// Arguments: a pattern, the doubles in a message, and the turns to time. A tenth as many turns come first, untimed.
// Prints the microseconds of one turn. peers/patterns.py is the same for mpi4py.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const { rank, size } = world;
const before = (rank + size - 1) % size;
const after = (rank + 1) % size;
const ones = (length: number): Float64Array => new Float64Array(length).fill(1);
const types: MPI.Datatype[] = [];

/** Each sets up its arrays, and returns one turn. */
const PATTERNS: Record<string, (doubles: number) => () => void> = {
  pingpong(doubles) {
    const ball = ones(doubles);
    return () => {
      if (rank === 0) world.send(ball, 1, 0);
      world.recv(ball, 1 - rank, 0);
      if (rank === 1) world.send(ball, 0, 0);
    };
  },
  halo(doubles) {
    const [edge, lowGhost, highGhost] = [ones(doubles), ones(doubles), ones(doubles)];
    return () => {
      const requests = [world.irecv(lowGhost, before, 0), world.irecv(highGhost, after, 1)];
      requests.push(world.isend(edge, after, 0), world.isend(edge, before, 1));
      MPI.waitAll(requests);
    };
  },
  column(doubles) {
    const [source, target] = [ones(doubles * doubles), ones(doubles * doubles)];
    const type = MPI.DOUBLE.vector(doubles, 1, doubles).commit();
    types.push(type);
    return () =>
      world.sendrecv({ data: source, type, count: 1 }, after, 0, { data: target, type, count: 1 }, before, 0);
  },
  allreduce(doubles) {
    const [mine, sums] = [ones(doubles), ones(doubles)];
    return () => world.allreduce(mine, sums, MPI.SUM);
  },
  bcast(doubles) {
    const data = ones(doubles);
    return () => {
      world.bcast(data, 0);
      // Without it the root would run ahead.
      world.barrier();
    };
  },
  alltoall(doubles) {
    const [outgoing, incoming] = [ones(doubles * size), ones(doubles * size)];
    return () => world.alltoall(outgoing, incoming);
  },
  rooted(doubles) {
    const [mine, sums] = [ones(doubles), ones(doubles)];
    return () => {
      world.reduce(mine, sums, MPI.SUM, 0);
      world.bcast(sums, 0);
    };
  },
  iallreduce(doubles) {
    const [mine, sums] = [ones(doubles), ones(doubles)];
    return () => world.iallreduce(mine, sums, MPI.SUM).wait();
  },
  farm() {
    const work = (): void => {
      world.sendValue({ worker: rank, answer: 0.25 }, 0);
      world.recvValue(0, 0);
    };
    const manage = (): void => {
      const idle: number[] = [];
      while (idle.length < size - 1) idle.push(world.recvValue().source);
      for (const worker of idle) world.sendValue({ job: 3 }, worker);
    };
    return rank === 0 ? manage : work;
  },
};

const [name, doubles, turns] = [process.argv[2], Number(process.argv[3]), Number(process.argv[4])];
const turn = PATTERNS[name](doubles);
for (let i = 0; i < Math.floor(turns / 10); i++) turn();
world.barrier();
const start = MPI.wtime();
for (let i = 0; i < turns; i++) turn();
const seconds = MPI.wtime() - start;
if (rank === 0) console.log((1e6 * seconds) / turns);
for (const type of types) type.free();
