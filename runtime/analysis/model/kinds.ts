// The kinds of operation. Code that handles all kinds asks for their traits, so a new kind needs only a row here.
import { TRANSFER_KINDS } from "../../trace/events";

export const OPERATION_KINDS = ["send", "recv", "probe", "collective", ...TRANSFER_KINDS] as const;
export type OperationKind = (typeof OPERATION_KINDS)[number];

export interface KindTraits {
  /** What it must meet before it can finish: one matching operation, its communicator's members, or neither. */
  readonly meets: "partner" | "members" | "nobody";
  /** Whether its data leaves or enters its own rank's buffer. A collective counts by what it sends. */
  readonly data: "out" | "in" | "none";
  /** Whether its `bytes` travel between its rank and its peer, in the direction of `data`. */
  readonly isTraffic: boolean;
  /** Whether the program can hold it in a request, and so the trace gives it an id. */
  readonly hasId: boolean;
}

export const KINDS: Readonly<Record<OperationKind, KindTraits>> = {
  send: { meets: "partner", data: "out", isTraffic: true, hasId: true },
  recv: { meets: "partner", data: "in", isTraffic: false, hasId: true },
  probe: { meets: "partner", data: "none", isTraffic: false, hasId: false },
  collective: { meets: "members", data: "out", isTraffic: false, hasId: true },
  put: { meets: "nobody", data: "out", isTraffic: true, hasId: true },
  get: { meets: "nobody", data: "in", isTraffic: true, hasId: true },
  accumulate: { meets: "nobody", data: "out", isTraffic: true, hasId: true },
  "file-read": { meets: "nobody", data: "in", isTraffic: false, hasId: true },
  "file-write": { meets: "nobody", data: "out", isTraffic: false, hasId: true },
  unknown: { meets: "nobody", data: "none", isTraffic: false, hasId: true },
};

/** By the position of a kind in OPERATION_KINDS, which is how the history stores it. */
export const TRAITS_BY_INDEX: readonly KindTraits[] = OPERATION_KINDS.map((kind) => KINDS[kind]);
