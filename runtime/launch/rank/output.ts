// Sends all that a program prints through the trace. A blocked rank never reaches its event loop, which the usual
// streams of a worker need.
import { Console } from "node:console";
import fs from "node:fs";
import { Writable } from "node:stream";
import type { Recorder } from "../../trace/recorder";
import { OutputEncoder } from "../../trace-files/output-notes";

type StreamName = "stdout" | "stderr";

const STREAM_OF_FILE = new Map<unknown, StreamName>([
  [1, "stdout"],
  [2, "stderr"],
  ["/dev/stdout", "stdout"],
  ["/dev/stderr", "stderr"],
]);

let current: Recorder | null = null;
let encoders: Record<StreamName, OutputEncoder>;

/** A new one for each run that uses one, since it keeps counters and indentation. */
let runsConsole: unknown;

const CONSOLE: PropertyDescriptor = {
  get(): unknown {
    runsConsole ??= makeConsole();
    return runsConsole;
  },
  set(replacement: unknown): void {
    runsConsole = replacement;
  },
  configurable: true,
};

function print(stream: StreamName, data: string | Uint8Array): void {
  for (const note of encoders[stream].notesOf(data)) current?.note(note);
}

export function installOutput(recorder: Recorder): void {
  if (!current) redirect();
  current = recorder;
  encoders = { stdout: new OutputEncoder("stdout"), stderr: new OutputEncoder("stderr") };
  runsConsole = undefined;
  Object.defineProperty(globalThis, "console", CONSOLE);
}

function makeConsole(): Console {
  const sink = (stream: StreamName): Writable =>
    ({ write: (text: string) => print(stream, text) }) as unknown as Writable;
  const made = new Console({ stdout: sink("stdout"), stderr: sink("stderr"), ignoreErrors: false, colorMode: false });
  return Object.assign(made, { Console });
}

function redirect(): void {
  for (const [fd, name] of [
    [1, "stdout"],
    [2, "stderr"],
  ] as const) {
    const stream = new Writable({
      decodeStrings: false,
      write(chunk: string | Buffer, encoding, done): void {
        print(name, typeof chunk === "string" && encoding !== "utf8" ? Buffer.from(chunk, encoding) : chunk);
        done();
      },
    });
    Object.defineProperty(process, name, { value: Object.assign(stream, { fd, isTTY: false }), configurable: true });
  }

  for (const name of ["writeSync", "writeFileSync", "appendFileSync"] as const) {
    const original = fs[name] as (...args: unknown[]) => unknown;
    const redirected = (file: unknown, data: string | NodeJS.ArrayBufferView, ...rest: unknown[]): unknown => {
      const stream = STREAM_OF_FILE.get(file);
      if (!stream) return original(file, data, ...rest);
      const bytes = bytesOf(data, rest);
      print(stream, bytes);
      return name === "writeSync" ? bytes.length : undefined;
    };
    Object.assign(fs, { [name]: redirected });
  }
}

/** `rest` is what follows the data in a call of `fs`: an encoding, an offset and a length, or an object with these. */
function bytesOf(data: string | NodeJS.ArrayBufferView, rest: unknown[]): Uint8Array {
  const options = Object(rest[0]) as { encoding?: BufferEncoding; offset?: number; length?: number };
  if (typeof data === "string") {
    const encoding = rest.find((each) => typeof each === "string") as BufferEncoding | undefined;
    return Buffer.from(data, encoding ?? options.encoding ?? "utf8");
  }
  const given = typeof rest[0] === "object" ? [options.offset, options.length] : rest;
  const [from = 0, length = data.byteLength] = given.map((each) => (typeof each === "number" ? each : undefined));
  return new Uint8Array(data.buffer, data.byteOffset, data.byteLength).subarray(from, from + length);
}
