import type { Agreement } from "../agreement";
import type { IdTable } from "../table";
import type { ThreadArbiter } from "../thread-arbiter";

/** One rank's part in one allocation. */
export interface AllocationRequest {
  readonly agreement: Agreement;
  readonly table: IdTable;
  readonly arbiter: ThreadArbiter;
  readonly threadsInUse: boolean;
}

/** Returns the same id on all ranks, reserved in the table of each that joins. If it throws, it has reserved nothing. */
export type Algorithm = (request: AllocationRequest) => number;
