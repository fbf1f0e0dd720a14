// Opens a 64-rank stencil's trace in headless Chromium, as `rankscope view` serves it, and draws it at several zooms.
// An event is one record of the trace as `export --format jsonl` lists them: an enter, a send, a match, a leave and so on.
// Usage: tsx bench/viewer.ts [EVENTS...]
import { readFileSync } from "node:fs";
import type { Browser, Page } from "playwright-core";
import { distFile } from "../runtime/support/dist";
import { stencil } from "../test/viewer/synthetic";
import { launchChromium } from "../test/vscode/chromium";
import { servePage } from "../viewer/server";
import { figure, median } from "./measure";

const OPENS = 3;
const FRAMES = 9;
/** Each presses + twice, which zooms in 2.56 times. */
const ZOOMS = 16;

// Times every animation frame of the page, up to the moment when the canvas has its pixels. It is text, because the
// compiler would add helpers to a function that the page does not have.
const PROBE = `{
  const request = requestAnimationFrame;
  let spentMs = 0;
  window.requestAnimationFrame = (draw) => request(() => {
    const start = performance.now();
    draw();
    for (const canvas of document.querySelectorAll(".timeline canvas")) canvas.getContext("2d").getImageData(0, 0, 1, 1);
    spentMs += performance.now() - start;
    window.openedMs ??= performance.now();
  });
  window.press = async (key) => {
    spentMs = 0;
    document.querySelector(".lanes").dispatchEvent(new KeyboardEvent("keydown", { key }));
    await new Promise((resolve) => request(() => request(resolve)));
    return spentMs;
  };
}`;

function press(page: Page, key: string): Promise<number> {
  return page.evaluate(`press(${JSON.stringify(key)})`);
}

/** The median frame at each zoom, from the whole run down to a few calls. */
async function frameTimes(page: Page): Promise<number[]> {
  const medians: number[] = [];
  await press(page, "0");
  for (let zoom = 0; zoom < ZOOMS; zoom++) {
    const times: number[] = [];
    for (let frame = 0; frame < FRAMES; frame++) times.push(await press(page, frame % 2 ? "a" : "d"));
    medians.push(median(times));
    await press(page, "+");
    await press(page, "+");
  }
  return medians;
}

async function open(browser: Browser, url: string): Promise<{ page: Page; ms: number }> {
  const page = await browser.newPage({ viewport: { width: 1500, height: 950 } });
  await page.addInitScript(PROBE);
  await page.goto(url);
  await page.waitForFunction(() => "openedMs" in window, null, { timeout: 300_000, polling: 200 });
  return { page, ms: await page.evaluate("openedMs") };
}

/** The JavaScript heap and the typed arrays, after a collection. */
async function megabytes(page: Page): Promise<number> {
  const session = await page.context().newCDPSession(page);
  await session.send("HeapProfiler.collectGarbage");
  const { usedSize, backingStorageSize } = await session.send("Runtime.getHeapUsage");
  return (usedSize + backingStorageSize) / 1e6;
}

async function measureSize(browser: Browser, events: number): Promise<{ openMs: number; memory: number }> {
  const script = stencil(8, events);
  const bytes = script.finish();
  const viewer = { title: "stencil", script: { text: readFileSync(distFile("viewer.js"), "utf8") } };
  const { url, server } = await servePage(viewer, () => [bytes], 0);
  try {
    const opens = [await open(browser, url)];
    while (opens.length < OPENS) {
      await opens.at(-1)!.page.close();
      opens.push(await open(browser, url));
    }
    const { page } = opens.at(-1)!;
    const [openMs, memory] = [median(opens.map(({ ms }) => ms)), await megabytes(page)];
    const summary = await page.locator(".title .muted").innerText();
    console.log(`${script.eventCount.toLocaleString("en")} events, ${figure(bytes.length / 1e6)} MB (${summary})`);
    console.log(`  open ${figure(openMs / 1000)} s, memory ${figure(memory)} MB`);
    for (const axis of ["real", "logical"]) {
      if (axis === "logical") console.log(`  change to logical time ${figure(await press(page, "t"))} ms`);
      const times = await frameTimes(page);
      console.log(
        `  frame in ${axis} time: slowest zoom ${figure(Math.max(...times))} ms; by zoom ${times.map((ms) => ms.toFixed(1)).join(" ")}`,
      );
    }
    await page.close();
    return { openMs, memory };
  } finally {
    server.closeAllConnections();
    server.close();
  }
}

async function main(): Promise<void> {
  const sizes = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [1e6, 1e7];
  const browser = await launchChromium();
  try {
    const results = [];
    for (const events of sizes) results.push(await measureSize(browser, events));
    const [small, large] = results;
    if (!large) return;
    console.log(
      `${figure(sizes[1] / sizes[0])} times the events: ${figure(large.openMs / small.openMs)} times the time, ${figure(large.memory / small.memory)} times the memory`,
    );
  } finally {
    await browser.close();
  }
}

void main();
