// Starts a bundle from the bytecode that an earlier start has left, which spares each rank parsing the runtime.
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Script } from "node:vm";
import { crc32 } from "node:zlib";
import type { Starter } from "./starter";

/** From the build: the bundle's name, and a hash of its text. V8 itself compares only the length. */
declare const BUNDLE: string;
declare const BUNDLE_HASH: string;

// A file holds a checksum, the length of the bytecode, the bytecode, and then in JSON the work that it covers.
// V8 does not verify bytecode, and crashes on a damaged one.
const LENGTH_AT = 4;
const BYTECODE_AT = 8;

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

function load(): { bytecode: Buffer; work: string[] } | undefined {
  const bytes = readFileSync(cache);
  if (bytes.readUInt32LE() !== crc32(bytes.subarray(LENGTH_AT))) return undefined;
  const end = BYTECODE_AT + bytes.readUInt32LE(LENGTH_AT);
  return { bytecode: bytes.subarray(BYTECODE_AT, end), work: JSON.parse(bytes.toString("utf8", end)) };
}

function save(): void {
  mkdirSync(folder, { recursive: true });
  const part = `${cache}.${process.pid}`;
  try {
    // Where nothing can be written, this fails before the costly step.
    writeFileSync(part, "");
    const bytecode = script.createCachedData();
    const bytes = Buffer.concat([Buffer.alloc(BYTECODE_AT), bytecode, Buffer.from(JSON.stringify([...covered]))]);
    bytes.writeUInt32LE(bytecode.length, LENGTH_AT);
    bytes.writeUInt32LE(crc32(bytes.subarray(LENGTH_AT)));
    writeFileSync(part, bytes);
    renameSync(part, cache);
  } finally {
    rmSync(part, { force: true });
  }
}

const saved = attempt(load);
const script = new Script(readFileSync(filename, "latin1"), { filename, cachedData: saved?.bytecode });
const covered = new Set(script.cachedDataRejected ? [] : saved?.work);

const starter: Starter = {
  import: (url) => import(url),
  covers: (work) => covered.has(work),
  save(work) {
    for (const each of work) covered.add(each);
    attempt(save);
  },
};
script.runInThisContext()(require, filename, __dirname, module, starter);
