// Every process that the extension starts gets its command here, so this is also where trust is enforced.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import * as vscode from "vscode";
import { distFile } from "../runtime/support/dist";

const OLDEST_NODE = 20;

export interface NodeCommand {
  executable: string;
  args: string[];
  /** To be added to the environment. */
  env: Record<string, string>;
}

/** The Node executables that have passed the version check, by the command that named them. */
const executables = new Map<string, string>();

/** The real path of the Node behind a command, which may be a version manager's shim. */
async function probe(command: string): Promise<string> {
  const known = executables.get(command);
  if (known) return known;
  // Windows looks for a command in the working folder first, so that must not be the user's.
  const { stdout } = await promisify(execFile)(command, ["-p", "process.versions.node + ' ' + process.execPath"], {
    cwd: distFile("."),
    timeout: 15_000,
  });
  const [, major, executable] = /^(\d+)\.\S+ (.+?)\r?$/m.exec(stdout) ?? [];
  if (!executable) throw new Error("it is not Node");
  if (Number(major) < OLDEST_NODE) throw new Error(`it is Node ${major}`);
  executables.set(command, executable);
  return executable;
}

async function installedNode(): Promise<string | undefined> {
  const setting = vscode.workspace.getConfiguration("rankscope").get("nodePath", "").trim();
  if (!setting) return probe("node").catch(() => undefined);
  return probe(setting).catch((error: NodeJS.ErrnoException) => {
    const reason = error.code === "ENOENT" ? "there is no such file" : error.message;
    throw new Error(`The setting rankscope.nodePath must name Node ${OLDEST_NODE} or later. ${setting}: ${reason}.`);
  });
}

export function requireTrust(): void {
  if (vscode.workspace.isTrusted) return;
  throw new Error(
    "Rankscope runs nothing in an untrusted workspace. [Manage Workspace Trust](command:workbench.trust.manage)",
  );
}

/** The command that runs one of the extension's bundles. */
export async function nodeCommand(bundle: string, args: string[] = []): Promise<NodeCommand> {
  requireTrust();
  const installed = await installedNode();
  return {
    executable: installed ?? process.execPath,
    args: [distFile(bundle), ...args],
    // On the desktop, VS Code's own Node is Electron.
    env: installed ? {} : { ELECTRON_RUN_AS_NODE: "1" },
  };
}
