// A real VS Code with the packaged extension installed, and no Node on its PATH.
import { type ChildProcess, execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { promisify } from "node:util";
import type { Browser, BrowserContext } from "playwright-core";
import { globSync } from "tinyglobby";
import { launchChromium } from "./chromium";
import { type Files, packagedVsix, ROOT, writeFiles } from "./files";
import { KEYBINDINGS, Workbench } from "./workbench";

const SETTINGS = {
  "workbench.startupEditor": "none",
  "workbench.colorTheme": "Default Dark Modern",
  "workbench.tips.enabled": false,
  "workbench.editor.restoreViewState": false,
  "workbench.reduceMotion": "on",
  "workbench.secondarySideBar.defaultVisibility": "hidden",
  "editor.minimap.enabled": false,
  "terminal.integrated.gpuAcceleration": "off",
  "editor.cursorBlinking": "solid",
  "security.workspace.trust.startupPrompt": "never",
  // A stop that arrives late would close the palette or a menu under the test.
  "debug.focusEditorOnBreak": false,
  "workbench.quickOpen.closeOnFocusLost": false,
  // Nothing below has anywhere to go without a network, and each costs time.
  "telemetry.telemetryLevel": "off",
  "extensions.autoCheckUpdates": false,
  "extensions.ignoreRecommendations": true,
  "typescript.disableAutomaticTypeAcquisition": true,
  "typescript.tsserver.useSyntaxServer": "never",
  "json.schemaDownload.enable": false,
  "chat.commandCenter.enabled": false,
  "remote.autoForwardPorts": false,
  "git.enabled": false,
};

function serverEntry(): string {
  const folder = process.env.RANKSCOPE_VSCODE || join(ROOT, ".cache", "vscode");
  const [entry] = globSync("{,*/}out/node/entry.js", { cwd: folder, absolute: true, deep: 4 });
  if (!entry) throw new Error(`No code-server is in ${folder}. Run .ci/install-vscode, or set RANKSCOPE_VSCODE.`);
  return entry;
}

/** Fills `folder` with links to every command on PATH but Node. */
function linkCommandsButNode(folder: string): string {
  mkdirSync(folder);
  const seen = new Set(["node", "nodejs"]);
  for (const source of (process.env.PATH ?? "").split(delimiter).filter((path) => existsSync(path))) {
    for (const name of readdirSync(source).filter((name) => !seen.has(name))) {
      seen.add(name);
      symlinkSync(join(source, name), join(folder, name));
    }
  }
  return folder;
}

async function addressOf(server: ChildProcess): Promise<string> {
  for await (const line of createInterface(server.stdout!)) {
    const address = /http:\/\/127\.0\.0\.1:\d+/.exec(line);
    if (address) return address[0];
  }
  throw new Error("VS Code's server ended before it listened.");
}

export class VsCode {
  private readonly home = mkdtempSync(join(tmpdir(), "rankscope-vscode-"));
  private server?: ChildProcess;
  private browser?: Browser;
  private context?: BrowserContext;
  private address = "";

  /** With `askForTrust`, folders open in Restricted Mode. */
  static async start(options: { askForTrust?: boolean } = {}): Promise<VsCode> {
    const vscode = new VsCode();
    try {
      await vscode.launch(options.askForTrust ?? false);
    } catch (error) {
      await vscode.stop();
      throw error;
    }
    return vscode;
  }

  private async launch(askForTrust: boolean): Promise<void> {
    const { home } = this;
    writeFiles(home, {
      "data/User/settings.json": JSON.stringify(SETTINGS),
      "data/User/keybindings.json": JSON.stringify(KEYBINDINGS),
    });
    const command = [serverEntry(), `--user-data-dir=${home}/data`, `--extensions-dir=${home}/extensions`];
    const env = {
      HOME: home,
      PATH: linkCommandsButNode(join(home, "bin")),
      EXTENSIONS_GALLERY: "{}",
      // Keeps VS Code from asking a login shell for its PATH.
      VSCODE_CLI: "1",
      // Keeps MPICH's traffic on this machine.
      UCX_TLS: "self,sm",
    };
    await promisify(execFile)(process.execPath, [...command, "--install-extension", packagedVsix()], { env });
    command.push("--bind-addr=127.0.0.1:0", "--auth=none");
    command.push("--disable-telemetry", "--disable-update-check", "--disable-proxy");
    if (!askForTrust) command.push("--disable-workspace-trust");
    this.server = spawn(process.execPath, command, { env, detached: true, stdio: ["ignore", "pipe", "ignore"] });
    this.address = await addressOf(this.server);
    this.server.stdout?.resume();
    this.browser = await launchChromium();
    this.context = await this.browser.newContext({ viewport: { width: 1366, height: 768 } });
    this.context.setDefaultTimeout(60_000);
  }

  /** Opens a window on a new folder that holds these files. A window is slow to open: share it between tests. */
  async open(files: Files): Promise<Workbench> {
    const folder = join(mkdtempSync(join(this.home, "folder-")), "my programs");
    writeFiles(folder, files);
    const page = await this.context!.newPage();
    await page.goto(`${this.address}/?folder=${encodeURIComponent(folder)}`);
    await page.getByRole("tree", { name: "Files Explorer" }).waitFor();
    return new Workbench(page, folder);
  }

  async stop(): Promise<void> {
    await this.browser?.close();
    const { server } = this;
    if (server?.pid !== undefined && server.exitCode === null) {
      // The server leads a process group of its own, with its extension hosts in it.
      process.kill(-server.pid, "SIGKILL");
      await once(server, "exit");
    }
    rmSync(this.home, { recursive: true, force: true, maxRetries: 5 });
  }
}
