// Blocking calls that the engine's short path can make whole, without the library's general steps. These functions
// throw for no mistake in the arguments: they leave such a call, untouched, to the general path.
import type { ShortCall, ShortPath } from "../../engine/engine";
import { ANY, type Site } from "../../trace/events";
import type { Region } from "../buffers/region";
import { type Access, regionOf } from "../buffers/resolve";
import type { CommState } from "../communicators/comm-state";
import { ANY_SOURCE, ANY_TAG, TAG_UB } from "../constants";
import type { Call } from "../core/calls";
import { run } from "../core/run";

/** Null unless the call is valid and has a peer, and `enter` and `leave` would have nothing to do but record. */
export function shortCall(
  call: Call,
  site: Site | null,
  comm: CommState,
  receiving: boolean,
  rank: number,
  withTag: number,
  type: number,
  count: number,
): ShortCall | null {
  if (run.reducing || run.mayBeFinalized || run.onEnter !== null || run.freedReceives.length > 0) return null;
  if (!comm.isReady || comm.isFreed || typeof rank !== "number" || typeof withTag !== "number") return null;
  const anySource = receiving && rank === ANY_SOURCE;
  const anyTag = receiving && withTag === ANY_TAG;
  if (!anySource && (rank >>> 0 !== rank || rank >= comm.peers)) return null;
  if (!anyTag && (withTag >>> 0 !== withTag || withTag > TAG_UB)) return null;
  const peer = anySource ? ANY : rank;
  const tag = anyTag ? ANY : withTag;
  return { name: call.name, site, blocking: true, comm: comm.handle, context: comm.context, peer, tag, type, count };
}

/** Null unless the buffer is valid, lies in one piece, and has nothing to do with a pending request. */
export function plainRegion(buffer: unknown, access: Access): (Region & { view: Uint8Array }) | null {
  let region: Region;
  try {
    region = regionOf(buffer, "", access);
  } catch {
    return null;
  }
  if (region.view === null || region.map.handle < 0) return null;
  const isFree = run.claims.count === 0 || run.claims.overlapping([region], access === "write") === null;
  return isFree ? (region as Region & { view: Uint8Array }) : null;
}

/** False where nothing has been done. */
export function sendShort(
  path: ShortPath,
  call: Call,
  site: Site | null,
  comm: CommState,
  buffer: unknown,
  dest: number,
  tag: number,
): boolean {
  const region = plainRegion(buffer, "read");
  if (region === null || region.size > run.eagerBytes) return false;
  const short = shortCall(call, site, comm, false, dest, tag, region.map.handle, region.count);
  return short !== null && path.send(short, region.view, region.kind, null) !== null;
}
