// Starts a bundle from the bytecode that an earlier start has left, which spares each rank parsing the runtime.
import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Script } from "node:vm";
import { threadId } from "node:worker_threads";

/** From the build: the bundle's name, and a hash of its text. V8 itself compares only the length. */
declare const BUNDLE: string;
declare const BUNDLE_HASH: string;

const filename = join(__dirname, `${BUNDLE}.bundle.js`);
const folder = join(__dirname, "bytecode");
const cache = join(folder, [BUNDLE, BUNDLE_HASH, process.version, process.versions.v8, process.arch].join("-"));

function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    // An installation that cannot be written to only starts more slowly.
    return undefined;
  }
}

function save(): void {
  mkdirSync(folder, { recursive: true });
  const part = `${cache}.${process.pid}`;
  writeFileSync(part, script.createCachedData());
  renameSync(part, cache);
}

const cachedData = attempt(() => readFileSync(cache));
const script = new Script(readFileSync(filename, "latin1"), { filename, cachedData });
// A script from bytecode cannot import by itself.
script.runInThisContext()(require, filename, __dirname, (url: string) => import(url));

const isMissing = !cachedData || script.cachedDataRejected;
// Bytecode covers what has run. One rank speaks for all, before the program can disturb it.
if (isMissing && threadId === 1) attempt(save);
if (isMissing && threadId === 0 && process.argv[2] === "run") process.once("exit", () => attempt(save));
