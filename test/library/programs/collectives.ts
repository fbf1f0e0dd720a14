// Holds every collective to a serial reference. All ranks draw the same random cases, and each can work out any
// rank's contribution, so each checks its own result.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const UNTOUCHED = -7;
const range = (length) => Array.from({ length }, (_, i) => i);

let state = Number(process.argv[2]);
function draw(below) {
  state = (Math.imul(state, 1103515245) + 12345) >>> 0;
  return (state >>> 16) % below;
}

// An item is a pair of ints: plain, with a hole inside, or back to front.
const FORMS = [
  { type: MPI.INT.contiguous(2).commit(), places: [0, 1], extent: 2 },
  { type: MPI.INT.vector(2, 1, 2).commit(), places: [0, 2], extent: 3 },
  { type: MPI.INT.indexedBlock(1, [1, 0]).commit(), places: [1, 0], extent: 2 },
];

/** Composes maps x => ax + b: associative, but not commutative. */
const compose = ([a, b], [c, d]) => [Math.imul(a, c), (Math.imul(b, c) + d) | 0];
const COMPOSE = MPI.Op.create((input: Int32Array, inout: Int32Array, count, type) => {
  const { places, extent } = FORMS.find((form) => form.type === type)!;
  for (let at = 0; at < count * extent; at += extent) {
    const item = (data) => places.map((place) => data[at + place]);
    [inout[at + places[0]], inout[at + places[1]]] = compose(item(input), item(inout));
  }
}, false);

/** What world rank `from` has for world rank `to`. */
const block = (from, to, count) => range(count).map((i) => [2 * (from + i) + 3, 1000 * from + 10 * to + i]);
const blank = (count) => range(count).map(() => [UNTOUCHED, UNTOUCHED]);

/** A buffer argument that holds these blocks. The v and w shapes lay them out backwards, with gaps. */
function lay(blocks, form, shape = "") {
  const { type, places, extent } = form;
  const counts = blocks.map(({ length }) => length);
  const before = (some) => some.reduce((sum, count) => sum + count + (shape ? 1 : 0), 0);
  const displs = counts.map((_, i) => before(shape ? counts.slice(i + 1) : counts.slice(0, i)));
  const data = new Int32Array(1 + extent * before(counts)).fill(UNTOUCHED);
  blocks.forEach((items, b) => {
    items.forEach((item, i) => {
      for (const k of [0, 1]) data[1 + (displs[b] + i) * extent + places[k]] = item[k];
    });
  });
  if (shape === "w")
    return { data, counts, displs: displs.map((at) => 4 + 4 * at * extent), types: counts.map(() => type) };
  return shape ? { data, type, offset: 1, counts, displs } : { data, type, offset: 1 };
}

let checked = 0;

/** The arrays get their real contents only for the second start. */
function startTwice(init, arrays) {
  const contents = arrays.map((data) => data?.slice());
  for (const data of arrays) data?.fill(1);
  const request = init();
  request.start();
  request.wait();
  for (const [i, data] of arrays.entries()) data?.set(contents[i]);
  MPI.startAll([request]);
  request.wait();
  request.free();
}

/** One call. `mine` are the blocks to send, `wanted` those to receive, and `own` what IN_PLACE starts from. */
function trial(comm, name, { mine, sendShape, wanted, recvShape, own, keepsOwn, sameForm }, ...rest) {
  const method = [name, name, `i${name}`, `i${name}`, `${name}Init`][draw(5)];
  const inPlace = draw(3) === 0 && comm instanceof MPI.Intracomm;
  const recvForm = FORMS[(draw(3) + world.rank) % 3];
  const sendForm = FORMS[draw(3)];
  const replacing = inPlace && own;
  const send = replacing ? MPI.IN_PLACE : mine && lay(mine, sameForm ? recvForm : sendForm, sendShape);
  const start = replacing ? own : wanted?.map(({ length }) => blank(length));
  const recv = inPlace && keepsOwn ? MPI.IN_PLACE : start && lay(start, recvForm, recvShape);
  const sent = send?.data?.slice();
  const buffers = name === "bcast" ? [send ?? recv] : [send ?? null, recv];
  if (method.endsWith("Init")) startTwice(() => comm[method](...buffers, ...rest), [send?.data, recv?.data]);
  else comm[method](...buffers, ...rest)?.wait();

  const label = `${method}(${rest})${inPlace ? " in place" : ""} on ${comm}`;
  assert.deepEqual(send?.data, sent, `${label} changed its input`);
  if (recv?.data) {
    const expected = lay(wanted, recvForm, recvShape).data;
    assert.deepEqual(replacing ? recv.data.subarray(0, expected.length) : recv.data, expected, label);
  }
  checked++;
}

function worldRanks(group) {
  return group.translateRanks(range(group.size), world.group());
}

/** `roots` are world ranks. Every rank of the job draws the same numbers, whatever its part. */
function exercise(comm, roots) {
  const inter = comm instanceof MPI.Intercomm;
  const me = world.rank;
  const locals = worldRanks(comm.group());
  const peers = inter ? worldRanks(comm.remoteGroup()) : locals;
  const counter = (shape) => {
    const salt = draw(4);
    return (a, b = 0) => (shape ? (a + b + salt) % 4 : salt);
  };
  const folded = (ranks, count) =>
    range(count).map((i) => ranks.map((from) => block(from, 0, count)[i]).reduce(compose));

  for (const rootRank of roots) {
    const isRoot = rootRank === me;
    const isLeaf = peers.includes(rootRank);
    const root = isLeaf ? peers.indexOf(rootRank) : isRoot ? MPI.ROOT : MPI.PROC_NULL;
    const when = (condition, blocks) => (condition ? blocks : undefined);
    const n = draw(4);
    const news = [block(rootRank, 0, n)];
    trial(comm, "bcast", { mine: when(isRoot, news), wanted: when(isLeaf && !isRoot, news) }, root);
    for (const shape of ["", "v"]) {
      const count = counter(shape);
      const all = peers.map((peer) => block(peer, 0, count(peer)));
      const one = when(isLeaf, [block(me, 0, count(me))]);
      const own = when(
        isRoot,
        all.map((items, i) => (peers[i] === me ? items : blank(items.length))),
      );
      trial(comm, `gather${shape}`, { mine: one, wanted: when(isRoot, all), recvShape: shape, own }, root);
      trial(
        comm,
        `scatter${shape}`,
        { mine: when(isRoot, all), sendShape: shape, wanted: one, keepsOwn: isRoot },
        root,
      );
    }
    const mine = when(isLeaf, [block(me, 0, n)]);
    const wanted = when(isRoot, [folded(peers, n)]);
    trial(comm, "reduce", { mine, wanted, own: when(isRoot, mine), sameForm: true }, COMPOSE, root);
  }

  for (const shape of ["", "v", "w"]) {
    const count = counter(shape);
    const mine = peers.map((peer) => block(me, peer, count(me, peer)));
    const wanted = peers.map((peer) => block(peer, me, count(me, peer)));
    trial(comm, `alltoall${shape}`, { mine, sendShape: shape, wanted, recvShape: shape, own: mine });
    if (shape === "w") break;
    const all = peers.map((peer) => block(peer, 0, count(peer)));
    const own = all.map((items, i) => (peers[i] === me ? items : blank(items.length)));
    trial(comm, `allgather${shape}`, { mine: [block(me, 0, count(me))], wanted: all, recvShape: shape, own });
  }

  const reduction = (name, count, result, ...rest) => {
    const mine = [block(me, 0, count)];
    trial(comm, name, { mine, wanted: [result], own: result ? mine : undefined, sameForm: true }, ...rest, COMPOSE);
  };
  const n = 1 + draw(3);
  reduction("allreduce", n, folded(peers, n));
  const total = locals.length * (inter ? peers.length : n);
  const each = total / locals.length;
  reduction("reduceScatterBlock", total, folded(peers, total).slice(comm.rank * each, (comm.rank + 1) * each));
  const edge = (rank) => Math.floor((total * rank * rank) / locals.length ** 2);
  const counts = locals.map((_, rank) => edge(rank + 1) - edge(rank));
  reduction("reduceScatter", total, folded(peers, total).slice(edge(comm.rank), edge(comm.rank + 1)), counts);
  comm.ibarrier().wait();
  if (inter) return;
  reduction("scan", n, folded(peers.slice(0, comm.rank + 1), n));
  const wanted = [comm.rank === 0 ? blank(n) : folded(peers.slice(0, comm.rank), n)];
  trial(comm, "exscan", { mine: [block(me, 0, n)], wanted, sameForm: true }, COMPOSE);
}

/** `slotOf(i)` is the place of this rank among the destinations of its source `i`. */
function exerciseNeighbours(comm, sources, destinations, slotOf) {
  for (const shape of ["", "v", "w"]) {
    const salt = 1 + draw(3);
    const count = (from, slot) => (shape ? Math.abs(from + slot + salt) % 4 : salt);
    const from = (slot) =>
      sources.map((peer, i) => (peer === MPI.PROC_NULL ? blank(salt) : block(peer, slot(i), count(peer, slot(i)))));
    const mine = destinations.map((_, i) => block(comm.rank, i, count(comm.rank, i)));
    trial(comm, `neighborAlltoall${shape}`, { mine, sendShape: shape, wanted: from(slotOf), recvShape: shape });
    if (shape === "w") break;
    const one = [block(comm.rank, 0, count(comm.rank, 0))];
    trial(comm, `neighborAllgather${shape}`, { mine: one, wanted: from(() => 0), recvShape: shape });
  }
  comm.free();
}

function exerciseValues(comm) {
  const { rank, size } = comm;
  // Some values fit a header, and some do not.
  const value = (from, to = 0) =>
    from % 2 ? from + to : { from, to, text: "x".repeat(40 * from), data: Float64Array.of(to) };
  const all = (make) => range(size).map((peer) => make(peer));
  for (const root of range(size)) {
    const atRoot = (result) => (rank === root ? result : null);
    assert.deepEqual(comm.bcastValue(atRoot(value(root)), root), value(root));
    assert.deepEqual(comm.gatherValue(value(rank), root), atRoot(all(value)));
    assert.deepEqual(comm.scatterValue(atRoot(all(value)), root), value(rank));
    assert.equal(
      comm.reduceValue(`${rank}`, (a, b) => a + b, root),
      atRoot(range(size).join("")),
    );
  }
  assert.deepEqual(comm.allgatherValue(value(rank)), all(value));
  assert.deepEqual(
    comm.alltoallValue(all((to) => value(rank, to))),
    all((from) => value(from, rank)),
  );
  assert.equal(comm.allreduceValue(rank + 0.5, MPI.SUM), (size * size) / 2);
  assert.equal(comm.allreduceValue(1n << BigInt(20 * rank), MPI.MAX), 1n << BigInt(20 * (size - 1)));
  assert.equal(comm.allreduceValue(true, MPI.LXOR), size % 2 === 1);
}

const { rank, size } = world;
const everyone = range(size);
const reversed = world.split(0, -rank)!;
exercise(world, everyone);
exercise(reversed, everyone);
exercise(MPI.COMM_SELF, [rank]);
exerciseValues(reversed);
reversed.free();

if (size > 1) {
  const side = world.split(rank % 3 === 0 ? 0 : 1)!;
  const inter = side.createIntercomm(0, world, rank % 3 === 0 ? 1 : 0);
  exercise(inter, everyone);
  // The same groups, with other ranks first.
  const turned = inter.split(0, -rank)!;
  exercise(turned, everyone);
  for (const comm of [turned, inter, side]) comm.free();
}

for (const periods of [
  [true, false],
  [true, true],
]) {
  const grid = world.createCart(MPI.dimsCreate(size, [0, 0]), periods)!;
  const around = [0, 1].flatMap((d) => Object.values(grid.shift(d, 1)));
  exerciseNeighbours(grid, around, around, (i) => i ^ 1);
}
// Each rank has two edges to the next, and one to the rank after that.
const ring = (steps) => steps.map((step) => (rank + step + 2 * size) % size);
const [sources, destinations] = [ring([-1, -1, -2]), ring([1, 1, 2])];
exerciseNeighbours(world.createDistGraphAdjacent(sources, destinations), sources, destinations, (i) => i);
// The same graph, but each rank names the edges of the rank before it.
const named = world.createDistGraph(ring([-1]), Int32Array.of(3), ring([0, 0, 1]));
assert.deepEqual([named.sources.toSorted(), named.destinations], [sources.toSorted(), destinations]);
const edgesFrom = (source) => [1, 1, 2].flatMap((step, slot) => ((source + step) % size === rank ? [slot] : []));
const earlier = (i) => named.sources.slice(0, i).filter((source) => source === named.sources[i]).length;
exerciseNeighbours(named, named.sources, destinations, (i) => edgesFrom(named.sources[i])[earlier(i)]);
const leaves = everyone.slice(1);
const star = world.createGraph(
  everyone.map((node) => leaves.length + node),
  [...leaves, ...leaves.map(() => 0)],
)!;
exerciseNeighbours(star, star.neighborsOf(rank), star.neighborsOf(rank), () => Math.max(0, rank - 1));

for (const handle of [COMPOSE, ...FORMS.map(({ type }) => type)]) handle.free();
console.log(checked);
