// Goes through the calls that reach an engine, and prints what each gave. Every engine must print the same.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const { rank, size } = world;
const [next, previous] = [(rank + 1) % size, (rank + size - 1) % size];
const ints = (length: number, salt = 0) => Int32Array.from({ length }, (_, i) => 1000 * rank + 7 * i + salt);
const digest = (data: ArrayLike<number>) => Array.from(data).reduce((sum, x) => (Math.imul(sum, 31) + x) | 0, 0);
const show = (what: string, data: ArrayLike<number>) => console.log(what, data.length, digest(data));

// Two-by-two matrices, whose product depends on their order.
const product = MPI.Op.create<Int32Array>((a, b, count) => {
  for (let i = 0; i < 4 * count; i += 4) {
    const cell = (row: number, column: number) =>
      Math.imul(a[i + 2 * row], b[i + column]) + Math.imul(a[i + 2 * row + 1], b[i + 2 + column]);
    b.set([cell(0, 0), cell(0, 1), cell(1, 0), cell(1, 1)], i);
  }
}, false);
const matrix = MPI.INT.contiguous(4).commit();

for (const length of [0, 4, 40_000]) {
  const into = new Int32Array(length);
  const all = new Int32Array(length * size);
  world.sendrecv(ints(length), next, 1, into, MPI.ANY_SOURCE, 1);
  show("sendrecv", into);
  const root = length % size;
  const data = ints(length, 1);
  world.bcast(data, root);
  show("bcast", data);
  world.gather(ints(length), all, root);
  show("gather", all);
  world.scatter(ints(length * size), into, root);
  show("scatter", into);
  all.set(ints(length), rank * length);
  world.allgather(MPI.IN_PLACE, all);
  show("allgather", all);
  all.set(ints(length * size));
  world.alltoall(MPI.IN_PLACE, all);
  show("alltoall", all);
  world.reduceScatterBlock(ints(length * size), into, MPI.SUM);
  show("reduceScatterBlock", into);
  for (const [op, type] of [[MPI.MAX, MPI.INT] as const, [product, matrix] as const]) {
    const [mine, result] = [
      { data: ints(length, 3), type },
      { data: into.fill(0), type },
    ];
    world.reduce(mine, result, op, root);
    show("reduce", into);
    world.exscan(mine, result, op);
    show("exscan", into);
    world.scan(mine, result, op);
    show("scan", into);
    world.allreduce(MPI.IN_PLACE, result, op);
    show("allreduce", into);
  }
}
console.log(world.allreduceValue(0.1 * (rank + 1), MPI.SUM), world.gatherValue("x".repeat(rank), 1));

// Nonblocking collectives, completed in another order than they were started in.
const [first, second, third] = [ints(2), ints(2), new Int32Array(2)];
const started = [
  world.ibcast(first, 0),
  world.ibarrier(),
  world.ibcast(second, 1),
  world.iallreduce(ints(2), third, MPI.BXOR),
];
MPI.waitAll(started.reverse());
show("nonblocking", [...first, ...second, ...third]);

// Receives take messages in the order of their posting, and a probe sees what they leave.
const [any, tagged, probed] = [new Int32Array(1), new Int32Array(1), new Int32Array(1)];
const posted = [world.irecv(any, previous, MPI.ANY_TAG), world.irecv(tagged, previous, 5)];
const unwanted = world.irecv(new Int32Array(1), rank, 99);
const sends = [5, 6, 5].map((tag, i) => world.issend(Int32Array.of(i), next, tag));
const { tag } = world.probe(previous, MPI.ANY_TAG);
world.mprobe(previous, tag).recv(probed);
MPI.waitAll([...posted, ...sends]);
unwanted.cancel();
console.log("order", any[0], tagged[0], tag, probed[0], unwanted.wait().cancelled);

// A ring in which both neighbours are one rank, and an open line.
const half = world.split(rank < 2 ? 0 : 1, -rank) as MPI.Intracomm;
for (const grid of [half.createCart([half.size], [true]), world.createCart([size], [false])]) {
  const heard = new Int32Array(4).fill(-1);
  grid?.neighborAlltoall(ints(4), heard);
  show("neighbours", heard);
  grid?.free();
}

const inter = half.createIntercomm(0, world, rank < 2 ? size - 1 : 1, 4);
const root = rank >= 2 ? 0 : half.rank === 0 ? MPI.ROOT : MPI.PROC_NULL;
for (const length of [0, 4, 40_000]) {
  const [data, into] = [ints(length), new Int32Array(length)];
  inter.bcast(root === MPI.PROC_NULL ? null : data, root);
  inter.reduce({ data, type: matrix }, { data: into, type: matrix }, product, root);
  show("inter bcast and reduce", [...data, ...into]);
  inter.allreduce(data, into, MPI.SUM);
  show("inter allreduce", into);
}
const copy = inter.dup();
const merged = [copy.merge(rank < 2), copy.merge(true)];
console.log("merged", merged[0].rank, merged[1].rank);
for (const made of [...merged, copy, inter, half, matrix, product]) made.free();
