// What the calls of a rank's threads, and the requests in a contest, act on.
import { ANY } from "../../../trace/events";
import type { Resource } from "../choice-point";
import { mix } from "../hash";
import type { Operation } from "../operation";
import type { Contender } from "./contest";

const MAX_INT = 2 ** 31 - 1;
/** Probes change nothing, and so commute. */
const PROBING = 1;

export function hashOf(text: string): number {
  let hash = 1;
  for (let i = 0; i < text.length; i++) hash = mix(hash, text.charCodeAt(i));
  return hash | 0;
}

export function messageResource(operation: Operation, probing = false): Resource {
  const { sending, epoch, from, to, wantedTag } = operation;
  return {
    scope: sending ? "send" : "receive",
    object: epoch,
    peer: sending ? to : from,
    from: wantedTag === ANY ? 0 : wantedTag,
    to: wantedTag === ANY ? MAX_INT : wantedTag + 1,
    commutes: probing ? PROBING : 0,
  };
}

/** `contextId` is ANY for a creation, since the threads of a rank take all context ids from one table. */
export function collectiveResource(contextId: number): Resource {
  return { scope: "collective", object: 0, peer: contextId, from: 0, to: 1, commutes: 0 };
}

export function contestResource(series: number, { resource, from, to, commutes }: Contender): Resource {
  return {
    scope: "contest",
    object: mix(series, hashOf(resource)),
    peer: ANY,
    from: Math.min(from, MAX_INT - 1),
    to: Math.min(to, MAX_INT),
    commutes: commutes === null ? 0 : hashOf(commutes) | 1,
  };
}
