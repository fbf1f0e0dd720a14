// Sends all that a program prints through the trace. A blocked rank never reaches its event loop, which the usual
// streams of a worker need.
import { Console } from "node:console";
import fs from "node:fs";
import { Writable } from "node:stream";
import { StringDecoder } from "node:string_decoder";
import type { Recorder } from "../../trace/recorder";

type StreamName = "stdout" | "stderr";

const STREAM_OF_FILE = new Map<unknown, StreamName>([
  [1, "stdout"],
  [2, "stderr"],
  ["/dev/stdout", "stdout"],
  ["/dev/stderr", "stderr"],
]);

let current: Recorder | null = null;
const decoders = { stdout: new StringDecoder(), stderr: new StringDecoder() };

function print(stream: StreamName, data: string | NodeJS.ArrayBufferView): void {
  const text = typeof data === "string" ? data : decoders[stream].write(data);
  if (text !== "") current?.note({ kind: "output", stream, text });
}

export function installOutput(recorder: Recorder): void {
  if (!current) redirect();
  current = recorder;
  // A new console for each run that uses one, since it keeps counters and indentation.
  let console: unknown;
  const get = (): unknown => {
    console ??= makeConsole();
    return console;
  };
  const set = (replacement: unknown): void => {
    console = replacement;
  };
  Object.defineProperty(globalThis, "console", { get, set, configurable: true });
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
      write(chunk: string | Buffer, _encoding, done): void {
        print(name, chunk);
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
      const whole =
        typeof data === "string" ? Buffer.from(data) : Buffer.from(data.buffer, data.byteOffset, data.byteLength);
      const [from = 0, length = whole.length] =
        typeof data !== "string" && typeof rest[0] === "number" ? (rest as number[]) : [];
      const bytes = whole.subarray(from, from + length);
      print(stream, bytes);
      return name === "writeSync" ? bytes.length : undefined;
    };
    Object.assign(fs, { [name]: redirected });
  }
}
