// Random access patterns, judged by the model and by a naive oracle. The oracle keeps the whole past of every step as
// a set, and the bytes of every access as a set, and compares every pair of accesses.
import { expect, test } from "vitest";
import { INT, ScriptedWindows } from "./scripted-windows";

const ELEMENTS = 24;

function randomOf(seed: number) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  const below = (limit: number) => {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    return Math.floor(((state >>> 8) / 2 ** 24) * limit);
  };
  return { below, pick: (list) => list[below(list.length)], chance: (percent) => below(100) < percent };
}

/** Happened-before between steps, as bit sets. */
class Order {
  private steps = 0n;
  readonly past: bigint[];

  constructor(ranks: number) {
    this.past = new Array(ranks).fill(0n);
  }

  /** A new step of the rank. */
  step(rank: number): bigint {
    const bit = 1n << this.steps++;
    this.past[rank] |= bit;
    return bit;
  }

  learn(rank: number, past: bigint) {
    this.past[rank] |= past;
  }

  barrier() {
    this.past.fill(this.past.reduce((all, past) => all | past));
  }
}

/** The bytes of `count` vectors of INT, from the element `first`. */
function bytesOf(first: number, count: number, [blocks, length, stride]: number[]): number[] {
  const bytes = [];
  for (let item = 0; item < count; item++) {
    for (let block = 0; block < blocks; block++) {
      const start = first + item * ((blocks - 1) * stride + length) + block * stride;
      for (let byte = 4 * start; byte < 4 * (start + length); byte++) bytes.push(byte);
    }
  }
  return bytes;
}

const SHAPES = [
  [1, 1, 1],
  [3, 1, 3],
  [2, 2, 5],
];

/** Plays a random program of one window, and returns the races by the oracle. */
function playWindow(job: ScriptedWindows, seed: number) {
  const { below, pick, chance } = randomOf(seed);
  const { everyone } = job;
  const order = new Order(everyone.length);
  const [accesses, races] = [[], []];
  job.createWindow(4 * ELEMENTS);
  const types = [INT, job.vector(3, 1, 3), job.vector(2, 2, 5)];

  const conflict = (a, b) => {
    if (a.target !== b.target || !(a.writes || b.writes)) return false;
    if (a.rank !== b.rank && a.lock && b.lock && [a.lock, b.lock].includes("exclusive")) return false;
    if (!a.reduction || !b.reduction) return true;
    return a.rank !== b.rank && a.reduction !== b.reduction && ![a.reduction, b.reduction].includes("MPI_NO_OP");
  };
  const add = (access) => {
    Object.assign(access, { line: job.line, done: 0n, past: order.past[access.rank] });
    for (const earlier of accesses) {
      const common = earlier.bytes.filter((byte) => access.bytes.includes(byte));
      if (common.length > 0 && conflict(earlier, access) && !(access.past & earlier.done)) {
        races.push({ lines: [earlier.line, access.line], common });
      }
    }
    accesses.push(access);
    return access;
  };
  const store = (rank, lock) => {
    const bytes = bytesOf(below(ELEMENTS - 1), 1 + below(2), SHAPES[0]);
    job.store(rank, [bytes[0], bytes.at(-1) + 1]);
    add({ rank, target: rank, writes: true, bytes, lock }).done = order.step(rank);
  };
  const access = (rank, target, lock) => {
    const [shape, count] = [chance(70) ? 0 : 1 + below(2), chance(80) ? 1 : 2];
    const disp = below(ELEMENTS - bytesOf(0, count, SHAPES[shape]).at(-1) / 4);
    const what = pick(["put", "get", "get", "accumulate"]);
    const reduction = what === "accumulate" ? pick(["MPI_SUM", "MPI_SUM", "MPI_MAX", "MPI_NO_OP"]) : undefined;
    const fetches = reduction === "MPI_NO_OP" || (what === "accumulate" && chance(40));
    const request = Boolean(lock) && chance(25);
    const op = job.access(rank, what, target, disp, {
      type: types[shape],
      count,
      reduction,
      fetches,
      blocking: !request,
    });
    order.step(rank);
    const [writes, bytes] = [what !== "get" && reduction !== "MPI_NO_OP", bytesOf(disp, count, SHAPES[shape])];
    add({ rank, target, writes, bytes, lock, reduction, op, request, returns: fetches || what === "get" });
  };
  const complete = (rank, which) => {
    const done = order.step(rank);
    const completed = accesses.filter((one) => one.rank === rank && !one.done && which(one));
    for (const one of completed) one.done = done;
    return () => {
      // Under locks, an atomic fetch follows the updates of its element. Several elements count as all.
      for (const fetch of completed.filter(({ reduction, returns, lock }) => reduction && returns && lock)) {
        for (const { reduction, writes, lock, target, bytes, past } of accesses) {
          const meets = bytes.length > 4 || fetch.bytes.length > 4 || bytes[0] === fetch.bytes[0];
          if (reduction && writes && lock && target === fetch.target && meets) order.learn(rank, past);
        }
      }
    };
  };
  const message = () => {
    const from = pick(everyone);
    const to = pick(everyone.filter((rank) => rank !== from));
    job.message(from, to);
    order.learn(to, order.past[from]);
  };
  const barrier = () => {
    job.barrier();
    order.barrier();
  };
  const fence = () => {
    job.fence();
    for (const rank of everyone) complete(rank, () => true);
    order.barrier();
  };

  const fences = () => {
    fence();
    for (let step = below(8); step > 0; step--) {
      pick([
        fence,
        barrier,
        () => store(pick(everyone)),
        ...[1, 2, 3].map(() => () => access(pick(everyone), pick(everyone))),
      ])();
    }
    fence();
  };

  const exposures = () => {
    const target = pick(everyone);
    const origins = everyone.filter((rank) => rank !== target && chance(70));
    job.sync(target, "post", { group: origins });
    const posted = order.past[target];
    const completions = [];
    for (const origin of origins) {
      job.sync(origin, "start", { group: [target] });
      order.learn(origin, posted);
      for (let step = below(3); step > 0; step--) access(origin, target);
      job.sync(origin, "complete");
      complete(origin, ({ returns }) => returns);
      completions.push(order.past[origin]);
      if (chance(40)) message();
      if (chance(30)) store(target);
    }
    job.sync(target, "wait");
    for (const past of completions) order.learn(target, past);
    const done = order.step(target);
    for (const one of accesses) one.done ||= done;
  };

  const unlocks = everyone.map(() => []);
  const locks = () => {
    const held = everyone.map(() => new Map());
    const unlock = (rank, target) => {
      job.sync(rank, "unlock", { target });
      const learnFetched = complete(rank, (one) => one.target === target);
      unlocks[target].push({ lock: held[rank].get(target), past: order.past[rank] });
      held[rank].delete(target);
      learnFetched();
    };
    const wait = (one) => {
      job.wait(one.rank, one.op);
      one.request = false;
      complete(one.rank, (other) => other === one && one.returns)();
    };
    for (let step = below(40); step > 0; step--) {
      const [rank, target, roll] = [pick(everyone), below(2), below(100)];
      const lock = held[rank].get(target);
      if (roll < 8) message();
      else if (roll < 11) barrier();
      else if (roll < 17) store(rank, held[rank].get(rank));
      else if (!lock) {
        const wanted = chance(25) ? "exclusive" : "shared";
        const excludes = (other) => other && [other, wanted].includes("exclusive");
        if (held.some((own) => excludes(own.get(target)))) continue;
        job.sync(rank, "lock", { target, exclusive: wanted === "exclusive" });
        held[rank].set(target, wanted);
        for (const earlier of unlocks[target]) if (excludes(earlier.lock)) order.learn(rank, earlier.past);
      } else if (roll < 65) access(rank, target, lock);
      else if (roll < 73) {
        const pending = accesses.filter((one) => one.request);
        if (pending.length > 0) wait(pick(pending));
      } else if (roll < 88) {
        const sync = roll < 82 ? "flush" : "flush-local";
        job.sync(rank, sync, { target });
        complete(rank, (one) => one.target === target && (sync === "flush" || one.returns))();
      } else unlock(rank, target);
    }
    for (const rank of everyone) for (const target of [...held[rank].keys()]) unlock(rank, target);
    for (const one of accesses.filter(({ request }) => request)) wait(one);
  };

  for (let phase = 1 + below(3); phase > 0; phase--) pick([fences, exposures, locks, locks])();
  return races;
}

/** Plays a random program that opens one file twice, and returns the races by the oracle. */
function playFile(job: ScriptedWindows, seed: number) {
  const { below, pick, chance } = randomOf(seed);
  const { everyone } = job;
  const order = new Order(everyone.length);
  const [accesses, races] = [[], []];
  const opens = [0, 1].map(() => ({
    comm: job.openFile("/data"),
    atomic: false,
    views: everyone.map(() => ({ first: 0, shape: 0 })),
    synced: everyone.map(() => 0n),
  }));
  const types = [INT, job.vector(3, 1, 3), job.vector(2, 2, 5)];
  const setView = (open) => {
    const view = (lane) => ({ disp: 4 * open.views[lane].first, etype: INT, filetype: types[open.views[lane].shape] });
    job.changeFile("MPI_File_set_view", open.comm, (lane) => ({ view: view(lane) }));
  };
  const wait = (one) => {
    job.wait(one.rank, one.op);
    one.done = order.step(one.rank);
  };
  opens.forEach(setView);

  for (let step = below(30); step > 0; step--) {
    const [open, rank, roll] = [opens[chance(80) ? 0 : 1], pick(everyone), below(100)];
    const pending = accesses.filter(({ done }) => !done);
    if (roll < 18) {
      job.barrier();
      order.barrier();
    } else if (roll < 23) {
      const to = (rank + 1) % everyone.length;
      job.message(rank, to);
      order.learn(to, order.past[rank]);
    } else if (roll < 28) {
      if (pending.length > 0) wait(pick(pending));
    } else if (roll < 62) {
      pending.filter((one) => one.open === open).forEach(wait);
      if (roll < 33) {
        open.views = everyone.map(() => ({ first: below(4), shape: below(3) }));
        setView(open);
      } else if (roll < 37) {
        open.atomic = !open.atomic;
        job.changeFile("MPI_File_set_atomicity", open.comm, () => ({ atomic: open.atomic }));
      } else {
        job.changeFile("MPI_File_sync", open.comm, () => ({ synced: true }));
        for (const member of everyone) {
          const sync = order.step(member);
          for (const one of accesses) if (one.open === open && one.rank === member) one.sync ||= sync;
          open.synced[member] = order.past[member];
        }
      }
    } else {
      const [writes, offset, count, blocking] = [chance(50), below(12), 1 + below(3), chance(75)];
      const op = job.fileAccess(rank, open.comm, writes, offset, 4 * count, blocking);
      const { first, shape } = open.views[rank];
      const bytes = bytesOf(first, offset + count, SHAPES[shape]).slice(4 * offset, 4 * (offset + count));
      for (const earlier of accesses) {
        const common = earlier.bytes.filter((byte) => bytes.includes(byte));
        const isOneHandle = earlier.open === open && earlier.rank === rank;
        const isOrdered =
          isOneHandle || !earlier.writes ? order.past[rank] & earlier.done : open.synced[rank] & earlier.sync;
        const isAtomic = earlier.open === open && earlier.atomic && open.atomic;
        if (common.length > 0 && (writes || earlier.writes) && !isOrdered && !isAtomic) {
          races.push({ lines: [earlier.line, job.line], common });
        }
      }
      const done = blocking ? order.step(rank) : 0n;
      accesses.push({ open, rank, writes, bytes, op, done, sync: 0n, atomic: open.atomic, line: job.line });
    }
  }
  return races;
}

test.each([
  ["windows", playWindow],
  ["files", playFile],
])("the races on %s are those of a byte-by-byte oracle", (_, play) => {
  const programs = Number(process.env.RANKSCOPE_ORACLE_PROGRAMS ?? 250);
  let racy = 0;
  for (let seed = 0; seed < programs; seed++) {
    const job = new ScriptedWindows(2 + (seed % 3));
    const expected = play(job, seed);
    const found = job.faults.map(({ rule, picture, message }) => {
      expect(rule, `seed ${seed}: ${message}`).toBe("data-race");
      const lines = picture.sides.map(({ call }) => call.site.line).sort((a, b) => a - b);
      const { common } = picture;
      const runs = common.flatMap((start, i) =>
        i % 2 ? [] : [Array.from({ length: common[i + 1] - start }, (_, k) => start + k)],
      );
      return { lines, common: runs.flat() };
    });
    // Of several earlier accesses of one rank that race with an access, the model names one.
    for (const race of found) expect(expected, `seed ${seed}`).toContainEqual(race);
    const later = (races) => [...new Set(races.map(({ lines }) => lines[1]))];
    expect(later(found), `seed ${seed}`).toEqual(later(expected));
    if (expected.length > 0) racy++;
  }
  expect(racy / programs).toBeGreaterThan(0.2);
  expect(racy / programs).toBeLessThan(0.8);
});
