import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { TraceError } from "../../runtime/trace/records";
import { servePage } from "../../viewer/server";
import { rankscope, start } from "../cli/command";
import { scratch } from "../cli/scratch";
import { stencil } from "./synthetic";

const { folder } = scratch();
const script = stencil(2, 40_000);
const trace = script.finish();
const linesOf = (...path) =>
  readFileSync(join(...path), "utf8")
    .trimEnd()
    .split("\n");

describe("export", () => {
  const toLines = (cwd, out = "out") => rankscope(["export", "t.mpitrace", "--format", "jsonl", "--out", out], { cwd });

  test("writes both formats", async () => {
    const cwd = folder({ "t.mpitrace": trace });
    expect(await toLines(cwd)).toEqual({ status: 0, stdout: "", stderr: "" });
    expect(linesOf(cwd, "out")).toHaveLength(1 + script.eventCount);
    await rankscope(["export", "t.mpitrace", "--format", "perfetto", "--out", "out"], { cwd });
    expect(JSON.parse(readFileSync(join(cwd, "out"), "utf8")).traceEvents).toContainEqual(
      expect.objectContaining({ ph: "f" }),
    );
  });

  test("keeps what is whole of a truncated trace, and warns", async () => {
    const cwd = folder({ "t.mpitrace": trace.subarray(0, trace.length / 2) });
    expect(await toLines(cwd)).toMatchObject({ status: 0, stderr: expect.stringContaining("cut off") });
    expect(linesOf(cwd, "out").length).toBeGreaterThan(script.eventCount / 3);
  });

  test("leaves an older output alone when the input is no trace", async () => {
    const cwd = folder({ "t.mpitrace": "This is some other kind of file.", out: "precious" });
    expect(await toLines(cwd)).toMatchObject({ status: 2, stderr: expect.stringContaining("not a Rankscope trace") });
    expect(linesOf(cwd, "out")).toEqual(["precious"]);
    expect(readdirSync(cwd).sort()).toEqual(["out", "t.mpitrace"]);
  });

  test("refuses to overwrite the trace", async () => {
    const cwd = folder({ "t.mpitrace": trace });
    expect(await toLines(cwd, "./t.mpitrace")).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("the trace itself"),
    });
    expect(readFileSync(join(cwd, "t.mpitrace")).equals(trace)).toBe(true);
  });

  test.runIf(existsSync("/dev/full"))("reports a full disk as that, not as damage", async () => {
    const result = await toLines(folder({ "t.mpitrace": trace }), "/dev/full");
    expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining("the disk is full") });
  });
});

describe("view", () => {
  test("serves the page and the trace on loopback, under its secret address only", async () => {
    const { child, finished } = start(["view", "t.mpitrace"], { cwd: folder({ "t.mpitrace": trace }) });
    try {
      const url = await new Promise<string>((resolve) => child.stdout.once("data", (text) => resolve(text.trim())));
      expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/[0-9a-f]{32}\/$/);
      expect(await (await fetch(url)).text()).toContain("default-src 'none'");
      expect(Buffer.from(await (await fetch(`${url}trace`)).arrayBuffer()).equals(trace)).toBe(true);
      for (const path of ["/", "/trace"]) expect((await fetch(new URL(path, url))).status).toBe(404);
    } finally {
      child.kill();
      await finished;
    }
  });

  test("runs a program for its trace", async () => {
    const cwd = folder({ "alone.ts": 'import * as MPI from "rankscope";\nMPI.COMM_WORLD.barrier();' });
    expect(await rankscope(["view", "-n", "1", "alone.ts", "--out", "page.html"], { cwd })).toMatchObject({
      status: 0,
    });
    expect(readFileSync(join(cwd, "page.html"), "utf8")).toMatch(/<title>alone.ts.*class="trace-piece"/s);
  });

  test("names a missing file", async () => {
    const result = await rankscope(["view", "gone.mpitrace"], { cwd: folder({}) });
    expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining("gone.mpitrace") });
  });

  test("its server says when the trace has gone, and when the port is taken", async () => {
    const page = { title: "", script: { text: "" } };
    const gone = () => {
      throw new TraceError("it has gone");
    };
    const { url, server } = await servePage(page, gone, 0);
    try {
      expect(await (await fetch(`${url}trace`)).text()).toBe("it has gone");
      await expect(servePage(page, gone, Number(new URL(url).port))).rejects.toThrow("it is in use");
    } finally {
      server.closeAllConnections();
      server.close();
    }
  });
});
