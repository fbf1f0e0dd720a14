import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";

const folder = mkdtempSync(join(tmpdir(), "rankscope-"));
afterAll(() => rmSync(folder, { recursive: true }));

// Each Node that starts with the variable warns that this file is missing.
const certificates = join(folder, "missing.pem");

test.each([
  ['import { existsSync } from "node:fs";', 1],
  ['import https from "node:https";', 2],
  ['export { a } from "./helper";', 2],
  ["const get = fetch;", 2],
  ['const tls = require("tls");', 2],
])("with `%s`, %i processes load the extra certificates, and the program sees their path", (line, loads) => {
  const program = join(folder, "main.ts");
  writeFileSync(join(folder, "helper.ts"), "export const a = 1;");
  writeFileSync(program, `import * as MPI from "rankscope";\n${line}\nconsole.log(process.env.NODE_EXTRA_CA_CERTS);`);
  const { stdout, stderr } = spawnSync(process.execPath, ["dist/cli.js", "run", "-n", "1", program], {
    encoding: "utf8",
    env: { ...process.env, NODE_OPTIONS: "", NODE_EXTRA_CA_CERTS: certificates },
  });
  expect(stdout).toBe(`[0] ${certificates}\n`);
  // Later versions of Node load them only when they are needed.
  if (process.version.startsWith("v20.")) expect(stderr.match(/Ignoring extra certs/g)).toHaveLength(loads);
});
