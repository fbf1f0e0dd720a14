import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { join } from "node:path";

export const CLI = join(__dirname, "..", "..", "dist", "cli.js");

export interface Finished {
  status: number | null;
  stdout: string;
  stderr: string;
}

export interface Started {
  child: ChildProcessWithoutNullStreams;
  /** Resolves once the text has come on either stream, after whatever was last waited for. */
  printed(text: string): Promise<void>;
  finished: Promise<Finished>;
}

export interface How {
  cwd?: string;
  env?: Record<string, string>;
}

/** Starts the built command, with its input open. */
export function start(args: readonly string[], { cwd, env }: How = {}): Started {
  const plain = { ...process.env, FORCE_COLOR: "0", ...env };
  const child = spawn(process.execPath, [CLI, ...args], { cwd, env: plain, timeout: 55_000, killSignal: "SIGKILL" });
  const output = { stdout: "", stderr: "" };
  let unread = "";
  let onText = (): void => {};
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text: string) => {
      output[name] += text;
      unread += text;
      onText();
    });
  }
  const printed = (text: string): Promise<void> =>
    new Promise((resolve) => {
      onText = () => {
        if (!unread.includes(text)) return;
        unread = unread.slice(unread.indexOf(text) + text.length);
        onText = () => {};
        resolve();
      };
      onText();
    });
  const finished = new Promise<Finished>((resolve) => child.on("close", (status) => resolve({ status, ...output })));
  return { child, printed, finished };
}

export function rankscope(args: readonly string[], how: How & { input?: string } = {}): Promise<Finished> {
  const { child, finished } = start(args, how);
  child.stdin.on("error", () => {}).end(how.input);
  return finished;
}

export async function reportOf([command, ...args]: readonly string[], how: How & { input?: string } = {}) {
  const { status, stdout } = await rankscope([command, "--json", ...args], how);
  return { status, ...JSON.parse(stdout) };
}
