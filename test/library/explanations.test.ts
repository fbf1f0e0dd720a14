// Mistakes that JavaScript would let pass, or report without their cause.
import { expect, test } from "vitest";
import { runJob } from "../engine/harness";

/** The harness puts three lines before the body. */
const FIRST_LINE = 4;

async function findingOf(lines, settings = {}) {
  const { findings } = await runJob(lines.join("\n"), settings);
  expect(findings).toHaveLength(1);
  const [finding] = findings;
  return { ...finding, lines: finding.sites.map(({ line }) => line - FIRST_LINE + 1), text: JSON.stringify(finding) };
}

test("a misspelt constant is reported where it is read, with the name that was meant", async () => {
  const finding = await findingOf([
    "if (rank === 0) world.send(Int32Array.of(1), 1);",
    "else world.recv(new Int32Array(1), MPI.ANY_SORCE);",
  ]);
  expect(finding).toMatchObject({ rule: "risky-usage", lines: [2] });
  expect(finding.text).toContain("ANY_SOURCE");
});

test("printing, importing and searching the library read no unknown name", async () => {
  const body = `require("node:util").inspect(MPI); await import("rankscope"); "Win2" in MPI; JSON.stringify({ MPI });`;
  expect((await runJob(body)).problems).toEqual([]);
});

test("a promise that is never settled is shown where it is made", async () => {
  const finding = await findingOf([
    "const done = new Promise((resolve) => resolve(1));",
    "const ready = new Promise((resolve) => { if (rank === 0) resolve(1); });",
    "async function main() { await done; await ready; }",
    "await main();",
  ]);
  expect(finding).toMatchObject({ rule: "rank-failed", lines: [2] });
});

test("a method that a Value call has dropped is explained, but not a method that is just missing", async () => {
  const vector = "class Vec { x = 3; norm() { return this.x; } }";
  const copied = await findingOf([
    vector,
    "if (rank === 0) world.sendValue(new Vec(), 1); else world.recvValue().value.norm();",
  ]);
  expect(copied.text).toMatch(/method of the class Vec.*Value call/);
  expect((await findingOf([vector, "({}).norm();"])).text).not.toContain("Value call");
});

test("an error that a getter throws is in the trace although the program catches it", async () => {
  const finding = await findingOf(["const copy = world.dup(); copy.free();", "try { copy.size; } catch {}"]);
  expect(finding).toMatchObject({ rule: "risky-usage" });
  expect(finding.lines).toContain(2);
});

test("a request is no promise, and its leak says so", async () => {
  const finding = await findingOf([
    "const request = world.ibarrier();",
    "assert.equal(await request, request);",
    "world.barrier();",
  ]);
  expect(finding).toMatchObject({ rule: "request-leak" });
  expect(finding.text).toContain("await");
});
