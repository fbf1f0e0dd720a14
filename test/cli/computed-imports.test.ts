import { expect, test } from "vitest";
import { reportOf } from "./command";
import { scratch } from "./scratch";

const { folder } = scratch();
const FILES = {
  "state.ts": "export const seen: string[] = [];",
  "one.ts": 'import { seen } from "./state"; seen.push("one"); export default 1;',
  "deep/two.ts": "export default 2 as number;",
  "unfinished.ts": "export const = ;",
  "types.d.ts": 'import "missing"; export const x: number;',
  "node_modules/package/index.ts": "not even ( TypeScript",
  "node_modules/package/index.d.ts": 'export * from "./missing";',
};
const run = (main, name = "main.ts") => reportOf(["run", "-n", "1", name], { cwd: folder({ ...FILES, [name]: main }) });

test("a computed import loads the user's files, and leaves packages and unfinished files alone", async () => {
  const { ranks, ok } = await run(`import { seen } from "./state";
    for (const name of ["one", "deep/two"]) console.log((await import(\`./\${name}.ts\`)).default, "import(\`./x\`)");
    console.log(seen);`);
  expect([ok, ranks[0].stdout]).toEqual([true, "1 import(`./x`)\n2 import(`./x`)\n[ 'one' ]\n"]);
});

test("so does a computed require", async () => {
  const { ranks } = await run(
    `for (const name of ["one"]) console.log(require("./" + name + ".ts").default);`,
    "main.cjs",
  );
  expect(ranks[0].stdout).toBe("1\n");
});

test.each([
  ['await import("./" + String("three") + ".ts");', /cannot import .*three\.ts: there is no such module/],
  ['await import("./" + String("unfinished") + ".ts");', /cannot compile .*unfinished\.ts: .*\(line 1\)/],
  [
    'await import(String("./one.ts"));',
    /cannot import \.\/one\.ts: it was not compiled with the program.*import\("\.\/" \+ name/,
  ],
])("%s fails at its line, with the cause", async (line, cause) => {
  const { findings } = await run(`export {};\n${line}`);
  expect(findings).toMatchObject([
    { rule: "rank-failed", message: expect.stringMatching(cause), sites: [{ line: 2 }] },
  ]);
});
