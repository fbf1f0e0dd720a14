// The three ways to install Rankscope, each tried on the main job in a folder outside the checkout.
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { DebugClient } from "@vscode/debugadapter-testsupport";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { packagedVsix, ROOT, writeFiles } from "../vscode/files";
import { BCAST_THEN_SEND, SUM, SWAPPED_ROOTS } from "../vscode/programs";

const home = mkdtempSync(join(tmpdir(), "rankscope-shipping-"));
afterAll(() => rmSync(home, { recursive: true, force: true }));

const PROGRAMS = { "sum.ts": SUM, "roots.ts": SWAPPED_ROOTS, "deadlock.ts": BCAST_THEN_SEND };

function shell(cwd: string, command: string, ...args: string[]) {
  return execFileSync(command, args, { cwd, encoding: "utf8", stdio: "pipe" });
}

/** With nothing in the environment: no PATH, and nothing that npm has put there. */
function node(cwd: string, ...args: string[]) {
  return spawnSync(process.execPath, args, { cwd, env: { PATH: "" }, encoding: "utf8" });
}

function typeErrors(folder: string, ...options: string[]) {
  const { stdout } = node(folder, join(ROOT, "node_modules/typescript/bin/tsc"), "--noEmit", "--strict", ...options);
  return stdout.split("\n").filter((line) => /^\S/.test(line));
}

function testTheMainJob(folder: string, dist: string) {
  const run = (...args: string[]) => node(folder, join(dist, "cli.js"), "run", "--json", ...args);

  test("runs a program", () => {
    const { stdout, status } = run("-n", "3", "sum.ts");
    expect(JSON.parse(stdout).ranks[0].stdout).toBe("3 ranks add up to 3\n");
    expect(status).toBe(0);
  });

  test("catches the mismatch of roots", () => {
    const { stdout, status } = run("roots.ts");
    expect(JSON.parse(stdout).findings).toMatchObject([
      { rule: "collective-mismatch", sites: [{ line: 8 }, { line: 11 }] },
    ]);
    expect(status).toBe(1);
  });

  test("stops a debug session at the deadlock", async () => {
    const client = new DebugClient(process.execPath, join(dist, "adapter.js"), "rankscope", { env: { PATH: "" } });
    client.defaultTimeout = 60_000;
    await client.start();
    try {
      const [, , { body }] = await Promise.all([
        client.configurationSequence(),
        client.launch({ program: join(folder, "deadlock.ts") }),
        client.waitForEvent("stopped"),
      ]);
      const info = await client.exceptionInfoRequest({ threadId: body.threadId });
      expect(info.body.exceptionId).toBe("deadlock");
    } finally {
      await client.stop();
    }
  });

  test("runs on an installed MPI, if there is one", ({ skip }) => {
    if (!process.env.CI && spawnSync("mpiexec.mpich", ["--version"]).error) skip("MPICH is not installed");
    const launcher = "mpiexec.mpich -hosts 127.0.0.1 -launcher fork";
    const args = ["run", "--json", "-n", "2", "--engine", "mpi", "--mpiexec", launcher, "sum.ts"];
    const env = { PATH: process.env.PATH, UCX_TLS: "self,sm" };
    const stdout = execFileSync(process.execPath, [join(dist, "cli.js"), ...args], { cwd: folder, env });
    expect(JSON.parse(String(stdout)).ranks[0].stdout).toBe("2 ranks add up to 1\n");

    // The tracer's source ships too.
    const program = join(ROOT, "samples/other-languages/bcast-order.c");
    const traced = spawnSync(
      process.execPath,
      [join(dist, "cli.js"), "run", "--json", "--mpiexec", launcher, program],
      {
        cwd: folder,
        env: { ...env, RANKSCOPE_CACHE: join(folder, "cache") },
        encoding: "utf8",
      },
    );
    expect(JSON.parse(traced.stdout).findings).toMatchObject([{ rule: "collective-mismatch" }]);
  });
}

const MISUSE = 'import * as MPI from "rankscope";\nMPI.COMM_WORLD.send(new Int32Array(1), "one");\n';
const TESTING = `import { run } from "rankscope/testing";
const report = await run("roots.ts");
console.log(report.findings.map((finding) => finding.rule).join());
`;

function tarball() {
  const [{ filename }] = JSON.parse(
    shell(ROOT, "npm", "pack", "--ignore-scripts", "--json", "--pack-destination", home),
  );
  return join(home, filename);
}

/** A repository of the sources as they are now, committed or not. npm builds them as it installs. */
function gitUrl() {
  const repository = join(home, "repository");
  const files = shell(ROOT, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard").split("\0");
  for (const file of files.filter((file) => file && existsSync(join(ROOT, file)))) {
    cpSync(join(ROOT, file), join(repository, file));
  }
  const git = (...args: string[]) => shell(repository, "git", "-c", "user.name=test", "-c", "user.email=", ...args);
  git("init");
  git("add", ".");
  git("commit", "--message", "Take a snapshot");
  return `git+${pathToFileURL(repository)}`;
}

describe.each([
  ["the npm tarball", tarball],
  ["a git URL", gitUrl],
])("from %s", (name, source) => {
  const folder = join(home, name);

  beforeAll(() => {
    writeFiles(folder, { ...PROGRAMS, "package.json": '{ "type": "module" }', "misuse.ts": MISUSE });
    writeFiles(folder, { "testing.ts": TESTING, "testing.js": TESTING });
    shell(folder, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", source());
  });

  testTheMainJob(folder, join(folder, "node_modules/rankscope/dist"));

  test("has the command and rankscope/testing", () => {
    expect(shell(folder, join(folder, "node_modules/.bin/rankscope"), "run", "sum.ts")).toContain("add up to 6");
    expect(node(folder, "testing.js").stdout).toBe("collective-mismatch\n");
  });

  test.each(["nodenext", "preserve"])("has types that need no others, for module %s", (module) => {
    expect(typeErrors(folder, "--module", module, "sum.ts", "testing.ts", "misuse.ts")).toEqual([
      expect.stringMatching(/^misuse\.ts\(2,.*'string' is not assignable to .*'number'/),
    ]);
  });
});

describe("from the .vsix", () => {
  const folder = join(home, "bare folder");
  const dist = join(home, "vsix/extension/dist");

  beforeAll(() => {
    writeFiles(folder, { ...PROGRAMS, "misuse.ts": MISUSE });
    shell(home, "unzip", "-q", packagedVsix(), "-d", "vsix");
  });

  testTheMainJob(folder, dist);

  test.each([
    ["win32-x64", "esbuild.exe", "4d5a"],
    ["win32-arm64", "esbuild.exe", "4d5a"],
    ["darwin-x64", "bin/esbuild", "cffaedfe07"],
    ["darwin-arm64", "bin/esbuild", "cffaedfe0c"],
    ["linux-x64", "bin/esbuild", "7f454c46"],
    ["linux-arm64", "bin/esbuild", "7f454c46"],
  ])("carries the native binaries of %s", (platform, esbuild, magic) => {
    const binary = readFileSync(join(dist, "node_modules/@esbuild", platform, esbuild));
    expect(binary.toString("hex", 0, magic.length / 2)).toBe(magic);
    const koffi = readdirSync(join(dist, `node_modules/@koromix/koffi-${platform}`), { recursive: true });
    expect(koffi).toContain(join(platform.replace("-", "_"), "koffi.node"));
  });

  test("has the library's types as one file", () => {
    expect(typeErrors(folder, join(dist, "rankscope.d.ts"), "sum.ts", "misuse.ts")).toEqual([
      expect.stringMatching(/^misuse\.ts\(2,/),
    ]);
  });

  test("keeps the licences of what it bundles", () => {
    const notices = readFileSync(join(dist, "THIRD-PARTY-NOTICES.txt"), "utf8");
    for (const name of ["acorn", "commander", "@vscode/debugadapter"]) expect(notices).toContain(`== ${name} `);
    expect(existsSync(join(dist, "node_modules/esbuild/LICENSE.md"))).toBe(true);
  });
});

describe.runIf(process.platform === "linux")("from the .vsix of one platform", () => {
  const target = `linux-${process.arch}`;
  const folder = join(home, "one platform");
  const dist = join(home, "target/extension/dist");

  beforeAll(() => {
    writeFiles(folder, PROGRAMS);
    shell(ROOT, "npm", "exec", "--", "tsx", "scripts/package.ts", "--target", target);
    const vsix = packagedVsix().replace(/rankscope-(?=[^/]*$)/, `rankscope-${target}-`);
    shell(home, "unzip", "-q", vsix, "-d", "target");
    rmSync(vsix);
  });

  testTheMainJob(folder, dist);

  test("names its platform, and carries no other's binaries", () => {
    expect(readFileSync(join(home, "target/extension.vsixmanifest"), "utf8")).toContain(`TargetPlatform="${target}"`);
    expect(readdirSync(join(dist, "node_modules/@esbuild"))).toEqual([target]);
  });
});

test.each(["package-lock.json", "scripts/api/package-lock.json"])("%s names no registry", (file) => {
  expect(readFileSync(join(ROOT, file), "utf8")).not.toContain('"resolved"');
});
