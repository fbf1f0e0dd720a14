// Calls that the engine's short path records and starts, without the library's general steps. These functions throw
// for no mistake in the arguments: they leave such a call, untouched, to the general path.
import { BLOCKING, ENTERS, LEAVES, type ShortCall, type ShortPath, type Transfer } from "../../engine/engine";
import { ANY, type Site } from "../../trace/events";
import type { Region } from "../buffers/region";
import { type Access, regionOf } from "../buffers/resolve";
import { returnStaging, takeStaging } from "../buffers/staging-buffers";
import type { CommState } from "../communicators/comm-state";
import { ANY_SOURCE, ANY_TAG, TAG_UB } from "../constants";
import type { Call } from "../core/calls";
import { run } from "../core/run";

export const WHOLE_CALL = BLOCKING | ENTERS | LEAVES;

/** Null unless the call is valid and has a peer, and `enter` and `leave` would have nothing to do but record. */
export function shortCall(
  call: Call,
  site: Site | null,
  flags: number,
  comm: CommState,
  receiving: boolean,
  rank: number,
  withTag: number,
): ShortCall | null {
  if (run.reducing || run.mayBeFinalized || run.onEnter !== null || run.freedReceives.length > 0) return null;
  if (!comm.isReady || comm.isFreed || typeof rank !== "number" || typeof withTag !== "number") return null;
  const anySource = receiving && rank === ANY_SOURCE;
  const anyTag = receiving && withTag === ANY_TAG;
  if (!anySource && (rank >>> 0 !== rank || rank >= comm.peers)) return null;
  if (!anyTag && (withTag >>> 0 !== withTag || withTag > TAG_UB)) return null;
  const peer = anySource ? ANY : rank;
  const tag = anyTag ? ANY : withTag;
  return { name: call.name, site, flags, comm: comm.handle, context: comm.context, peer, tag };
}

/** Null unless the buffer is valid, its type is in the trace, and no pending request stands in its way. */
export function freeRegion(buffer: unknown, access: Access): Region | null {
  let region: Region;
  try {
    region = regionOf(buffer, "", access);
  } catch {
    return null;
  }
  const { claims } = run;
  const isFree = claims.count === 0 || claims.overlapping([region], access === "write") === null;
  return isFree && region.map.handle >= 0 ? region : null;
}

/** Null where nothing has been done. */
export function sendShort(path: ShortPath, call: ShortCall, region: Region): Transfer | null {
  const { view, size, map, count, kind } = region;
  if (size > run.eagerBytes || size > path.maxBytes) return null;
  if (view !== null) return path.send(call, map.handle, count, kind, view, null);
  const packed = takeStaging(size);
  region.packInto(packed);
  const sent = path.send(call, map.handle, count, kind, packed, null);
  returnStaging(packed);
  return sent;
}
