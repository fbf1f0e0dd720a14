import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { FrameLocator, Locator, Page } from "playwright-core";
import { expect } from "vitest";
import { ROOT } from "./files";

const RESET_KEY = "F7";

export const KEYBINDINGS = [
  {
    key: RESET_KEY,
    command: "runCommands",
    args: {
      commands: [
        "workbench.action.debug.stop",
        "workbench.debug.viewlet.action.removeAllBreakpoints",
        "notifications.clearAll",
        "workbench.action.closePanel",
        "workbench.action.closeAllEditors",
      ],
    },
  },
];

function pageIn(frame: Locator): FrameLocator {
  return frame.contentFrame().locator("#active-frame").contentFrame();
}

/** One VS Code window, driven by keyboard and mouse. */
export class Workbench {
  constructor(
    readonly page: Page,
    readonly folder: string,
  ) {}

  private get quickInput(): Locator {
    return this.page.locator(".quick-input-widget");
  }

  /** Chooses the row of the open quick pick whose name holds this text. */
  async pick(name: string | RegExp): Promise<void> {
    await this.quickInput.getByRole("option", { name }).first().click();
  }

  /** Types into the input box that has this text in its title or prompt, and accepts. */
  async answer(prompt: string, text: string): Promise<void> {
    await this.quickInput.getByText(prompt).first().waitFor();
    await this.quickInput.locator(".quick-input-box input").fill(text);
    await this.page.keyboard.press("Enter");
  }

  private async quickOpen(text: string): Promise<void> {
    await this.page.keyboard.press("F1");
    await this.quickInput.locator(".quick-input-box input").fill(text);
  }

  /** Runs a command of the palette, by its whole title: "Rankscope: Show Trace". */
  async command(title: string): Promise<void> {
    const row = this.quickInput.getByRole("option").filter({ has: this.page.getByText(title, { exact: true }) });
    // The palette lists what was enabled when it opened, and the extension may still be starting.
    for (let triesLeft = 12; ; triesLeft--) {
      await this.quickOpen(`>${title}`);
      try {
        return await row.first().click({ timeout: 5000 });
      } catch (error) {
        if (triesLeft === 0) throw error;
        await this.page.keyboard.press("Escape");
      }
    }
  }

  async openFile(name: string): Promise<void> {
    // This VS Code cannot search for files, and knows by name only those that the explorer has listed.
    const path = join(this.folder, name);
    await this.quickOpen(existsSync(path) ? path : name);
    await this.pick(name);
    await this.page.getByRole("tab", { name, selected: true }).first().waitFor();
  }

  /** Opens an MPI program, and waits until the extension has seen it. F5 then debugs it. */
  async openProgram(name: string): Promise<void> {
    await this.openFile(name);
    await this.codeLens("Debug").waitFor();
  }

  /** Saves the last session's trace, under the name that is suggested. */
  async saveTrace(suggested: string): Promise<void> {
    await this.command("Rankscope: Save Trace…");
    // The dialog fills in its suggestion a moment after it opens.
    const path = this.quickInput.locator(".quick-input-box input");
    await expect.poll(() => path.inputValue(), { timeout: 60_000 }).toBe(join(this.folder, suggested));
    await this.page.keyboard.press("Enter");
    await this.statusItem(`Saved ${suggested}`).waitFor();
  }

  async goToLine(line: number): Promise<void> {
    await this.quickOpen(`:${line}`);
    await this.pick(`line ${line}`);
  }

  async toggleBreakpoint(line: number): Promise<void> {
    await this.goToLine(line);
    await this.page.keyboard.press("F9");
  }

  codeLens(title: string | RegExp): Locator {
    return this.page.locator(".codelens-decoration").getByRole("button").filter({ hasText: title }).first();
  }

  /** The first row with this text in its accessible name, in the tree of this name. */
  row(tree: string | RegExp, name: string | RegExp): Locator {
    return this.page.getByRole("tree", { name: tree }).getByRole("treeitem", { name }).first();
  }

  /** The texts at the ends of lines, from the top down. They are drawn by CSS, and so have no role. */
  lineLabels(): Promise<string[]> {
    return this.page
      .locator(".view-line span[class*='ced-']")
      .evaluateAll((spans) =>
        spans
          .sort((a, b) => a.getBoundingClientRect().top - b.getBoundingClientRect().top)
          .flatMap((span) => /^"◂ (.*)\s"$/.exec(getComputedStyle(span, "::after").content)?.[1] ?? []),
      );
  }

  /** Leaves these views of the sidebar or the panel open, and folds the others there. */
  async showViews(part: "sidebar" | "panel", ...names: string[]): Promise<void> {
    const headers = this.page.locator(`.part.${part}`).getByRole("button", { name: / Section$/ });
    for (const header of await headers.all()) {
      const label = await header.getAttribute("aria-label");
      const wanted = names.some((name) => label === `${name} Section`);
      if ((await header.getAttribute("aria-expanded")) !== String(wanted)) await header.press("Enter");
    }
  }

  async showPanelTab(name: string): Promise<void> {
    const tab = this.page.locator(".part.panel").getByRole("tab", { name: new RegExp(`^${name}( \\(| -|$)`) });
    await tab.click();
  }

  statusItem(name: string | RegExp): Locator {
    return this.page.locator(".statusbar").getByRole("button", { name });
  }

  notification(text: string | RegExp): Locator {
    return this.page.getByRole("dialog", { name: text });
  }

  /** The text that the debugger shows under the line of a finding. */
  exception(text: string | RegExp): Locator {
    return this.page.locator(".exception-widget").getByText(text).first();
  }

  problem(name: string | RegExp): Locator {
    return this.row(/^Showing \d+ (of \d+ )?problem/, name);
  }

  /** Problems draws only the rows that fit, and keeps those of earlier tests. */
  async showProblems(filter: string): Promise<void> {
    await this.command("Problems: Focus on Problems View");
    await this.page.getByRole("textbox", { name: "Filter Problems" }).fill(filter);
  }

  /** A rank's row in the Call Stack. A click on it gives the rank the debugger's focus. */
  thread(rank: number): Locator {
    const stack = this.page.getByRole("treegrid", { name: "Debug Call Stack" });
    return stack.getByRole("row", { name: `Thread Rank ${rank} ` });
  }

  async clickMenuItem(name: string): Promise<void> {
    // A menu ignores the mouse for a moment after it opens.
    await this.page.getByRole("menuitem", { name }).click({ delay: 300 });
  }

  /** Ends any session, and closes what a test has opened. */
  async reset(): Promise<void> {
    await this.page.keyboard.press("Escape");
    await this.page.keyboard.press(RESET_KEY);
    await this.page.locator(".debug-toolbar").waitFor({ state: "hidden" });
    await this.page.locator(".editor-group-container").getByRole("tab").first().waitFor({ state: "hidden" });
  }

  /** The page of the webview that is shown. */
  get webview(): FrameLocator {
    return pageIn(this.page.locator("iframe.webview.ready:visible"));
  }

  /** The page of the webview in an editor, where the panel shows one too. */
  get editorWebview(): FrameLocator {
    return pageIn(this.page.locator("iframe.webview.ready:not([src*='purpose=webviewView']):visible"));
  }

  /** Saves the window in .cache/screenshots: NAME.png, and its roles and names as NAME.txt. */
  async screenshot(name: string): Promise<void> {
    const path = join(ROOT, ".cache", "screenshots", name.replace(/\W+/g, "-"));
    await this.page.screenshot({ path: `${path}.png` });
    writeFileSync(`${path}.txt`, await this.page.locator("body").ariaSnapshot());
  }
}
