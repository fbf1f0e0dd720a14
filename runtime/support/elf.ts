// Reads the few facts about an executable or a library that decide whether and how it can be traced.
import { closeSync, openSync, readFileSync, readSync } from "node:fs";
import { languageOf } from "./languages";

export interface ElfFile {
  /** False for a static executable. */
  dynamic: boolean;
  /** It has line numbers, or names a separate file that may. */
  lines: "yes" | "elsewhere" | "no";
  stripped: boolean;
}

/** Null for anything but a 64-bit little-endian ELF file. */
export function readElf(path: string): ElfFile | null {
  let fd: number | undefined;
  const read = (offset: number, length: number): Buffer => {
    const bytes = Buffer.alloc(Math.min(length, 1 << 24));
    return bytes.subarray(0, readSync(fd as number, bytes, 0, bytes.length, offset));
  };
  try {
    fd = openSync(path, "r");
    const head = read(0, 64);
    if (head.toString("latin1", 0, 6) !== "\x7fELF\x02\x01") return null;
    const entry = read(Number(head.readBigUInt64LE(0x28)) + head.readUInt16LE(0x3e) * head.readUInt16LE(0x3a), 64);
    const names = read(Number(entry.readBigUInt64LE(0x18)), Number(entry.readBigUInt64LE(0x20))).toString("latin1");
    const has = (section: string): boolean => names.includes(`${section}\0`);
    const segments = read(Number(head.readBigUInt64LE(0x20)), head.readUInt16LE(0x38) * 56);
    const INTERPRETER = 3;
    let dynamic = false;
    for (let at = 0; at < segments.length; at += 56) dynamic ||= segments.readUInt32LE(at) === INTERPRETER;
    const lines = has("debug_line") ? "yes" : has(".gnu_debuglink") ? "elsewhere" : "no";
    return { dynamic, lines, stripped: !has(".symtab") };
  } catch {
    return null;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** The first bytes of an executable for Linux, macOS or Windows. */
const EXECUTABLE = /^(7f454c46|c[ef]faedfe|cafebabe|4d5a)/;

/** A script that starts one, and is no JavaScript. */
const SCRIPT = /^#!(?!.*(node|tsx|deno|bun|rankscope))/;

export function isExecutable(path: string): boolean {
  if (languageOf(path) !== null) return false;
  let fd: number | undefined;
  try {
    const start = Buffer.alloc(128);
    fd = openSync(path, "r");
    readSync(fd, start);
    return EXECUTABLE.test(start.toString("hex")) || SCRIPT.test(start.toString("latin1"));
  } catch {
    return false;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

export function linksMpi(path: string): boolean {
  return readElf(path)?.dynamic === true && readFileSync(path).includes("\0libmpi");
}
