// Starts a bundle from the bytecode that an earlier start has left, which spares each rank parsing the runtime.
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Script } from "node:vm";
import { threadId } from "node:worker_threads";
import { crc32 } from "node:zlib";

/** From the build: the bundle's name, and a hash of its text. V8 itself compares only the length. */
declare const BUNDLE: string;
declare const BUNDLE_HASH: string;

/** A file starts with a checksum, since V8 does not verify bytecode, and crashes on a damaged one. */
const CHECKSUM_BYTES = 8;
/** A debug session ends by killing its process, so it saves once it is under way. */
const SESSION_SAVE_MS = 1000;

const filename = join(__dirname, `${BUNDLE}.bundle.js`);
const folder = join(__dirname, "bytecode");
const cache = join(folder, [BUNDLE, BUNDLE_HASH, process.version, process.versions.v8, process.arch].join("-"));

function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    // An installation that cannot be written to, or a Node without crc32 (before 20.15), only starts more slowly.
    return undefined;
  }
}

function load(): Buffer | undefined {
  const bytes = readFileSync(cache);
  const bytecode = bytes.subarray(CHECKSUM_BYTES);
  return bytecode.length > 0 && bytes.readUInt32LE() === crc32(bytecode) ? bytecode : undefined;
}

function save(): void {
  const bytecode = script.createCachedData();
  const checksum = Buffer.alloc(CHECKSUM_BYTES);
  checksum.writeUInt32LE(crc32(bytecode));
  mkdirSync(folder, { recursive: true });
  const part = `${cache}.${process.pid}`;
  try {
    writeFileSync(part, Buffer.concat([checksum, bytecode]));
    renameSync(part, cache);
  } finally {
    rmSync(part, { force: true });
  }
}

const cachedData = attempt(load);
const script = new Script(readFileSync(filename, "latin1"), { filename, cachedData });
// A script from bytecode cannot import by itself.
script.runInThisContext()(require, filename, __dirname, (url: string) => import(url));

const isMissing = !cachedData || script.cachedDataRejected;
// Bytecode covers what has run. The first rank saves it for all, before the program can change anything.
if (isMissing && threadId === 1) attempt(save);
if (isMissing && threadId === 0 && process.argv[2] === "run") process.once("exit", () => attempt(save));
if (isMissing && BUNDLE === "session") setTimeout(() => attempt(save), SESSION_SAVE_MS).unref();
