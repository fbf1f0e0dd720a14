import type { Agreement } from "../agreement";
import type { Contest } from "../contest";
import type { IdTable } from "../table";

/** One rank's part in one allocation. */
export interface Allocating {
  readonly agreement: Agreement;
  readonly table: IdTable;
  readonly contest: Contest;
  readonly threadsInUse: boolean;
}

/** Returns the same id on all ranks, reserved in the table of each that joins. If it throws, it has reserved nothing. */
export type Algorithm = (allocating: Allocating) => number;
