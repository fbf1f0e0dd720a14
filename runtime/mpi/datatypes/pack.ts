import type { Buffer, Data } from "../buffers/buffer";
import { bytesOf, elementBytes, isData } from "../buffers/bytes";
import type { Region } from "../buffers/region";
import { regionOf } from "../buffers/resolve";
import { badArgument, between, COUNT, integer } from "../core/arguments";
import { local, noted, traced } from "../core/calls";
import { counted, STATE } from "../core/described";
import { mpiError } from "../core/errors";
import { run } from "../core/run";
import { type Datatype, typeOf } from "./datatype";

/** MPI_Get_address: the address of element `index` of `data`, in bytes from BOTTOM. */
export function getAddress(data: Data, index = 0): number {
  return traced(local("getAddress", "MPI_Get_address"), () => {
    if (!isData(data)) throw badArgument("MPI_ERR_BUFFER", "data", data, "only typed memory has an address");
    const unit = elementBytes(data);
    const offset = integer(index, "index", between(0, data.byteLength / unit)) * unit;
    return noted({ index }, run.addresses.addressOf(data) + offset);
  });
}

/** MPI_Pack: copies `input`, without its holes, into `packed` at `position`. Returns the position after it. */
export function pack(input: Buffer, packed: Uint8Array, position: number): number {
  return traced(local("pack", "MPI_Pack"), () => {
    const region = regionOf(input, "the input", "read");
    region.packInto(placeFor(region, packed, position));
    return advanced(region, position);
  });
}

/** MPI_Unpack: fills `output` from `packed` at `position`. Returns the position after what it has read. */
export function unpack(packed: Uint8Array, position: number, output: Buffer): number {
  return traced(local("unpack", "MPI_Unpack"), () => {
    const region = regionOf(output, "the output", "write");
    region.unpack(placeFor(region, packed, position));
    return advanced(region, position);
  });
}

/** MPI_Pack_size: the bytes that `pack` needs for `count` items of `type`. */
export function packSize(count: number, type: Datatype): number {
  return traced(local("packSize", "MPI_Pack_size"), () => {
    const { map, label } = typeOf(type, "type");
    return noted({ count, type: label }, integer(count, "count", COUNT) * map.size);
  });
}

function placeFor(region: Region, packed: unknown, position: number): Uint8Array {
  if (!isData(packed) || elementBytes(packed) > 1) {
    throw badArgument("MPI_ERR_BUFFER", "packed", packed, "it must be a Uint8Array");
  }
  const bytes = bytesOf(packed);
  const left = bytes.length - integer(position, "position", between(0, bytes.length));
  if (region.size <= left) return bytes.subarray(position, position + region.size);
  const needs = `${region.count} × ${region.type[STATE].label} take ${counted(region.size, "byte")}`;
  throw mpiError("MPI_ERR_TRUNCATE", `${needs}, but packed has only ${left} from position ${position}`, {
    rule: "invalid-buffer",
    help: "size the packed array with packSize(), and unpack the same items that were packed.",
  });
}

function advanced({ count, type, size }: Region, position: number): number {
  return noted({ count, type: type[STATE].label, position }, position + size);
}
