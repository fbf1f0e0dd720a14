import { readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { globSync } from "tinyglobby";
import { expect, test } from "vitest";
import { LAYERS } from "./layers";

const ROOT = join(__dirname, "..");
const IMPORT = /^(?:import|export) (?:[^;"=]* from )?"([^"]+)";|await import\("([^"]+)"\)|^\s*import\("([^"]+)"\)/gm;

const within = (path, name) =>
  name.endsWith("/*") ? posix.dirname(path) === name.slice(0, -2) : `${path}/`.startsWith(`${name}/`);
const layerOf = (path) =>
  Object.keys(LAYERS)
    .filter((name) => within(path, name))
    .sort((a, b) => b.length - a.length)[0];

function importsOf(file) {
  return [...readFileSync(join(ROOT, file), "utf8").matchAll(IMPORT)].flatMap((match) => {
    const specifier = match[1] ?? match[2] ?? match[3];
    if (specifier.startsWith(".")) return [posix.join(posix.dirname(file), specifier)];
    return specifier.startsWith("node:") ? ["node"] : specifier === "vscode" ? [specifier] : [];
  });
}

const folders = [...new Set(Object.keys(LAYERS).map((name) => `${name.split("/")[0]}/**/*.ts`))];
const sources = globSync(folders, { cwd: ROOT, ignore: ["**/*.test.ts", "**/*.e2e.ts"] });
const imports = new Map(sources.map((file) => [file, importsOf(file)]));

test("every source file is in a layer, and imports only what its layer may", () => {
  expect(sources.filter((file) => !layerOf(file))).toEqual([]);
  const forbidden = [...imports].flatMap(([file, targets]) => {
    const allowed = [layerOf(file), ...LAYERS[layerOf(file)]];
    return targets
      .filter((target) => !allowed.some((name) => within(target, name)))
      .map((target) => `${file} -> ${target}`);
  });
  expect(forbidden).toEqual([]);
  expect(imports.get("cli/main.ts")).toContain("cli/terminal");
});

test("the viewer's files import each other in no circle, not even for types", () => {
  const left = new Map([...imports].filter(([file]) => within(file, "viewer")));
  for (let before = -1; before !== left.size; ) {
    before = left.size;
    for (const [file, targets] of left) {
      const importsNone = !targets.some((target) => left.has(`${target}.ts`));
      if (importsNone || ![...left.values()].some((others) => others.includes(file.slice(0, -3)))) left.delete(file);
    }
  }
  expect([...left.keys()]).toEqual([]);
});
