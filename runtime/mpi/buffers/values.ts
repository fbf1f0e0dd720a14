// JavaScript values as bytes, for the Value calls.
import { inspect } from "node:util";
import type { Deserializer } from "node:v8";
import { basicHandle } from "../../trace/basic-types";
import { PREVIEW_BYTES } from "../../trace/events";
import { v8 } from "../core/builtins";
import { type MPIError, mpiError } from "../core/errors";
import { bytesOf } from "./bytes";
import { checkLength } from "./resolve";

/** The basic type of a serialised value's bytes. */
export const VALUE_TYPE = basicHandle("VALUE");

export function uncloneable(what: string, error: unknown): MPIError {
  const help = "pass plain data: primitives, arrays, objects, Maps, Sets, Dates and typed arrays, but no functions.";
  return mpiError("MPI_ERR_ARG", `${what} cannot be copied: ${(error as Error).message}`, { help });
}

export function serialize(value: unknown): Uint8Array {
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
  const reader = new (v8().DefaultDeserializer)(bytes) as Reader;
  reader._readHostObject = readOwnView;
  reader.readHeader();
  return reader.readValue();
}

const PREVIEW_STYLE = { depth: 2, maxArrayLength: 16, maxStringLength: PREVIEW_BYTES, breakLength: Infinity };
const encoder = new TextEncoder();

/** The start of the value's text, cut between characters. */
export function previewOf(value: unknown): Uint8Array {
  const preview = new Uint8Array(PREVIEW_BYTES);
  const text = typeof value === "number" ? String(value) : inspect(value, { ...PREVIEW_STYLE, compact: true });
  return preview.subarray(0, encoder.encodeInto(text, preview).written);
}
