// The memory that an operation's buffer argument stands for.
import type { Amounts, BufferAddress } from "../../trace/events";
import { rankOf } from "../../trace/lane";
import { entry } from "../../trace/layout";
import { collectiveName } from "./collectives";
import type { Datatype, Operation } from "./types";

export interface Block {
  address: number;
  type: Datatype;
  count: number;
}

/** The blocks that hold data. Where the trace does not show all of them, those that are certain. */
export function blocksOf(operation: Operation, given: BufferAddress, receives: boolean): Block[] {
  const { type, count, arguments: all, comm } = operation;
  const amounts = receives ? all?.recv : all?.send;
  // The type of a one-sided access is that at its target, which says only whether a null origin is wrong.
  const isOwnType = comm.of !== "window" || (given.address === 0 && type?.layout === null);
  if (amounts) return collectiveBlocks(operation, amounts, given, receives).filter(holdsData);
  const block = type && !all && isOwnType ? { address: given.address, type, count } : null;
  return block && holdsData(block) ? [block] : [];
}

function holdsData({ count, type }: Block): boolean {
  return count > 0 && type.size > 0 && type.basic !== "UNKNOWN";
}

/** From the first byte of the blocks to just past the last. */
export function spanOf(blocks: readonly Block[]): { start: number; end: number } {
  let start = Number.POSITIVE_INFINITY;
  let end = Number.NEGATIVE_INFINITY;
  for (let i = 0; i < blocks.length; i++) {
    const { address, type, count } = blocks[i];
    const across = (count - 1) * type.extent;
    start = Math.min(start, address + type.trueLb + Math.min(0, across));
    end = Math.max(end, address + type.trueLb + type.trueExtent + Math.max(0, across));
  }
  return { start, end };
}

function collectiveBlocks(
  part: Operation,
  { types, counts }: Amounts,
  given: BufferAddress,
  receives: boolean,
): Block[] {
  const { address, byteDispls } = given;
  const view = part.comm.views.get(rankOf(part.lane));
  const typeAt = (peer: number): Datatype => part.types?.get(entry(types, peer)) as Datatype;
  if (!view || !part.arguments || types.length === 0 || counts.length === 0) return [];
  const { reduction, flow, sources, destinations } = part.arguments;
  if (reduction !== undefined) {
    const count = receives ? entry(counts, view.rank) : counts.reduce((sum, each) => sum + each, 0);
    return [{ address, type: typeAt(0), count }];
  }
  const isByPeer = (receives ? /gather|alltoall/i : /scatter|alltoall/i).test(collectiveName(part));
  if (!isByPeer) return [{ address, type: typeAt(0), count: counts[0] }];
  const neighbours = flow === "neighbours" ? ((receives ? sources : destinations) ?? []) : null;
  if (!byteDispls && counts.length > 1) return [];
  if (!byteDispls && !neighbours) return [{ address, type: typeAt(0), count: counts[0] * view.peers.length }];
  return (neighbours ?? view.peers).flatMap((peer, i) => {
    const [type, count] = [typeAt(i), entry(counts, i)];
    const displacement = byteDispls ? byteDispls[i] : i * count * type.extent;
    return peer < 0 || !type || displacement === undefined ? [] : { address: address + displacement, type, count };
  });
}
