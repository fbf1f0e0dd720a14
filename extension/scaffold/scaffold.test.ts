import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { type Files, ROOT, writeFiles } from "../../test/vscode/files";
import { listSamples } from "./samples";
import { addTypes } from "./types";

const SAMPLES = join(ROOT, "samples");
const PROGRAM = 'import * as MPI from "rankscope";\nexport const size: number = MPI.COMM_WORLD.size;\n';

function folderWith(files: Files) {
  const folder = mkdtempSync(join(tmpdir(), "rankscope-scaffold-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFiles(folder, files);
  return folder;
}

function typeCheck(cwd: string) {
  const { stdout, status } = spawnSync(process.execPath, [join(ROOT, "node_modules/typescript/bin/tsc")], { cwd });
  return { errors: String(stdout), status };
}

test("every sample, as it is copied into a bare folder, has no type errors", () => {
  const folder = folderWith({});
  const files = listSamples(SAMPLES).flatMap((sample) => sample.files);
  expect(files).toEqual(expect.arrayContaining(["basics/hello.ts", "basics/hello.expected"]));
  for (const file of files) cpSync(join(SAMPLES, file), join(folder, "samples", file));
  addTypes(join(folder, "samples/basics"), folder);
  expect(typeCheck(folder)).toEqual({ errors: "", status: 0 });
});

test("a sample comes with the modules that it names, which are no samples themselves", () => {
  const folder = folderWith({
    "topic/main.ts": '// @mpi\n// Says\n// hello.\nimport "./helper";\nstart(new URL("./thread.ts", import.meta.url));',
    "topic/helper.ts": 'import "../shared.js";',
    "topic/thread.ts": "",
    "shared.ts": "",
  });
  const files = ["topic/main.ts", "topic/helper.ts", "shared.ts", "topic/thread.ts"];
  expect(listSamples(folder)).toEqual([{ topic: "topic", name: "main", summary: "Says hello.", files }]);
});

test("the user's own tsconfig.json is kept, and finds the types", () => {
  const tsconfig = '{ "compilerOptions": { "noEmit": true }, "include": ["src"] }';
  const folder = folderWith({ "tsconfig.json": tsconfig, "src/main.ts": PROGRAM });
  expect(typeCheck(folder).errors).toContain("Cannot find module 'rankscope'");
  addTypes(join(folder, "src"), folder);
  expect(typeCheck(folder)).toEqual({ errors: "", status: 0 });
  expect(readFileSync(join(folder, "tsconfig.json"), "utf8")).toBe(tsconfig);
});

test("declarations that are there already are kept", () => {
  const folder = folderWith({ "rankscope.d.ts": "// mine" });
  addTypes(folder, folder);
  expect(readFileSync(join(folder, "rankscope.d.ts"), "utf8")).toBe("// mine");
});

test("a folder that has the package installed gets no second copy of its types", () => {
  const folder = folderWith({ "node_modules/rankscope/package.json": "{}" });
  addTypes(folder, folder);
  expect(existsSync(join(folder, "rankscope.d.ts"))).toBe(false);
});
