import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { distFile } from "../runtime/support/dist";
import { scratch } from "../test/cli/scratch";

const { folder } = scratch();

test.each([
  ['import { existsSync } from "node:fs";', 1],
  ['import https from "node:https";', 2],
  ['export { a } from "./helper";', 2],
  ["const get = fetch;", 2],
  ['const tls = require("tls");', 2],
])("with `%s`, %i processes load the extra certificates, and the program sees their path", (line, loads) => {
  const root = folder({
    "main.ts": `import * as MPI from "rankscope";\n${line}\nconsole.log(process.env.NODE_EXTRA_CA_CERTS);`,
    "helper.ts": "export const a = 1;",
  });
  const program = join(root, "main.ts");
  // Each Node that starts with the variable warns that this file is missing.
  const certificates = join(root, "missing.pem");
  const { stdout, stderr } = spawnSync(process.execPath, [distFile("cli.js"), "run", "-n", "1", program], {
    encoding: "utf8",
    env: { ...process.env, NODE_OPTIONS: "", NODE_EXTRA_CA_CERTS: certificates },
  });
  expect(stdout).toBe(`[0] ${certificates}\n`);
  // Later versions of Node load them only when they are needed.
  if (process.version.startsWith("v20.")) expect(stderr.match(/Ignoring extra certs/g)).toHaveLength(loads);
});
