import type { CidAlgorithm } from "../../../trace/header";
import { mix } from "../hash";
import type { Agreement, IdLane } from "./agreement";
import type { Algorithm } from "./algorithms/algorithm";
import { highest } from "./algorithms/highest";
import { lowest } from "./algorithms/lowest";
import { mask } from "./algorithms/mask";
import { maskEager } from "./algorithms/mask-eager";
import { maskUnsafe } from "./algorithms/mask-unsafe";
import { IdTable, type TableToken } from "./table";
import { ThreadArbiter } from "./thread-arbiter";

export type { Agreement } from "./agreement";
export { SELF_ID, WORLD_ID } from "./table";

const ALGORITHMS: Record<CidAlgorithm, Algorithm> = {
  highest,
  lowest,
  mask,
  "mask-eager": maskEager,
  "mask-unsafe": maskUnsafe,
};

/**
 * The ids from here up are in no table and are never reused. They serve creations that must not block, which the
 * algorithms do, and the channels of persistent collectives.
 */
export const FIRST_UNLISTED_ID = 1 << 29;

interface Token {
  table: TableToken;
  arbiter: Int32Array;
}

/** One lane's way into its rank's table of context ids. */
export class ContextIds {
  private readonly table: IdTable;
  private readonly arbiter: ThreadArbiter;

  /** `token` is what `share` gave on the thread that started this one; null on a rank's main thread. */
  constructor(
    private readonly lane: IdLane,
    token: unknown,
  ) {
    const shared = token as Token | null;
    this.table = new IdTable(lane.settings.cidStore, shared?.table ?? null);
    this.arbiter = new ThreadArbiter(lane, shared?.arbiter ?? null);
  }

  share(): unknown {
    return { table: this.table.share(), arbiter: this.arbiter.share() } satisfies Token;
  }

  /** Agrees on an id that no joining rank holds, and enters it with the agreement's epoch. */
  allocate(agreement: Agreement): number {
    const { lane, table, arbiter } = this;
    const id = ALGORITHMS[lane.settings.cid]({ agreement, table, arbiter, threadsInUse: lane.threadsInUse() });
    if (agreement.joining) table.enter(id, agreement.epoch);
    return id;
  }

  /** Every send, receive, probe and collective finds its communicator's epoch here. */
  lookUp(id: number): number {
    return id < FIRST_UNLISTED_ID ? this.table.epochOf(id) : mix(0, id);
  }

  release(id: number): void {
    if (id < FIRST_UNLISTED_ID) this.table.release(id);
  }
}
