// The page beside a debug session, and in the low panel that VS Code gives it.
import { expect, test } from "vitest";
import { button, openBytes, openLive, page, panel, post, press, says, selection, timeline } from "./browser";
import { Script, stencil } from "./synthetic";

const LOW = { viewport: { width: 712, height: 200 } };

test("a live trace grows piece by piece, follows the debugger, and asks to go back", async () => {
  await openLive();
  const live = new Script(2);
  const recv = live.post(1, 0, 5, true);
  const start = live.soFar();
  for (const bytes of [start.slice(0, 21), start.slice(21)]) await post({ kind: "bytes", bytes });
  await says(panel()).toContain("Rank 1 in MPI_Recv, waiting for rank 0");
  await says(page.getByRole("banner")).toContain("live");

  live.match(0, live.send(0, 1, 5), 1, recv);
  live.leave(1);
  await post({ kind: "bytes", bytes: live.soFar().slice(start.length) });
  await says(panel()).toContain("Ranks 0-1 computing");
  await post({ kind: "cursor", timeNs: 450 });
  await says(panel()).toMatch(/At the cursor, 450 ns.*waiting for rank 0/);
  await press("ArrowRight");
  await button("Go back to here").click();
  expect(await page.evaluate("sent")).toEqual([
    { kind: "ready" },
    { kind: "go-back", lane: 0, timeNs: expect.closeTo(500, -1) },
  ]);

  await post({ kind: "begin", live: true });
  await post({ kind: "bytes", bytes: new Script(3).soFar() });
  await says(page.getByRole("banner")).toContain("3 ranks · 0 calls");
  await selection().waitFor({ state: "hidden" });
});

/** The texts of the tooltips along a line across the lanes, each once. */
async function tooltipsAt(y: number) {
  const texts = await timeline()
    .locator("canvas")
    .evaluate((canvas, offsetY) => {
      const { top, width } = canvas.getBoundingClientRect();
      const tooltip = document.querySelector<HTMLElement>(".tooltip")!;
      return Array.from({ length: width / 4 }, (_, i) => {
        canvas.dispatchEvent(new PointerEvent("pointermove", { clientX: 4 * i, clientY: top + offsetY }));
        return tooltip.hidden ? "" : tooltip.textContent!;
      });
    }, y);
  return [...new Set(texts)].filter(Boolean);
}

const eventually = <Value>(read: () => Promise<Value>) => expect.poll(read, { timeout: 60_000 });

function pingPong(messages: number) {
  const script = new Script(2);
  for (let tag = 0; tag < messages; tag++) script.message(tag % 2, 1 - (tag % 2), tag);
  return script;
}

test("going back keeps the later calls, until the run has made them again or is restarted", async () => {
  await openLive();
  const laterTags = async () =>
    (await tooltipsAt(58))
      .filter((text) => text.includes("before you went back"))
      .map((text) => /tag (\d)/.exec(text)![1]);
  const show = async (messages: number, replays: boolean) => {
    await post({ kind: "begin", live: true, replays });
    await post({ kind: "bytes", bytes: pingPong(messages).soFar() });
    await says(page.getByRole("banner")).toContain(`${2 * messages} calls`);
  };
  await show(4, false);
  await show(2, true);
  await eventually(laterTags).toEqual(["2", "3"]);
  await says(page.locator(".legend")).toContain("Dimmed");
  await show(1, true);
  await eventually(laterTags).toEqual(["1", "2", "3"]);
  await show(2, false);
  await eventually(laterTags).toEqual([]);
});

test("a low panel shows a small run whole, and leaves the finding to the debugger until asked", async () => {
  await openLive(LOW);
  const script = pingPong(12);
  script.each((rank) => script.post(rank, 1 - rank, 99, true));
  script.emit(0, { kind: "end", reason: "stuck", polling: [] });
  await post({ kind: "bytes", bytes: script.soFar() });
  await button("1 error").waitFor();
  expect(await panel().isVisible()).toBe(false);
  expect((await timeline().boundingBox())!.height).toBeGreaterThan(168);
  await eventually(async () => (await tooltipsAt(42)).length).toBe(13);

  await press("ArrowRight");
  await says(panel()).toMatch(/MPI_Send on rank 0.*Go back to here/);
  expect(await timeline().isVisible()).toBe(true);
  await button("1 error").click();
  await says(panel()).toContain("error: deadlock");
  expect((await page.getByRole("banner").boundingBox())!.height).toBeLessThan(30);
  await button("Details").click();
  await panel().waitFor({ state: "hidden" });
});

test.each([
  ["logical", 100],
  ["real", 3000],
])("a long run opens at its finding, in %s time", async (_, messages) => {
  const script = pingPong(messages);
  script.send(0, 1, 77_777);
  for (let i = 0; i < messages / 2; i++) script.message(0, 1, 0);
  await openBytes(script.finish());
  await eventually(() => tooltipsAt(58)).toContainEqual(expect.stringContaining("error: unmatched-message"));
  expect((await tooltipsAt(58)).length).toBeLessThan(40);
});

test.each([2, 8])("the matrix and the topology of a torus of side %i fit a low panel", async (side) => {
  await openBytes(stencil(side, 100).finish(), LOW);
  await button("Details").click();
  for (const name of ["Matrix", "Topology"]) {
    await page.getByLabel("Details to show").selectOption(name);
    const drawing = page
      .getByRole("tabpanel", { name })
      .locator(name === "Matrix" ? ".drawing > .matrix" : ".drawing > svg");
    const { x, y, width, height } = (await drawing.boundingBox())!;
    expect([x + width <= 712, y + height <= 200, height > 60]).toEqual([true, true, true]);
  }
});
