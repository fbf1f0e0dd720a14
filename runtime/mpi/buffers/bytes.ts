import { types } from "node:util";
import { zlib } from "../core/builtins";
import type { Data } from "./buffer";

export const NO_BYTES: Uint8Array = new Uint8Array(0);

export function isData(value: unknown): value is Data {
  return ArrayBuffer.isView(value) || (value !== null && types.isAnyArrayBuffer(value));
}

export function bytesOf(data: Data): Uint8Array {
  // No view can be made of an ArrayBuffer that has been transferred away.
  if (data.byteLength === 0) return NO_BYTES;
  return ArrayBuffer.isView(data)
    ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength)
    : new Uint8Array(data);
}

export function dataViewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function elementBytes(data: Data): number {
  return (data as Partial<Uint8Array>).BYTES_PER_ELEMENT ?? 1;
}

const SLAB_BYTES = 1 << 15;
const SLAB_PIECE_BYTES = SLAB_BYTES / 16;
let slab = new ArrayBuffer(0);
let slabUsed = 0;

/** Bytes for the library's own use, aligned for any element. Short ones share a slab: a new ArrayBuffer is slow. */
export function scratch(length: number): Uint8Array {
  if (length > SLAB_PIECE_BYTES) return new Uint8Array(length);
  if (slabUsed + length > slab.byteLength) {
    slab = new ArrayBuffer(SLAB_BYTES);
    slabUsed = 0;
  }
  const bytes = new Uint8Array(slab, slabUsed, length);
  slabUsed += (length + 7) & ~7;
  return bytes;
}

/** Cuts `bytes` into consecutive pieces. */
export function cut(bytes: Uint8Array, lengths: readonly number[]): Uint8Array[] {
  let end = 0;
  return lengths.map((length) => {
    end += length;
    return bytes.subarray(end - length, end);
  });
}

export function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}

const NATIVE_CHECKSUM_BYTES = 128;

export function checksum(bytes: Uint8Array, seed: number): number {
  // zlib has crc32 from Node 20.15.
  if (bytes.length >= NATIVE_CHECKSUM_BYTES && "crc32" in zlib()) return zlib().crc32(bytes, seed >>> 0) | 0;
  let hash = seed;
  for (let i = 0; i < bytes.length; i++) {
    hash = Math.imul(hash ^ bytes[i], 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash;
}
