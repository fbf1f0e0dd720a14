import { NULL_PEER, type Site } from "../../trace/events";
import type { Epochs, Violation } from "../../trace/windows-epochs";
import type { Data } from "../buffers/buffer";
import type { Claim } from "../buffers/claims";
import { PROC_NULL } from "../constants";
import { badArgument, isWithin } from "../core/arguments";
import { STATE } from "../core/described";
import { mpiError } from "../core/errors";
import { Handle, type HandleKind } from "../core/handle";
import { run } from "../core/run";
import type { Endpoint } from "./endpoint";
import type { OwnComm } from "./own-comm";
import type { StoreWatch } from "./store-watch";

const WINDOW: HandleKind = { noun: "window", errorClass: "MPI_ERR_WIN", free: "MPI_Win_free" };

export interface MadeCall {
  readonly call: string;
  readonly site: Site | null;
}

/** One rank's part of a window. */
export interface Part {
  readonly bytes: number;
  readonly dispUnit: number;
}

/** An access whose buffers the program has not got back yet. */
export interface PendingAccess {
  readonly claims: readonly Claim[];
  /** Hands the program what the access has fetched, once that has come. */
  readonly deliver: (() => void) | null;
}

export interface WinParts {
  readonly comm: OwnComm;
  readonly data: Data | null;
  readonly memory: Uint8Array;
  /** By rank. */
  readonly parts: readonly Part[];
  readonly endpoint: Endpoint;
  readonly epochs: Epochs<MadeCall>;
  readonly watch: StoreWatch | null;
  /** For MPI_Win_allocate_shared: every rank's data. */
  readonly shared: { readonly data: readonly Data[]; release(): void } | null;
}

export class WinState extends Handle {
  name = "";
  /** By target. */
  readonly pending = new Map<number, PendingAccess[]>();
  /** The target and the displacement of the latest get, to tell a loop that polls. */
  lastGet: readonly [rank: number, start: number] | null = null;
  /** The lane's count of calls, and the target's of updates, at the latest MPI_Win_sync. */
  lastSync = { calls: -1, updates: 0 };

  constructor(readonly own: WinParts) {
    super(WINDOW, own.comm.state.handle, null);
  }

  /** A rank of the window, or NULL_PEER. */
  target(rank: unknown): number {
    const { length } = this.own.parts;
    if (isWithin(rank, 0, length - 1)) return rank + 0;
    if (rank === PROC_NULL) return NULL_PEER;
    const help = rank === -1 || rank === length ? "pass MPI.PROC_NULL for a neighbour that does not exist." : undefined;
    throw badArgument("MPI_ERR_RANK", "rank", rank, `the ranks of the window are 0 to ${length - 1}`, help);
  }

  /** Gives the program back the buffers of its accesses to the target, or to all. Their results must have come. */
  settle(target?: number): void {
    for (const rank of target === undefined ? [...this.pending.keys()] : [target]) {
      const accesses = this.pending.get(rank) ?? [];
      this.pending.delete(rank);
      for (const { claims } of accesses) for (const claim of claims) run.claims.verify(claim);
      for (const { claims, deliver } of accesses) {
        for (const claim of claims) run.claims.release(claim);
        deliver?.();
      }
    }
  }
}

/** The state of a method's `this`. */
export function winOf(win: { readonly [STATE]: WinState } | undefined): WinState {
  const state = win?.[STATE];
  if (state instanceof WinState) return state;
  throw badArgument("MPI_ERR_WIN", "the method's `this`", win, "it must be a window", "call the method on its window.");
}

export function refuse(call: string, violation: Violation<MadeCall> | null): void {
  if (!violation) return;
  throw mpiError("MPI_ERR_RMA_SYNC", `${call} ${violation.message}`, {
    rule: "window-sync",
    related: violation.related.map(({ call: made, label }) => ({ ...made, label })),
    help: violation.help,
  });
}
