// Random MPI programs. A program is a list of phases that all ranks go through in order, and each phase is correct
// with no buffering at all, so the whole is. A mutant has one phase replaced by a faulty variant of it.
import type { Rule } from "../../runtime/analysis/report";

export interface Generated {
  ranks: number;
  /** Uses the names of the harness's prelude. The lines of a planted fault end in "// planted". */
  body: string;
}

/** What each mutation must be reported as, with eager buffering and with none. */
export const MUTATIONS = {
  "wrong-tag": ["deadlock", "deadlock"],
  "receive-first": ["deadlock", "deadlock"],
  "send-first": ["unsafe-buffering", "deadlock"],
  "no-receive": ["unmatched-message", "deadlock"],
  "wrong-type": ["type-mismatch", "type-mismatch"],
  "short-receive": ["truncation", "truncation"],
  "bad-rank": ["invalid-argument", "invalid-argument"],
  "no-wait": ["request-leak", "request-leak"],
  "early-write": ["buffer-in-use", "buffer-in-use"],
  "no-handshake": ["ready-send", "ready-send"],
  "wrong-root": ["collective-mismatch", "collective-mismatch"],
  "wrong-operation": ["collective-mismatch", "collective-mismatch"],
  "wrong-count": ["collective-mismatch", "collective-mismatch"],
  "wrong-call": ["collective-mismatch", "collective-mismatch"],
  "no-free": ["resource-leak", "resource-leak"],
  throws: ["rank-failed", "rank-failed"],
} as const satisfies Record<string, readonly [Rule, Rule]>;
export type Mutation = keyof typeof MUTATIONS;

/** What one phase is made from. `a` and `b` are two ranks of `comm`, and no other phase has its tag. */
interface Cast {
  comm: string;
  size: number;
  a: number;
  b: number;
  tag: number;
  count: number;
  buffer: string;
  on(rank: number, code: string): string;
  pick<Item>(items: readonly Item[]): Item;
}

type Phase = (cast: Cast) => string[];

const PHASES: Phase[] = [
  ({ comm, a, b, tag, buffer, on, pick }) => [
    on(a, `${comm}.${pick(["send", "ssend"])}(${buffer}, ${b}, ${tag});`),
    on(
      b,
      `${pick(["", `${comm}.probe(${a}, ${tag});`, `while (!${comm}.iprobe(${a}, ${tag}));`])} ${comm}.recv(${buffer}, ${pick([a, "ANY"])}, ${tag});`,
    ),
  ],
  ({ comm, a, b, tag, buffer, on, pick }) => [
    on(a, `later.push(${comm}.${pick(["isend", "issend"])}(${buffer}, ${b}, ${tag}));`),
    on(b, `later.push(${comm}.irecv(${buffer}, ${pick([a, "ANY"])}, ${tag}));`),
  ],
  ({ comm, a, b, tag, buffer, on }) => [
    on(a, `${comm}.isend(${buffer}, ${b}, ${tag}).free();`),
    on(b, `${comm}.mprobe(${a}, ${tag}).recv(${buffer});`),
  ],
  ({ comm, size, tag, buffer }) => [
    `${comm}.sendrecv(${buffer}, (${comm}.rank + 1) % ${size}, ${tag}, ${buffer}, (${comm}.rank + ${size - 1}) % ${size}, ${tag});`,
  ],
  ({ comm, size, a, tag, buffer, on }) => [
    `if (${comm}.rank !== ${a}) ${comm}.send(${buffer}, ${a}, ${tag});`,
    on(a, `for (let i = 1; i < ${size}; i++) ${comm}.recv(${buffer}, ANY, ${tag});`),
  ],
  // The second message is sent only after the first, but with buffering it can be the first to be taken.
  ({ comm, size, a, b, tag, buffer, on }) => {
    const c = [0, 1, 2].find((rank) => rank !== a && rank !== b) as number;
    if (size < 3) return [];
    return [
      on(b, `${comm}.send(${buffer}, ${a}, ${tag}); ${comm}.send(${buffer}, ${c}, ${tag});`),
      on(c, `${comm}.recv(${buffer}, ${b}, ${tag}); ${comm}.send(${buffer}, ${a}, ${tag});`),
      on(a, `${comm}.recv(${buffer}, ANY, ${tag}); ${comm}.recv(${buffer}, ANY, ${tag});`),
    ];
  },
  ({ comm, a, b, tag, buffer, on }) => [
    on(b, `later.push(${comm}.irecv(${buffer}, ${a}, ${tag})); ${comm}.send(ints(0), ${a}, ${tag});`),
    on(a, `${comm}.recv(ints(0), ${b}, ${tag}); ${comm}.rsend(${buffer}, ${b}, ${tag});`),
  ],
  (cast) => [`${cast.comm}.${collective(cast)};`],
  (cast) => [`${cast.comm}.${collective(cast)};`],
  (cast) => [`later.push(${cast.comm}.i${collective(cast)});`],
  ({ pick }) => [
    pick([
      "MPI.waitAll(later.splice(0));",
      "for (const request of later.splice(0).reverse()) request.wait();",
      "while (MPI.waitAny(later).index !== MPI.UNDEFINED);",
      "while (MPI.waitSome(later).length > 0);",
      "while (!MPI.testAll(later));",
    ]),
  ],
];

function collective({ comm, size, a, count, buffer, pick }: Cast): string {
  const counts = Array.from({ length: size }, (_, rank) => rank + 1);
  return pick([
    "barrier()",
    `bcast(${buffer}, ${a})`,
    `reduce(${buffer}, ${buffer}, MPI.SUM, ${a})`,
    `allreduce(MPI.IN_PLACE, ${buffer}, MPI.MAX)`,
    `scan(${buffer}, ${buffer}, MPI.SUM)`,
    `scatter(ints(${count * size}), ints(${count}), ${a})`,
    `gatherv(ints(${comm}.rank + 1), { data: ints(${size * size}), counts: [${counts}] }, ${a})`,
    `alltoall(ints(${count * size}), ints(${count * size}))`,
  ]);
}

const FAULTS: Record<Mutation, Phase> = {
  "wrong-tag": ({ comm, a, b, tag, buffer, on }) => [
    on(a, `${comm}.send(${buffer}, ${b}, ${tag}); ${comm}.recv(ints(), ${b}, ${tag});`),
    on(b, `${comm}.recv(${buffer}, ${a}, ${tag + 1000}); ${comm}.send(ints(), ${a}, ${tag});`),
  ],
  "receive-first": ({ comm, a, b, tag, buffer, on }) => [
    on(a, `${comm}.recv(${buffer}, ${b}, ${tag}); ${comm}.send(${buffer}, ${b}, ${tag});`),
    on(b, `${comm}.recv(${buffer}, ${a}, ${tag}); ${comm}.send(${buffer}, ${a}, ${tag});`),
  ],
  "send-first": ({ comm, a, b, tag, buffer, on }) => [
    on(a, `${comm}.send(${buffer}, ${b}, ${tag}); ${comm}.recv(${buffer}, ${b}, ${tag});`),
    on(b, `${comm}.send(${buffer}, ${a}, ${tag}); ${comm}.recv(${buffer}, ${a}, ${tag});`),
  ],
  "no-receive": ({ comm, a, b, tag, buffer, on }) => [on(a, `${comm}.send(${buffer}, ${b}, ${tag});`)],
  "wrong-type": ({ comm, a, b, tag, count, on }) => [
    on(a, `${comm}.send(ints(${count}), ${b}, ${tag});`),
    on(b, `${comm}.recv(floats(${count}), ${a}, ${tag});`),
  ],
  "short-receive": ({ comm, a, b, tag, count, on }) => [
    on(a, `${comm}.send(ints(${count + 1}), ${b}, ${tag});`),
    on(b, `${comm}.recv(ints(${count}), ${a}, ${tag});`),
  ],
  "bad-rank": ({ comm, size, a, tag, buffer, on }) => [on(a, `${comm}.send(${buffer}, ${size}, ${tag});`)],
  "no-wait": ({ comm, a, b, tag, buffer, on }) => [
    on(a, `${comm}.isend(${buffer}, ${b}, ${tag});`),
    on(b, `${comm}.recv(${buffer}, ${a}, ${tag});`),
  ],
  "early-write": ({ comm, a, b, tag, buffer, on }) => [
    on(a, `const data = ${buffer}, request = ${comm}.isend(data, ${b}, ${tag}); data[0] = 1; request.wait();`),
    on(b, `${comm}.recv(${buffer}, ${a}, ${tag});`),
  ],
  "no-handshake": ({ comm, a, b, tag, buffer, on }) => [
    on(a, `${comm}.rsend(${buffer}, ${b}, ${tag});`),
    on(b, `${comm}.recv(${buffer}, ${a}, ${tag});`),
  ],
  "wrong-root": ({ comm, a, b, buffer }) => [`${comm}.bcast(${buffer}, ${comm}.rank === ${b} ? ${b} : ${a});`],
  "wrong-operation": ({ comm, a, b, buffer }) => [
    `${comm}.reduce(${buffer}, ${buffer}, ${comm}.rank === ${b} ? MPI.MIN : MPI.SUM, ${a});`,
  ],
  "wrong-count": ({ comm, a, b, count }) => [`${comm}.bcast(ints(${count} + Number(${comm}.rank === ${b})), ${a});`],
  "wrong-call": ({ comm, a, buffer }) => [
    `if (${comm}.rank === ${a}) ${comm}.barrier(); else ${comm}.bcast(${buffer}, ${a});`,
  ],
  "no-free": ({ comm }) => [`${comm}.dup();`],
  throws: ({ a, on }) => [on(a, `throw new Error("planted");`)],
};

export function generate(seed: number, mutation?: Mutation): Generated {
  const below = randomBelow(seed);
  const pick = <Item>(items: readonly Item[]): Item => items[below(items.length)];
  const ranks = 2 + below(4);
  const comms = [
    { comm: "world", size: ranks },
    { comm: "reversed", size: ranks },
    ...(ranks > 2 ? [{ comm: "part", size: ranks - 1 }] : []),
  ];
  const length = 5 + below(25);
  const faultAt = mutation ? below(length) : -1;
  const lines = [
    "const later: MPI.Request[] = [];",
    "const reversed = world.split(0, -rank)!;",
    `const part = world.split(rank === ${below(ranks)} ? MPI.UNDEFINED : 0)!;`,
  ];
  for (let tag = 0; tag < length; tag++) {
    const { comm, size } = pick(comms);
    const a = below(size);
    const b = (a + 1 + below(size - 1)) % size;
    const count = 1 + below(4);
    const buffer = `${pick(["ints", "floats", "doubles"])}(${count})`;
    const on = (rank: number, code: string): string => `if (${comm}.rank === ${rank}) { ${code} }`;
    const phase = mutation && tag === faultAt ? FAULTS[mutation] : pick(PHASES);
    for (const line of phase({ comm, size, a, b, tag, count, buffer, on, pick })) {
      lines.push(`if (${comm}) { ${line} }${tag === faultAt ? " // planted" : ""}`);
    }
  }
  lines.push("MPI.waitAll(later);", "reversed.free();", "part?.free();");
  return { ranks, body: lines.join("\n") };
}

/** A linear congruential generator, of which only the high bits are used. */
function randomBelow(seed: number): (limit: number) => number {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
}
