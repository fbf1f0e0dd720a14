import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { hostname, tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { JobFolder } from "./job-folder";

test.skipIf(process.platform === "win32")("a run removes the folders of dead runs on its host, and no others", () => {
  const parent = mkdtempSync(join(tmpdir(), "rankscope-test-"));
  onTestFinished(() => rmSync(parent, { recursive: true }));
  const dead = spawnSync("true").pid;
  const owners = { dead: [hostname(), dead], alive: [hostname(), process.pid], remote: ["elsewhere", dead] };
  for (const [name, owner] of Object.entries(owners)) {
    mkdirSync(join(parent, `.rankscope-${name}`));
    writeFileSync(join(parent, `.rankscope-${name}`, "owner"), JSON.stringify(owner));
  }
  new JobFolder(parent).remove();
  expect(readdirSync(parent).sort()).toEqual([".rankscope-alive", ".rankscope-remote"]);
});
