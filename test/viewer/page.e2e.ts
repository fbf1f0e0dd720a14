// The timeline and the panels, on traces of real runs wherever one can show the point.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { allEpochs } from "../../runtime/analysis/windows/queries";
import { realAxis } from "../../viewer/page/timeline/axis";
import { logicalAxis } from "../../viewer/page/timeline/logical-axis";
import { rankscope } from "../cli/command";
import {
  button,
  folder,
  openBytes,
  openLive,
  openRun,
  page,
  panel,
  pixel,
  post,
  press,
  program,
  sample,
  says,
  selection,
  tab,
  timeline,
} from "./browser";
import { Script, sceneOf, stencil } from "./synthetic";

const RELAY = `
if (rank === 0) world.send(Int32Array.of(42), 1, 7);
if (rank === 1) { world.recv(box, MPI.ANY_SOURCE, 7); MPI.region("think", () => console.log("got", box[0])); world.send(box, 2, 8); }
if (rank === 2) world.recv(box, 1, 8);`;
/** The middles of three lanes in that program's picture. */
const LANE_YS = [58, 126, 194];

describe("the timeline", () => {
  test("keys select a message, follow it, highlight its past and open its source", async () => {
    await openRun(program(RELAY), "-n", "3");
    expect(await button("Logical").getAttribute("aria-pressed")).toBe("true");
    await press("ArrowRight");
    await says(selection()).toMatch(/MPI_Send on rank 0 program.ts:3.*To rank 1 Tag 7.*Payload \[42\]/);
    await press("p");
    await says(selection()).toMatch(/MPI_Recv on rank 1.*any rank; it came from world rank 0.*Partner Send on rank 0/);
    await says(page.locator(".announcement")).toContain("MPI_Recv on rank 1");
    const isHighlighted = async () => Promise.all(LANE_YS.map(async (y) => (await pixel(88, y - 8))[0] < 250));
    await expect.poll(isHighlighted, { timeout: 60_000 }).toEqual([true, true, false]);
    await press("ArrowRight");
    await says(selection()).toContain("Rank 1 prints got 42");
    await press("ArrowRight", "Enter");
    await says(page.getByRole("dialog").locator(".current")).toContain("world.send(box, 2, 8)");
    await page.keyboard.press("Escape");
    await press("Escape");
    await selection().waitFor({ state: "hidden" });

    await page.getByRole("tab", { name: "Queues" }).press("End");
    await says(panel()).toContain("Critical path");
  });

  test("the pointer selects, and drags the cursor that drives the queues", async () => {
    await openRun(program(RELAY), "-n", "3");
    await says(panel()).toContain("Ranks 0-2 finished");
    const canvas = timeline().locator("canvas");
    await canvas.hover({ position: { x: 135, y: LANE_YS[0] } });
    await says(page.getByRole("tooltip")).toContain("1 INT to rank 1, tag 7");
    await canvas.click({ position: { x: 135, y: LANE_YS[2] } });
    await says(selection()).toContain("MPI_Recv on rank 2");
    await canvas.click({ position: { x: 230, y: 10 } });
    await says(panel()).toMatch(
      /Rank 1 computing in think.*Rank 2 in MPI_Recv, waiting for rank 1 1 INT from rank 1, tag 8/,
    );
  });

  test("search and filters narrow what the keys reach", async () => {
    await openRun(program(RELAY), "-n", "3");
    await press("/");
    await page.keyboard.type("got 42");
    await page.keyboard.press("Enter");
    await says(selection()).toContain("Rank 1 prints");
    await page.getByRole("searchbox").fill("");
    await button("Filters").click();
    await page.getByLabel("Ranks").fill("1-");
    expect(await page.getByLabel("Ranks").getAttribute("aria-invalid")).toBe("true");
    await page.getByLabel("Ranks").fill("1-2");
    await page.getByLabel("Tags").fill("8");
    await says(panel()).toMatch(/Open requests Rank 1 .*Rank 2 /);
    await press("ArrowRight", "End");
    await says(selection()).toContain("MPI_Send on rank 1");
  });

  test("a 64-rank stencil opens in real time, and shows its messages once zoomed in", async () => {
    await openBytes(stencil(8, 200_000).finish());
    expect(await button("Real time").getAttribute("aria-pressed")).toBe("true");
    await says(page.locator(".legend")).toContain("Zoom in to see messages");
    await press(...Array(12).fill("+"));
    await says(page.locator(".legend")).not.toContain("Zoom in");
    await tab("Matrix");
    await panel().getByRole("img", { name: "Communication matrix" }).waitFor();
  });

  test("threads have lanes of their own", async () => {
    const main = `import * as MPI from "rankscope";\nMPI.startThread(new URL("./thread.ts", import.meta.url)).join();`;
    const thread = `import * as MPI from "rankscope";\nexport default () => MPI.COMM_WORLD.barrier();`;
    await openRun(join(folder({ "main.ts": main, "thread.ts": thread }), "main.ts"), "-n", "2");
    await press("ArrowRight", "ArrowDown", "Home");
    await says(selection()).toMatch(/MPI_Barrier on rank 0 \/ thread 1.*Partners rank 1 \/ thread 1/);
  });
});

describe("findings", () => {
  test("a type mismatch is drawn as its two calls and their message", async () => {
    await openRun(
      program("if (rank === 0) world.send(box, 1, 3);\nelse world.recv(new Float32Array(1), 0, 3);"),
      "-n",
      "2",
    );
    await panel().getByRole("group", { name: "The calls that take part" }).getByText("tag 3").waitFor();
    await says(panel()).toMatch(/error: type-mismatch.*program.ts:2 .*program.ts:3 /);
  });

  test("swapped roots stand side by side, with the first difference marked", async () => {
    await openRun(program("world.barrier();\nworld.bcast(box, rank);\nworld.bcast(box, 1 - rank);"), "-n", "2");
    const marked = panel().getByRole("row", { name: "first difference" });
    await says(marked).toMatch(/2nd Bcast · root 0.*Bcast · root 1/);
    await marked.getByRole("button").last().click();
    await says(selection()).toMatch(/MPI_Bcast on rank 1.*Finding collective-mismatch/);
  });

  test("a broadcast that meets a receive is drawn as a cycle of waits", async () => {
    const body =
      "if (rank === 0) { world.bcast(box, 0); world.send(box, 1); }\nelse { world.recv(box, 0); world.bcast(box, 0); }";
    await openRun(program(body), "-n", "2", "--buffering", "none");
    const graph = panel().getByRole("group", { name: "Wait-for graph" });
    await graph.getByRole("button", { name: /^Rank 1/ }).press("Enter");
    expect(await graph.locator("polygon").count()).toBe(2);
    await says(selection()).toMatch(/MPI_Recv on rank 1.*has not returned.*Waits for rank 0/);
  });
});

describe("windows and files", () => {
  test("a race is drawn as its two byte ranges, and its accesses have their epoch and their cell in the matrix", async () => {
    const body = `const win = MPI.Win.allocate(Int32Array, 4, world);
      win.fence();
      if (rank > 0) win.put(new Int32Array(2), 0, rank);
      win.fence();
      win.free();`;
    await openRun(program(body), "-n", "3");
    await says(page.locator(".legend")).toMatch(/one-sided.*epoch/);
    const ranges = panel().getByRole("group", { name: "The two byte ranges" });
    await says(panel()).toMatch(/Rank 1: Put writes bytes 4-11.*Rank 2: Put writes bytes 8-15.*Both touch bytes 8-11/);
    const [first, second] = await Promise.all([0, 1].map((i) => ranges.locator(".node").nth(i).boundingBox()));
    expect((second!.x - first!.x) / first!.width).toBeCloseTo(0.5, 1);
    await ranges.getByRole("button", { name: "Rank 2" }).press("Enter");
    await says(selection()).toMatch(
      /MPI_Put on rank 2.*In epoch fence epoch.*Target rank 0, bytes 8-15.*complete after/,
    );
    await tab("Matrix");
    await says(panel().getByRole("table", { name: "Busiest pairs" })).toMatch(/1 0 1 8 B/);
  });

  test("exclusive locks follow one another in logical time", async () => {
    const trace = await openRun(sample("one-sided/lock-counter.ts"));
    await page.getByRole("searchbox").fill("MPI_Win_lock");
    await page.keyboard.press("Enter");
    await says(selection()).toContain("Opens exclusive lock on rank 0, until Win_unlock");
    const scene = sceneOf(readFileSync(trace));
    const { tracks } = logicalAxis(scene, realAxis(scene));
    const held = allEpochs(scene.model)
      .map(({ lane, openedBy, closedBy }) => [tracks[lane].end[openedBy.index], tracks[lane].start[closedBy!.index]])
      .sort((a, b) => a[0] - b[0]);
    expect(held).toHaveLength(4);
    for (const [i, [from]] of held.slice(1).entries()) expect(from).toBeGreaterThan(held[i][1]);
  });
});

describe("callers and unknown places", () => {
  test("a finding, the selection, the search and the profile have the callers", async () => {
    const body = "function pass(tag: number) { world.send(box, 1, tag); }\nif (rank === 0) pass(5);";
    await openRun(program(body), "-n", "2");
    await says(panel()).toMatch(/unmatched-message.*program.ts:2 .*called from program.ts:3 if \(rank === 0\) pass/);
    await page.getByRole("searchbox").fill("pass(5)");
    await page.keyboard.press("Enter");
    await says(selection()).toMatch(/MPI_Send on rank 0.*called from program.ts:3/);
    await tab("Profile");
    await button("By caller").click();
    await says(panel().getByRole("table")).toMatch(/Caller.*program.ts:3 MPI_Send 1 /);
  });

  test("a C program's calls need no column or line, and one that is not modelled says so", async () => {
    await openLive();
    const script = new Script(1, { language: "c", sources: { "/a.c": "MPI_Pready(0, r);" } });
    script.site = { file: "/a.c", line: 1, column: 0 };
    script.enter(0, "MPI_Pready");
    script.emit(0, { kind: "unmodelled" });
    script.leave(0);
    script.site = { file: "/bin/a.out", line: 0, column: 0 };
    script.barrier();
    await post({ kind: "bytes", bytes: script.finish() });
    await press("ArrowRight", "Enter");
    await says(selection()).toMatch(/MPI_Pready on rank 0 a.c:1.*Not checked/);
    await press("ArrowRight", "Enter");
    await says(selection()).toMatch(/MPI_Barrier on rank 0 a.out Go back/);
    expect(await page.evaluate("sent.slice(1).map((m) => m.site)")).toEqual([{ file: "/a.c", line: 1, column: 1 }]);
  });
});

describe("panels", () => {
  test("Fox's algorithm has its torus, its communicator tree, and the figures that analyze prints", async () => {
    const trace = await openRun(sample("topologies/fox.ts"), "-n", "4");
    await tab("Topology");
    await says(panel()).toMatch(/2 × 2 torus.*row: 4 × Bcast/);
    expect(await panel().locator(".band:not(.all)").count()).toBe(2);
    await panel().getByRole("button", { name: "Rank 2 at (1,0): finished" }).waitFor();
    await tab("Communicators");
    await says(panel()).toMatch(
      /COMM_WORLD.*grid · ranks 0-3 · 2 × 2 torus · id \d+ in 1 round, \d+ B.*row · ranks 0-1.*row · ranks 2-3/,
    );
    await press("ArrowRight");
    await says(panel()).toMatch(/grid .* not yet made/);
    await says(selection()).toMatch(/Context id \d+, agreed in 1 round/);
    await tab("Matrix");
    await page.getByLabel("Kind of traffic").selectOption("Point-to-point");
    await button("Bytes").click();
    await says(panel().getByRole("row", { name: "from 0" })).toContain("576 B");
    await page.getByLabel("Kind of traffic").selectOption("Collectives");
    await says(panel().getByRole("row", { name: "from 0" })).toContain("288 B");

    const printed = (await rankscope(["analyze", trace])).stdout.replace(/ +/g, " ");
    await tab("Profile");
    await says(panel()).toContain(/MPI_Bcast 8 \S+ \S+/.exec(printed)![0]);
    await tab("Waits");
    await says(panel()).toContain(`Critical path ${/Critical path: ([^,]+)/.exec(printed)![1]}`);
    await button("Show on the timeline").click();
  });

  test("three dimensions are drawn in slices, and a matrix column as a column", async () => {
    const body = `const cube = world.createCart([2, 1, 2], [false, false, true])!, column = MPI.INT.vector(3, 1, 4).commit();
      cube.free(); column.free();`;
    await openRun(program(body), "-n", "4");
    await tab("Topology");
    await says(panel()).toMatch(/Slice \(0,∗,∗\).*Slice \(1,∗,∗\)/);
    await page.getByLabel("Plane of the slices").selectOption("dimension 0 down, 2 across");
    await says(panel()).toContain("Slice (∗,0,∗)");
    await tab("Datatypes");
    await says(panel()).toMatch(/Size 12 bytes in 3 elements Extent 36 bytes/);
    const cell = (text: string) => panel().locator("g", { hasText: text }).locator("rect").boundingBox();
    const [first, last] = [await cell("Element 0: INT at byte 0"), await cell("Element 2: INT at byte 32")];
    expect(last!.x).toBe(first!.x);
    expect(last!.y).toBeGreaterThan(first!.y);
  });

  test("the colours follow the theme, and a narrow window has the selection as a tab", async () => {
    await openBytes(stencil(2, 100).finish(), { colorScheme: "dark", viewport: { width: 600, height: 800 } });
    const background = () => expect.poll(() => pixel(2, 2), { timeout: 60_000 });
    await background().toEqual([0x17, 0x19, 0x1d]);
    await page.emulateMedia({ contrast: "more" });
    await background().toEqual([0, 0, 0]);
    await page.emulateMedia({ colorScheme: "light" });
    await background().toEqual([255, 255, 255]);
    await press("ArrowRight");
    await says(panel()).toContain("MPI_Irecv on rank 0");
  });
});

describe("traces that are not to be trusted", () => {
  test("names, output and sources stay text", async () => {
    const markup = `</script><img src="x" onerror="document.title='run'"><!--`;
    const hostile = new Script(2, { program: markup.slice(9), sources: { [markup]: markup } });
    hostile.site = { file: markup, line: 1, column: 1 };
    hostile.enter(0, markup);
    hostile.emit(0, { kind: "name", handle: 0, name: markup });
    hostile.emit(0, { kind: "arguments", values: { [markup]: markup } });
    hostile.leave(0);
    hostile.emit(0, { kind: "region", name: markup, site: hostile.site });
    hostile.emit(0, { kind: "output", stream: "stdout", text: markup });
    hostile.send(0, 1, 0);
    hostile.emit(1, {
      kind: "exit",
      failure: { kind: "exception", message: markup, frames: [{ ...hostile.site, name: markup }] },
    });
    await openBytes(hostile.finish());
    await says(page.getByRole("heading", { level: 1 })).toBe(markup.slice(9));
    await says(panel()).toContain(markup);
    for (const title of [`${markup} on rank 0`, `Rank 0 prints ${markup}`]) {
      await press("ArrowRight");
      await says(selection()).toContain(title);
      expect(await page.locator("img").count()).toBe(0);
    }
    for (const name of ["Queues", "Communicators", "Topology", "Matrix", "Profile", "Waits"]) {
      await tab(name);
      await says(page.getByRole("tabpanel", { name })).not.toContain("cannot be shown");
      expect(await page.locator("img").count()).toBe(0);
    }
    expect(await page.title()).toBe("</title><b>");
  });

  const whole = stencil(2, 40_000).finish();
  const changed = (at: number, value: number) => whole.with(at, value);
  const middle = whole.length >> 1;

  test.each([
    ["truncated", whole.subarray(0, middle), "The trace is cut off"],
    ["damaged", changed(middle, whole[middle] ^ 0xff), "The trace is damaged"],
  ])("a %s trace is shown as far as it is whole", async (_, bytes, notice) => {
    await openBytes(bytes);
    await says(page.getByRole("alert")).toContain(notice);
    await says(page.getByRole("banner")).toMatch(/4 ranks · [45],\d{3} calls · cut off · checked only in part/);
    await says(panel()).toMatch(/No findings in what could be checked. not checked ?the rest of the run/);
    await press("ArrowRight");
    await says(selection()).toContain("MPI_Irecv on rank 0");
  });

  test.each([
    ["foreign", new TextEncoder().encode('{"traceEvents": ["of another tool"]}'), "not a Rankscope trace"],
    ["newer", changed(8, 99), "format version 99"],
    ["blank", new Uint8Array(0), "the file is empty"],
  ])("a %s file gets a message", async (_, bytes, message) => {
    await openBytes(bytes);
    await says(page.getByRole("alert")).toContain(message);
  });
});
