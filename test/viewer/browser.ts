// The page in a real Chromium. Importing this starts the browser for the test file.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Browser, BrowserContextOptions, Locator, Page } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect } from "vitest";
import { distFile } from "../../runtime/support/dist";
import { pageHtml } from "../../viewer/html";
import { rankscope } from "../cli/command";
import { scratch } from "../cli/scratch";
import { launchChromium } from "../vscode/chromium";
import { ROOT } from "../vscode/files";

export const { folder, program } = scratch();
const script = { text: readFileSync(distFile("viewer.js"), "utf8") };
let browser: Browser;
export let page: Page;
let complaints: string[];

beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

// Every test also shows that nothing throws, that the security policy is kept, and that nothing is fetched.
afterEach(async ({ task }) => {
  await page.screenshot({ path: join(ROOT, ".cache", "screenshots", `viewer-${task.name.replace(/\W+/g, "-")}.png`) });
  await page.close();
  expect(complaints).toEqual([]);
});

async function openFile(path: string, options: BrowserContextOptions = {}, initScript = ""): Promise<void> {
  complaints = [];
  page = await browser.newPage({ viewport: { width: 1400, height: 900 }, ...options });
  page.setDefaultTimeout(60_000);
  page.on("pageerror", (error) => complaints.push(`${error.stack}`));
  page.on("console", (message) => message.type() === "error" && complaints.push(message.text()));
  page.on("request", (request) => request.isNavigationRequest() || complaints.push(request.url()));
  await page.addInitScript(initScript);
  await page.goto(pathToFileURL(path).href);
}

export function openBytes(bytes: Uint8Array, options?: BrowserContextOptions, initScript?: string) {
  const html = [...pageHtml({ title: "</title><b>", script, embedded: [bytes] })].join("");
  return openFile(join(folder({ "page.html": html }), "page.html"), options, initScript);
}

/** Runs a program, and opens what `view --out` makes of its trace. Returns the trace's path. */
export async function openRun(path: string, ...flags: string[]) {
  const cwd = folder({});
  await rankscope(["run", "--trace", "t.mpitrace", ...flags, path], { cwd });
  expect(await rankscope(["view", "t.mpitrace", "--out", "page.html"], { cwd })).toMatchObject({
    status: 0,
    stderr: "",
  });
  await openFile(join(cwd, "page.html"));
  return join(cwd, "t.mpitrace");
}

export const sample = (name: string) => join(ROOT, "samples", name);
export const says = (locator: Locator) =>
  expect.poll(async () => (await locator.innerText()).replace(/\s+/g, " "), { timeout: 60_000 });
export const selection = () => page.getByRole("complementary", { name: "Selection" });
export const panel = () => page.getByRole("tabpanel");
export const timeline = () => page.getByRole("application");
export const button = (name: string | RegExp) => page.getByRole("button", { name, exact: true });
export const tab = (name: string) => page.getByRole("tab", { name }).click();

export async function press(...keys: string[]) {
  for (const key of keys) await timeline().press(key);
}

/** The red, green and blue of a pixel of the lanes; negative coordinates count from the far side. */
export function pixel(x: number, y: number) {
  return timeline()
    .locator("canvas")
    .evaluate(
      (canvas: HTMLCanvasElement, [left, top]) => [
        ...canvas
          .getContext("2d")!
          .getImageData((left + canvas.width) % canvas.width, (top + canvas.height) % canvas.height, 1, 1)
          .data.slice(0, 3),
      ],
      [x, y],
    );
}

export const post = (message: object) => page.evaluate((data) => window.postMessage(data, "*"), message);

/** Opens the page as VS Code would, in a debug session. What the page sends is in `sent`. */
export async function openLive(options: BrowserContextOptions = {}) {
  const api = "window.sent = []; window.acquireVsCodeApi = () => ({ postMessage: (m) => sent.push(m) })";
  await openBytes(new Uint8Array(0), options, api);
  await post({ kind: "begin", live: true });
  await post({ kind: "session", canGoBack: true });
}
