// Decides which collectives go through a shared block, and where their data lies in it. Members that pass matching
// arguments all decide alike. Others never meet, and wait until the checks have named the mismatch.
import type { Collective, Reducer } from "../../collective";
import { mix } from "../hash";
import type { Link } from "./schedule";
import { VECTOR_BYTES } from "./vector-kernels";

/** Beyond this, trees of messages need less memory. */
const MAX_BLOCK_BYTES = 1 << 29;
/** A long reduction goes in rounds of this many bytes a rank, so that its blocks stay in the cache. */
const ROUND_BYTES = 1 << 18;
/** A single receiver is better served by a message, which it can copy out while the root still copies in. */
const MIN_BROADCAST_RANKS = 3;

/** One rank's part. Places are in bytes from the start of the block's data. */
export interface SharedLayout {
  readonly bytes: number;
  /** A hash of the lengths. */
  readonly shape: number;
  readonly inputs: readonly Uint8Array[];
  readonly inputsAt: readonly number[];
  readonly outputs: readonly Uint8Array[];
  readonly outputsAt: readonly number[];
  /** For a broadcast, whose receivers wait for the root alone; else -1. */
  readonly root: number;
  /** Combines the ranks' parts, which are `partBytes` long, into the first. */
  readonly reducer: Reducer | null;
  readonly partBytes: number;
  /** The next round, which has a block of its own. */
  readonly next: (() => SharedLayout) | null;
}

export interface Member extends Pick<Link, "eagerLimit" | "direct"> {
  readonly me: number;
  /** At least 2. */
  readonly size: number;
}

const BARRIER: SharedLayout = {
  bytes: 0,
  shape: 0,
  inputs: [],
  inputsAt: [],
  outputs: [],
  outputsAt: [],
  root: -1,
  reducer: null,
  partBytes: 0,
  next: null,
};

/** Null for a collective that is made of messages. */
export function sharedLayoutOf(call: Collective, member: Member): SharedLayout | null {
  const layout = layoutOf(call, member);
  return layout && layout.bytes <= MAX_BLOCK_BYTES ? layout : null;
}

/** A rank that only sends a short block must not wait, so short rooted collectives are buffered messages. */
function layoutOf(call: Collective, member: Member): SharedLayout | null {
  const { me, size, eagerLimit } = member;
  switch (call.kind) {
    case "barrier":
      return BARRIER;
    case "bcast":
      return call.data && call.data.length > eagerLimit && size >= MIN_BROADCAST_RANKS
        ? broadcast(call.data, call.root, me)
        : null;
    case "allgather":
      return call.send.length === call.recv[me].length ? allgather(call.send, call.recv, me) : null;
    case "alltoall":
      return call.uniform && call.send[0].length === call.recv[0].length ? alltoall(call.send, call.recv, me) : null;
    case "allreduce":
      return reduction(call, call.recv, 0, member);
    case "reduce":
      if (!call.send || call.send.length <= eagerLimit) return null;
      return reduction({ send: call.send, reducer: call.reducer }, me === call.root ? call.recv : null, 0, member);
    case "reduce-scatter": {
      const before = call.blockBytes.slice(0, me).reduce((sum, bytes) => sum + bytes, 0);
      return reduction(call, call.recv, before, member);
    }
    default:
      return null;
  }
}

function broadcast(data: Uint8Array, root: number, me: number): SharedLayout {
  const part = me === root ? { inputs: [data], inputsAt: [0] } : { outputs: [data], outputsAt: [0] };
  return { ...BARRIER, bytes: data.length, root, ...part };
}

function allgather(send: Uint8Array, recv: readonly Uint8Array[], me: number): SharedLayout {
  let bytes = 0;
  let shape = 0;
  const outputsAt = recv.map(({ length }) => {
    shape = mix(shape, length);
    bytes += length;
    return bytes - length;
  });
  return { ...BARRIER, bytes, shape, inputs: [send], inputsAt: [outputsAt[me]], outputs: recv, outputsAt };
}

/** A matrix with a row for each receiver, so that adjacent receive blocks are one copy. */
function alltoall(send: readonly Uint8Array[], recv: readonly Uint8Array[], me: number): SharedLayout {
  const { length } = send[0];
  const rowBytes = length * send.length;
  const [first] = recv;
  const adjacent = recv.every(
    (block, i) => block.buffer === first.buffer && block.byteOffset === first.byteOffset + i * length,
  );
  const outputs = adjacent ? [new Uint8Array(first.buffer, first.byteOffset, rowBytes)] : recv;
  return {
    ...BARRIER,
    bytes: rowBytes * send.length,
    inputs: send,
    inputsAt: send.map((_, peer) => peer * rowBytes + me * length),
    outputs,
    outputsAt: outputs.map((_, peer) => me * rowBytes + peer * length),
  };
}

/** Any rank may combine any part of the data, so a user's function, which may differ by rank, does not qualify. */
function reduction(
  { send, reducer }: { send: Uint8Array; reducer: Reducer },
  recv: Uint8Array | null,
  recvAt: number,
  { me, size, direct }: Member,
): SharedLayout | null {
  if (!reducer.predefined) return null;
  const roundBytes = direct ? Number.POSITIVE_INFINITY : ROUND_BYTES;
  const roundFrom = (from: number): SharedLayout => {
    const to = Math.min(send.length, from + roundBytes);
    const stride = padded(to - from);
    const output = recv && piece(recv, Math.max(0, from - recvAt), Math.max(0, to - recvAt));
    return {
      bytes: size * stride,
      shape: mix(send.length, from),
      inputs: [piece(send, from, to)],
      inputsAt: [me * stride],
      outputs: output && output.length > 0 ? [output] : [],
      outputsAt: [Math.max(0, recvAt - from)],
      root: -1,
      reducer,
      partBytes: to - from,
      next: to < send.length ? () => roundFrom(to) : null,
    };
  };
  return roundFrom(0);
}

function piece(bytes: Uint8Array, from: number, to: number): Uint8Array {
  return from === 0 && to >= bytes.length ? bytes : bytes.subarray(from, to);
}

export function padded(bytes: number): number {
  return VECTOR_BYTES * Math.ceil(bytes / VECTOR_BYTES);
}
