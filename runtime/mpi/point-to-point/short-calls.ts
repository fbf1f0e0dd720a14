// Calls that the engine's short path records and starts, without the library's general steps. These functions throw
// for no mistake in the arguments: they leave such a call, untouched, to the general path.
import {
  BLOCKING,
  type Context,
  ENTERS,
  LEAVES,
  type ShortCall,
  type ShortPath,
  type Transfer,
} from "../../engine/engine";
import { ANY, NULL_PEER, type Site } from "../../trace/events";
import type { Region } from "../buffers/region";
import { type Access, NO_REGION, regionOf } from "../buffers/resolve";
import { returnStaging, takeStaging } from "../buffers/staging-buffers";
import { VALUE_TYPE } from "../buffers/values";
import type { CommState } from "../communicators/comm-state";
import { ANY_SOURCE, ANY_TAG, PROC_NULL, TAG_UB } from "../constants";
import { type Call, isPlainCall } from "../core/calls";
import { run } from "../core/run";
import type { End } from "./transfers";

export const WHOLE_CALL = BLOCKING | ENTERS | LEAVES;
/** Stands for the buffer of a Value call. */
export const A_VALUE = Symbol("a value");

/** A longer array is not kept from the garbage collector, and gains little. */
const REMEMBERED_BYTES = 1 << 16;

export interface ShortMessage extends ShortCall {
  readonly region: Region;
}

/** The latest send, or receive, from one site. The next one there is written over it, and mostly has the same array. */
export class SiteCall implements ShortMessage {
  flags = 0;
  comm = 0;
  peer = 0;
  tag = 0;
  type = VALUE_TYPE;
  kind = VALUE_TYPE;
  count = -1;
  region = NO_REGION;
  /** The array of which `region` is the whole. */
  array: ArrayBufferView | null = null;

  constructor(
    readonly call: Call,
    readonly site: Site,
    readonly ids: number,
    public context: Context,
  ) {}
}

/** Null unless the call is plain and valid, and no pending request stands in its way. */
export function shortCall(
  call: Call,
  site: Site | null,
  flags: number,
  comm: CommState,
  receiving: boolean,
  buffer: unknown,
  rank: number,
  tag: number,
): SiteCall | null {
  if (site === null || typeof rank !== "number" || typeof tag !== "number" || !isPlainCall(comm)) return null;
  const anyTag = receiving && tag === ANY_TAG;
  let peer = rank;
  if (rank >>> 0 !== rank || rank >= comm.peers) {
    if (receiving && rank === ANY_SOURCE) peer = ANY;
    else if (rank === PROC_NULL && buffer !== A_VALUE) peer = NULL_PEER;
    else return null;
  }
  if (!anyTag && (tag >>> 0 !== tag || tag > TAG_UB)) return null;
  const known = (receiving ? run.siteReceives : run.siteSends).get(site);
  const short = known?.call === call ? known : remember(call, site, comm, receiving);
  if (short === null) return null;
  if (buffer !== A_VALUE) {
    const { array } = short;
    // The length changes when the memory is resized or transferred.
    const isSame = array !== null && buffer === array && array.byteLength === short.region.size;
    if (!isSame && !setBuffer(short, buffer, peer === NULL_PEER ? "none" : receiving ? "write" : "read")) return null;
    if (run.claims.count > 0 && run.claims.overlapping([short.region], receiving) !== null) return null;
  }
  short.flags = flags;
  short.comm = comm.handle;
  short.context = comm.context;
  short.peer = peer;
  short.tag = anyTag ? ANY : tag;
  return short;
}

/** For a message within a call that has been entered. Null where `shortCall` would be, or its type is not in the trace. */
export function shortPart({ comm, region, peer, tag }: End, receiving: boolean): ShortMessage | null {
  const { map, count, kind } = region;
  if (map.handle < 0 || !isPlainCall(comm) || run.claims.overlapping([region], receiving) !== null) return null;
  return {
    ids: 0,
    flags: 0,
    comm: comm.handle,
    context: comm.context,
    peer,
    tag,
    type: map.handle,
    count,
    kind,
    region,
  };
}

function remember(call: Call, site: Site, { context }: CommState, receiving: boolean): SiteCall | null {
  const ids = run.recorder.idsOf(call.name, site);
  if (ids < 0) return null;
  const short = new SiteCall(call, site, ids, context);
  (receiving ? run.siteReceives : run.siteSends).set(site, short);
  return short;
}

/** False unless the buffer is valid and not long, and its type is in the trace. */
function setBuffer(short: SiteCall, buffer: unknown, access: Access): boolean {
  let region: Region;
  try {
    region = regionOf(buffer, "", access);
  } catch {
    return false;
  }
  if (region.map.handle < 0 || region.size > REMEMBERED_BYTES) return false;
  short.region = region;
  short.array = ArrayBuffer.isView(buffer) ? buffer : null;
  short.type = region.map.handle;
  short.kind = region.kind;
  short.count = region.count;
  return true;
}

/** Null where nothing has been done. */
export function sendShort(path: ShortPath, call: ShortMessage): Transfer | null {
  const { region } = call;
  const { view, size } = region;
  if (size > run.eagerBytes || size > path.maxBytes) return null;
  if (view !== null) return path.send(call, view, null);
  const packed = takeStaging(size);
  region.packInto(packed);
  const sent = path.send(call, packed, null);
  returnStaging(packed);
  return sent;
}
