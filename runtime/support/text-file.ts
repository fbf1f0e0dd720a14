// Text files as people save them.
import { readFileSync } from "node:fs";
import { LaunchError } from "./launch-error";

const CAUSES: Record<string, string> = {
  ENOENT: "there is no such file",
  ENOTDIR: "there is no such file",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
  EPERM: "permission is denied",
  ELOOP: "its symbolic links form a loop",
};

export function unreadable(path: string, error: unknown): LaunchError {
  const { code = "", message } = error as NodeJS.ErrnoException;
  return new LaunchError(`cannot read ${path}: ${CAUSES[code] ?? message}`);
}

export interface DecodedText {
  text: string;
  /** False when some bytes were not UTF-8, and stand as U+FFFD in `text`. */
  exact: boolean;
}

/** Reads UTF-8 or UTF-16, and drops byte-order marks. Line ends stay as they are. */
export function readText(path: string): DecodedText {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw unreadable(path, error);
  }
  const encoding = encodingOf(bytes);
  if (encoding === "utf-32") throw new LaunchError(`cannot read ${path}: it is in UTF-32; save it as UTF-8`);
  const text = new TextDecoder(encoding).decode(bytes).replace(/^\uFEFF+/, "");
  const exact = encoding !== "utf-8" || !text.includes("\uFFFD") || Buffer.from(bytes.toString()).equals(bytes);
  return { text, exact };
}

/** For a text that is not `exact`. */
export function notUtf8(path: string, text: string): LaunchError {
  const line = splitLines(text).findIndex((candidate) => candidate.includes("\uFFFD")) + 1;
  return new LaunchError(`${path}:${line}: this line is not in UTF-8; save the file as UTF-8`);
}

export function splitLines(text: string): string[] {
  return text.split(/\r\n?|\n/);
}

function encodingOf([a, b, c, d]: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" | "utf-32" {
  if ((a === 0 && b === 0) || (c === 0 && d === 0)) return "utf-32";
  // Without a mark, UTF-16 shows by the zero byte of its first character, which is ASCII in any program.
  if ((a === 0xff && b === 0xfe) || b === 0) return "utf-16le";
  return (a === 0xfe && b === 0xff) || a === 0 ? "utf-16be" : "utf-8";
}
