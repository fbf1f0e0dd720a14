import { expect, test } from "vitest";
import { scratch } from "../../test/cli/scratch";
import { run } from "../test-runner/testing";
import { DEFAULT_SETTINGS } from "../trace/header";
import { decodeToken, encodeToken } from "./token";

const { folder } = scratch();

const lane = { senders: [[3, 1]], cancelled: [4], outcome: [[-1, 9]], clock: [[0.25, 2]] };
const settings = {
  ...DEFAULT_SETTINGS,
  args: ["é", ""],
  cid: "mask",
  failures: [{ rank: 1, call: 2 }],
  seed: 2 ** 32 - 1,
};
const recording = { digest: "0123456789ab", settings, choices: new Map([[2, lane]]), finishesBuffered: true };

test("a token holds the whole recording", () => {
  expect(decodeToken(encodeToken(recording))).toEqual(recording);
});

test("grants, the turns of threads and poison make a token of version 2", () => {
  const added = { grants: [[7, [[1, 2]]]], turns: [[0, 3]], poison: { byte: 255, ops: [3], effect: "it differs" } };
  const newer = { ...recording, choices: new Map([[2, { ...lane, ...added }]]) };
  expect([encodeToken(recording), encodeToken(newer)].map((token) => token.slice(0, 4))).toEqual(["rs1-", "rs2-"]);
  expect(decodeToken(encodeToken(newer))).toEqual(newer);
});

test("a token drops the clocks rather than outgrow a command line", () => {
  const clock = Array.from({ length: 5000 }, (_, i) => [Math.sqrt(i), 1]);
  const token = encodeToken({ ...recording, choices: new Map([[2, { ...lane, clock }]]) });
  expect(decodeToken(token).choices.get(2)).toEqual({ ...lane, clock: [] });
});

test("a token that is cut short, or newer, is refused", () => {
  const token = encodeToken(recording);
  expect(() => decodeToken(token.slice(0, -3))).toThrow("damaged");
  expect(() => decodeToken(token.replace("rs1", "rs3"))).toThrow("version 3");
});

// Neither the program nor the token may ever change: users keep tokens.
test("a token of version 1 repeats its matches, probes, random numbers and clocks", async () => {
  const program = `import * as MPI from "rankscope"; const world = MPI.COMM_WORLD, { rank, size } = world, box = new Int32Array(1);
if (rank > 0) world.send(box, 0); else console.log(world.recv(box).source, world.probe().source, world.recv(box).source, Math.random(), Date.now());
`;
  const replay =
    "rs1-eNo1yDsKgDAQRdG9vPoVSUwmupZhigTGTxtt3L0oWFy4HEVO0tfm3X3O4ER423yAUsokxH5su58XiDZGu8FANQJUDV_JqJHR7HX9V2NdapFQU5JcXjNjsAe1hR3a";
  const report = await run(`${folder({ "race.ts": program })}/race.ts`, { replay });
  expect(report.warnings).toBeUndefined();
  expect(report.ranks[0].stdout).toBe("2 1 1 0.6991161463747979 1797560722645\n");
});

test("a token of version 1 repeats its polls, cancels and choices among requests", async () => {
  const program = `import * as MPI from "rankscope";
const world = MPI.COMM_WORLD, { rank } = world, box = () => new Int32Array(1);
if (rank === 0) {
  const unwanted = world.irecv(box(), 1, 9);
  const empty = world.iprobe(1, 9);
  unwanted.cancel();
  const requests = [1, 2].map((source) => world.irecv(box(), source, 0));
  const order = [MPI.waitSome(requests)[0].index, MPI.waitAny(requests).index];
  let status;
  while (!(status = world.iprobe(MPI.ANY_SOURCE, 1)));
  const senders = [status.source, world.recv(box(), MPI.ANY_SOURCE, 1).source, world.recv(box(), MPI.ANY_SOURCE, 1).source];
  const seen = [empty, unwanted.wait().cancelled, order, senders].join(" ");
  if (seen === " true 1,0 2,1,2") throw new Error(seen);
} else {
  MPI.bufferAttach(new Uint8Array(1000));
  world.bsend(box(), 0, 0);
  world.send(box(), 0, 1);
}
`;
  const replay =
    "rs1-eNpVijsKwzAUBO-y9RqePpZzl2ULYYSdVkmT24c4lZthGEaIR25lbHvtWwULMfoxJtjWtTTifB7neL1B9Dn7BwzKBCgFpcJkqjLbVJjSkq4UF_9-S5np99pm-AtRpCEh";
  const report = await run(`${folder({ "choices.ts": program })}/choices.ts`, { replay });
  expect(report.warnings).toBeUndefined();
  expect(report.findings).toMatchObject([{ message: expect.stringContaining(" true 1,0 2,1,2") }]);
});
