import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { readTrace } from "../../runtime/trace/reader";
import { rankscope } from "../cli/command";
import { scratch } from "../cli/scratch";

const { program } = scratch();

test("a trace that reaches its limit ends the run, and can be read", async () => {
  const endless = program("for (;;) world.barrier();");
  const trace = join(dirname(endless), "big.mpitrace");
  const { status, stderr } = await rankscope(["run", "-n", "2", "--trace", trace, endless], {
    env: { RANKSCOPE_TRACE_MIB: "2" },
  });
  expect([status, stderr]).toEqual([2, expect.stringContaining("limit of 2 MiB")]);
  let events = 0;
  expect(readTrace(readFileSync(trace), { onHeader() {}, onEvent: () => events++ })).toMatch(/cut off/);
  expect(events).toBeGreaterThan(1000);
});
