// Finds and runs the installed compilers and other tools. No shell is involved.
import { execFile } from "node:child_process";
import { accessSync, constants, statSync } from "node:fs";
import { delimiter, resolve } from "node:path";
import { LaunchError } from "../../support/launch-error";

/** Splits at spaces. Quotes keep words together; nothing else is special. `label` is what the user called the text. */
export function splitWords(text: string, label: string): string[] {
  const word = /(?:"[^"]*"|'[^']*'|[^\s"'])+/g;
  if (text.replace(word, "").trim() !== "") throw new LaunchError(`${label} has a quote that is not closed: ${text}`);
  return (text.match(word) ?? []).map((found) => found.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));
}

export function isRunnable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Every command of this name, in the order of the PATH. A name with a slash is a path. */
export function findCommands(name: string, env: NodeJS.ProcessEnv): string[] {
  const folders = name.includes("/") ? ["."] : (env.PATH ?? "").split(delimiter).filter((folder) => folder !== "");
  return folders.map((folder) => resolve(folder, name)).filter(isRunnable);
}

export interface ToolResult {
  ok: boolean;
  stdout: string;
  stderr: string;
}

/** Never rejects. The tool speaks English, since its messages are parsed. */
export function runTool(
  [path, ...args]: readonly string[],
  { env, cwd }: { env: NodeJS.ProcessEnv; cwd?: string },
): Promise<ToolResult> {
  return new Promise((done) => {
    const options = { cwd, env: { ...env, LANGUAGE: "en", LC_MESSAGES: "C" }, maxBuffer: 1 << 28 };
    const child = execFile(path, args, options, (error, stdout, stderr) =>
      done({ ok: !error, stdout, stderr: stderr || (typeof error?.code === "string" ? error.message : "") }),
    );
    child.stdin?.end();
  });
}

/** The first lines of what a tool said, indented, to follow a message. */
export function quoted(text: string, lines = 12): string {
  const said = text.split("\n").filter((line) => /\w/.test(line));
  return ["", ...said.slice(0, lines)].join("\n  ");
}

/** Null removes a variable. */
export type EnvironmentChanges = Readonly<Record<string, string | null>>;

export function environmentWith(changes: EnvironmentChanges | undefined): NodeJS.ProcessEnv {
  const entries = Object.entries({ ...process.env, ...changes });
  return Object.fromEntries(entries.filter(([, value]) => value !== null)) as NodeJS.ProcessEnv;
}
