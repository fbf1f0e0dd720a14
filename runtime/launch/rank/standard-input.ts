// Gives a rank's thread its standard input, through process.stdin and through the usual synchronous reads. File
// descriptor 0 itself is never read: under a debugger it carries the protocol.
import fs from "node:fs";
import { Readable } from "node:stream";

/** Pieces come in order, and null marks the end. */
export interface InputSource {
  readSync(): Uint8Array | null;
  read(onPiece: (piece: Uint8Array | null) => void): void;
  /** Whether an unanswered `read` keeps the rank alive. */
  keepAlive(wanted: boolean): void;
}

export const NO_INPUT: InputSource = { readSync: () => null, read: (onPiece) => onPiece(null), keepAlive: () => {} };

let source: InputSource | null = null;
let stream: Readable | null = null;
let leftover: Uint8Array | null = null;

export function installInput(input: InputSource): void {
  if (!source) redirect();
  source = input;
  stream = null;
  leftover = null;
}

function isStdin(file: unknown): boolean {
  return file === 0 || file === "/dev/stdin";
}

function nextPiece(): Uint8Array | null {
  const piece = leftover ?? source?.readSync() ?? null;
  leftover = null;
  return piece;
}

function readAll(options?: BufferEncoding | { encoding?: BufferEncoding | null } | null): string | Buffer {
  const pieces: Uint8Array[] = [];
  for (let piece = nextPiece(); piece; piece = nextPiece()) pieces.push(piece);
  const encoding = typeof options === "string" ? options : options?.encoding;
  const all = Buffer.concat(pieces);
  return encoding ? all.toString(encoding) : all;
}

function readInto(
  buffer: NodeJS.ArrayBufferView,
  where?: number | { offset?: number; length?: number },
  most?: number,
): number {
  const { offset = 0, length = buffer.byteLength - offset } =
    typeof where === "object" ? where : { offset: where, length: most };
  const piece = nextPiece();
  if (!piece) return 0;
  const used = Math.min(piece.length, length);
  new Uint8Array(buffer.buffer, buffer.byteOffset + offset, used).set(piece.subarray(0, used));
  if (used < piece.length) leftover = piece.subarray(used);
  return used;
}

function openStream(input: InputSource): Readable {
  const opened = new Readable({
    read(): void {
      if (leftover) this.push(nextPiece());
      else input.read((piece) => this.push(piece));
    },
  });
  opened.on("pause", () => input.keepAlive(false));
  opened.on("close", () => input.keepAlive(false));
  opened.on("resume", () => input.keepAlive(true));
  return Object.assign(opened, { fd: 0, isTTY: false });
}

function redirect(): void {
  const stdin = (): Readable => {
    stream ??= openStream(source ?? NO_INPUT);
    return stream;
  };
  Object.defineProperty(process, "stdin", { get: stdin, configurable: true });
  const divert = (module: object, name: string, read: (...args: never[]) => unknown): void => {
    const original = Reflect.get(module, name) as (...args: unknown[]) => unknown;
    Reflect.set(module, name, (file: unknown, ...rest: never[]) =>
      isStdin(file) ? read(...rest) : original(file, ...rest),
    );
  };
  divert(fs, "readFileSync", readAll);
  divert(fs, "readSync", readInto);
  divert(fs, "createReadStream", stdin);
}
