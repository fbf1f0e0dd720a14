import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { FileJournal, saveBeforeChange } from "./journal";

let folder = "";
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), "rankscope-journal-"));
});
afterEach(() => {
  vi.unstubAllEnvs();
  rmSync(folder, { recursive: true });
});

function begin() {
  const journal = new FileJournal();
  for (const [name, value] of Object.entries(journal.env)) vi.stubEnv(name, value);
  return journal;
}

/** Null deletes the file. */
function change(name: string, text: string | null) {
  const path = join(folder, name);
  saveBeforeChange(path);
  if (text === null) rmSync(path);
  else writeFileSync(path, text);
}

const contents = () =>
  Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "utf8")]));

test("each run starts from the same files, and the kept run's stay", () => {
  const before = { changed: "old", deleted: "old" };
  for (const [name, text] of Object.entries(before)) writeFileSync(join(folder, name), text);
  const journal = begin();
  for (const run of ["first", "second"]) {
    journal.undo();
    expect(contents()).toEqual(before);
    change("changed", "half");
    change("changed", run);
    change("deleted", null);
    change(run, run);
    if (run === "first") journal.keep();
  }
  journal.close();
  expect(contents()).toEqual({ changed: "first", first: "first" });
  expect(journal.used).toBe(false);
});

test("a file that appears after the first run has begun is not lost, and not brought back either", async () => {
  const journal = begin();
  await setTimeout(50);
  for (const name of ["input", "scratch"]) writeFileSync(join(folder, name), "old");
  const hasBirthTime = statSync(join(folder, "scratch")).birthtimeMs > 0;
  change("input", "new");
  change("scratch", null);
  journal.undo();
  journal.close();
  expect(contents().input).toBe("old");
  expect(existsSync(join(folder, "scratch"))).toBe(!hasBirthTime);
});
