import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { globSync } from "tinyglobby";
import { expect, test } from "vitest";
import { rankscope, reportOf } from "../cli/command";
import { scratch } from "../cli/scratch";

const ROOT = join(__dirname, "..", "..");
const { folder } = scratch();
const pages = globSync(["README.md", "CONTRIBUTING.md", "docs/*.md", "samples/README.md"], { cwd: ROOT }).map(
  (path) => ({
    path,
    text: readFileSync(join(ROOT, path), "utf8"),
  }),
);
const listings = pages.flatMap(({ path, text }) =>
  [...text.matchAll(/^```ts\n(.*?)^```\n(?:\n```console\n\$ rankscope (\w+) (\S+)\n(.*?)^```)?/gms)].map(
    ([, code, command, file, output], i) => ({
      name: `${path.replace(/\W/g, "-")}-${i + 1}`,
      code,
      command,
      file,
      output,
    }),
  ),
);
const isProgram = ({ code }) => code.startsWith("// @mpi");

test("every program in the manual does what its header says", async () => {
  const programs = listings.filter(isProgram);
  const cwd = folder(Object.fromEntries(programs.map(({ name, code }) => [`${name}.ts`, code])));
  const { tests } = await reportOf(["test"], { cwd });
  expect(tests.filter((one) => one.status !== "passed").map((one) => `${one.name}: ${one.message}`)).toEqual([]);
  expect(new Set(tests.map((one) => one.file)).size).toBe(programs.length);
});

test("every other listing is taken from a sample", () => {
  const squeezed = (code: string) => code.replace(/\s+/g, " ").trim();
  const samples = globSync("samples/**/*.ts", { cwd: ROOT }).map((path) =>
    squeezed(readFileSync(join(ROOT, path), "utf8")),
  );
  const strays = listings.filter(
    (one) => !isProgram(one) && !samples.some((sample) => sample.includes(squeezed(one.code))),
  );
  expect(strays.map(({ name }) => name)).toEqual([]);
});

test.each(listings.filter(({ command }) => command))("$name prints what the manual shows", async (listing) => {
  const { stdout, stderr } = await rankscope([listing.command, listing.file], {
    cwd: folder({ [listing.file]: listing.code }),
  });
  // Ranks print in any order.
  const lines = (text: string) => text.split("\n").filter(Boolean).sort();
  expect(lines(stdout + stderr)).toEqual(lines(listing.output));
});

test("every link leads to a file and a heading that exist", () => {
  const anchors = (text: string) =>
    [...text.matchAll(/^#+ (.*)$/gm)]
      .map(
        ([, title]) =>
          title
            .toLowerCase()
            .replace(/[^\w -]/g, "")
            .replaceAll(" ", "-"),
        // A heading that repeats gets a number.
      )
      .map((anchor, i, all) =>
        `${anchor}-${all.slice(0, i).filter((earlier) => earlier === anchor).length}`.replace(/-0$/, ""),
      );
  const broken = pages.flatMap(({ path, text }) =>
    [...text.replace(/^```.*?^```/gms, "").matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)/g)]
      .filter(([, file, anchor]) => {
        const target = join(ROOT, file ? join(dirname(path), file) : path);
        return !existsSync(target) || (anchor && !anchors(readFileSync(target, "utf8")).includes(anchor));
      })
      .map(([link]) => `${path}: ${link}`),
  );
  expect(broken).toEqual([]);
});
