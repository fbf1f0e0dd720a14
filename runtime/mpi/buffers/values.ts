// JavaScript values as bytes, for the Value calls.
import { inspect } from "node:util";
import type { Deserializer } from "node:v8";
import { basicHandle } from "../../trace/basic-types";
import { PREVIEW_BYTES } from "../../trace/events";
import { v8 } from "../core/builtins";
import { type MPIError, mpiError } from "../core/errors";
import { run } from "../core/run";
import { bytesOf, NO_BYTES, scratch } from "./bytes";
import { isPlain, plainText } from "./plain-values";
import { checkLength } from "./resolve";

/** The basic type of a serialised value's bytes. */
export const VALUE_TYPE = basicHandle("VALUE");

export function uncloneable(what: string, error: unknown): MPIError {
  const help = "pass plain data: primitives, arrays, objects, Maps, Sets, Dates and typed arrays, but no functions.";
  return mpiError("MPI_ERR_ARG", `${what} cannot be copied: ${(error as Error).message}`, { help });
}

/** Marks a value in JSON. No text in UTF-8 starts with this byte, and V8's own form starts with 255. */
const JSON_MARK = 254;
const encoder = new TextEncoder();
const decoder = new TextDecoder();

export function serialize(value: unknown): Uint8Array {
  if (!isPlain(value)) return serializeAny(value);
  const json = jsonOf(value);
  return writeJson(json, scratch(Buffer.byteLength(json)));
}

const shortPayload = new Uint8Array(new ArrayBuffer(4096));

/** Null for a value that is long or not plain. The bytes last until the next call. */
export function serializeShort(value: unknown): Uint8Array | null {
  const json = isPlain(value) ? jsonOf(value) : null;
  return json !== null && 3 * json.length <= shortPayload.length ? writeJson(json, shortPayload) : null;
}

/** With room for the mark. */
function jsonOf(value: unknown): string {
  return ` ${JSON.stringify(value)}`;
}

function writeJson(json: string, room: Uint8Array): Uint8Array {
  const { written } = encoder.encodeInto(json, room);
  room[0] = JSON_MARK;
  return room.subarray(0, written);
}

function serializeAny(value: unknown): Uint8Array {
  let bytes: Uint8Array;
  try {
    bytes = bytesOf(v8().serialize(value));
  } catch (error) {
    throw uncloneable("the value", error);
  }
  checkLength(bytes.length, "the serialised value");
  return bytes;
}

type Reader = Deserializer & { _readHostObject(): ArrayBufferView };

/** Node's own makes typed arrays that lie in the message, whose `buffer` would surprise a program. */
function readOwnView(this: Reader): ArrayBufferView {
  const view = (v8().DefaultDeserializer.prototype as Reader)._readHostObject.call(this);
  const { buffer } = bytesOf(view).slice();
  return Buffer.isBuffer(view)
    ? Buffer.from(buffer)
    : new (view.constructor as new (buffer: ArrayBuffer) => ArrayBufferView)(buffer);
}

export function deserialize(bytes: Uint8Array): unknown {
  const value = bytes[0] === JSON_MARK ? JSON.parse(decoder.decode(bytes.subarray(1))) : deserializeAny(bytes);
  if (typeof value === "object") run.hasCopiedObjects = true;
  return value;
}

function deserializeAny(bytes: Uint8Array): unknown {
  const reader = new (v8().DefaultDeserializer)(bytes) as Reader;
  reader._readHostObject = readOwnView;
  reader.readHeader();
  return reader.readValue();
}

const PREVIEW_STYLE = {
  depth: 2,
  maxArrayLength: 16,
  maxStringLength: PREVIEW_BYTES,
  breakLength: Infinity,
  compact: true,
};

/** The start of the value's text, cut between characters. Empty where nothing will read it. */
export function previewOf(value: unknown): Uint8Array {
  if (!run.recorder.isKept) return NO_BYTES;
  const text = isPlain(value) ? plainText(value) : inspect(value, PREVIEW_STYLE);
  const preview = scratch(PREVIEW_BYTES);
  return preview.subarray(0, encoder.encodeInto(text, preview).written);
}
