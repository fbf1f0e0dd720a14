import { createHash } from "node:crypto";
import { realpathSync } from "node:fs";
import { basename } from "node:path";
import { parse } from "acorn";
import { splitLines, unreadable } from "../support/text-file";
import { bundle } from "./bundle";
import { findCalls } from "./call-sites";
import { restoreClassNames } from "./class-names";
import { CompileError } from "./compile-error";
import { findClassMethods, watchPromises } from "./failure-facts";
import { wrapModule } from "./module-function";
import { Patch } from "./patch";
import type { Program } from "./program";

/** Throws a LaunchError for a file that cannot be read, and its subclass CompileError for one that does not compile. */
export async function compileProgram(path: string, { debug = false }: { debug?: boolean } = {}): Promise<Program> {
  let entry: string;
  try {
    entry = realpathSync.native(path);
  } catch (error) {
    throw unreadable(path, error);
  }
  const bundled = await bundle(entry);
  const { code, texts, strict } = bundled;
  const patch = new Patch(bundled);
  let tree: ReturnType<typeof parse>;
  try {
    tree = parse(code, { ecmaVersion: "latest", sourceType: "module" });
  } catch (error) {
    // What esbuild lets through, such as a malformed regular expression.
    const { message, pos } = error as SyntaxError & { pos: number };
    const site = patch.origin(pos) ?? { file: entry, line: 1, column: 1 };
    const text = splitLines(texts.get(site.file) ?? "")[site.line - 1] ?? "";
    throw new CompileError([{ message: message.replace(/ \(\d+:\d+\)$/, ""), place: { ...site, text, length: 1 } }]);
  }
  if (code.startsWith("#!")) patch.blank(0, code.indexOf("\n"));

  const [header, footer] = wrapModule(tree, patch, { entry, strict, debug });
  restoreClassNames(tree, patch, texts);
  const isUsers = (file: string): boolean => texts.has(file);
  // A debugger would stop in inserted code, so it gets none.
  const promises = debug ? [] : watchPromises(tree, patch, isUsers);
  const calls = findCalls(tree, code, patch, isUsers, !debug);
  const digest = digestOf([...texts.values()]);
  return {
    entry,
    ...patch.apply(header, footer),
    url: `rankscope:program/${digest}/${encodeURIComponent(basename(entry))}`,
    sources: Object.fromEntries([...texts].filter(([file]) => file === entry || /\.[cm]?[jt]sx?$/i.test(file))),
    digest,
    files: [...texts.keys()],
    calls,
    promises,
    classMethods: findClassMethods(tree, patch, isUsers),
  };
}

/** Replay tokens carry it from machine to machine, so neither names nor line ends count. */
function digestOf(texts: readonly string[]): string {
  const plain = texts.map((text) => splitLines(text).join("\n")).sort();
  return createHash("sha256").update(JSON.stringify(plain)).digest("hex").slice(0, 12);
}
