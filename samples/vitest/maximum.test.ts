import { check, run } from "rankscope/testing";
import { expect, test } from "vitest";

const program = new URL("maximum.ts", import.meta.url);

test("rank 0 prints the largest number", async () => {
  const report = await run(program, { ranks: 3 });
  expect(report.findings).toEqual([]);
  expect(report.ranks[0].stdout).toBe("largest 20\n");
});

test("the order of arrival does not matter", async () => {
  expect(await check(program, { ranks: 4 })).toMatchObject({ ok: true, findings: [], exhaustive: true });
});

test("a check catches the hasty version, and its token repeats the failure", async () => {
  const { findings } = await check(program, { ranks: 4, args: ["hasty"] });
  expect(findings).toMatchObject([{ rule: "rank-failed" }]);

  const again = await run(program, { replay: findings[0].replay });
  expect(again.findings[0].message).toBe(findings[0].message);
});
