// The .vsix on Node for Windows, under Wine. .ci/install-wine sets that up.
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { packagedVsix, ROOT, writeFiles } from "../vscode/files";
import { BCAST_THEN_SEND, SUM, SWAPPED_ROOTS } from "../vscode/programs";

const PREFIX = join(ROOT, ".cache/wine");
const HOME = join(PREFIX, "drive_c/Test Files");
const DIST = "C:\\Test Files\\vsix\\extension\\dist";
const env = { ...process.env, FORCE_COLOR: "0", WINEPREFIX: PREFIX, WINEDEBUG: "-all", LC_ALL: "C.UTF-8" };

/** Speaks DAP to the adapter from inside Wine, and prints where and why it stopped. */
const DAP_CLIENT = `
const adapter = require("node:child_process").spawn(process.execPath, [process.argv[2], "dap"]);
let seq = 0, unread = Buffer.alloc(0), threadId;
const send = (command, args) => {
  const body = JSON.stringify({ seq: ++seq, type: "request", command, arguments: args });
  adapter.stdin.write("Content-Length: " + Buffer.byteLength(body) + "\\r\\n\\r\\n" + body);
};
const handle = ({ event, command, body, success, message }) => {
  if (success === false) { console.log(message); send("disconnect", {}); }
  else if (command === "initialize") send("launch", { program: process.argv[3] });
  else if (event === "initialized") send("configurationDone", {});
  else if (event === "stopped" && body.reason === "exception" && !threadId) send("exceptionInfo", { threadId: threadId = body.threadId });
  else if (command === "exceptionInfo") { console.log(body.exceptionId); send("stackTrace", { threadId }); }
  else if (command === "stackTrace") { console.log(body.stackFrames.find((frame) => frame.source).source.path); send("disconnect", {}); }
};
adapter.stdout.on("data", (data) => {
  unread = Buffer.concat([unread, data]);
  for (let head; (head = /^Content-Length: (\\d+)\\r\\n\\r\\n/.exec(unread.toString("latin1"))); ) {
    const end = head[0].length + Number(head[1]);
    if (unread.length < end) return;
    handle(JSON.parse(unread.subarray(head[0].length, end)));
    unread = unread.subarray(end);
  }
});
send("initialize", { adapterID: "rankscope", pathFormat: "path", linesStartAt1: true, columnsStartAt1: true });
`;

/** Node under Wine cannot write to a Unix pipe, so its output goes to a file. */
async function node(...args) {
  const log = join(HOME, "output.txt");
  const fd = openSync(log, "w");
  const [status] = await once(
    spawn("wine", ["C:\\node.exe", ...args], { cwd: HOME, env, stdio: ["ignore", fd, fd] }),
    "exit",
  );
  closeSync(fd);
  return { status, output: readFileSync(log, "utf8") };
}
const rankscope = (...args) => node(`${DIST}\\cli.js`, ...args);

describe.runIf(process.env.CI || existsSync(PREFIX))("on Windows Node", () => {
  beforeAll(() => {
    rmSync(HOME, { recursive: true, force: true });
    writeFiles(HOME, { "src/sum.ts": SUM, "roots.ts": SWAPPED_ROOTS, "deadlock.ts": BCAST_THEN_SEND });
    writeFiles(HOME, {
      "tests/a.ts": `// @mpi ranks=2\n${SUM.replace(/^.*@mpi.*$/m, "")}`,
      "tests/b.js": "// @mpi ranks=1\nthrow 1;",
    });
    writeFileSync(join(HOME, "client.js"), DAP_CLIENT);
    execFileSync("unzip", ["-q", packagedVsix(), "-d", join(HOME, "vsix")]);
  });
  afterAll(() => void spawnSync("wineserver", ["--kill"], { env }));

  test("run", async () => {
    expect(await rankscope("run", "-n", "3", "src\\sum.ts")).toEqual({
      status: 0,
      output: "[0] 3 ranks add up to 3\n",
    });
  });

  test("check", async () => {
    const { status, output } = await rankscope("check", "--json", "roots.ts");
    const sites = [8, 11].map((line) => ({ file: "C:\\Test Files\\roots.ts", line }));
    expect({ status, ...JSON.parse(output) }).toMatchObject({
      status: 1,
      findings: [{ rule: "collective-mismatch", sites }],
    });
  });

  test("test, with a pattern that no shell has expanded", async () => {
    expect(await rankscope("test", "tests\\*.ts")).toMatchObject({
      status: 0,
      output: expect.stringContaining("1 passed"),
    });
  });

  test("a debug session stops at the deadlock", async () => {
    const { output } = await node("client.js", `${DIST}\\cli.js`, "c:\\Test Files\\deadlock.ts");
    expect(output.toLowerCase()).toBe("deadlock\nc:\\test files\\deadlock.ts\n");
  });
});
