// What the array view's page and the extension say to each other.
import type { Grid, RankArray } from "../../debug-adapter/protocol";

/** What the user has chosen to see. */
export interface ArrayQuery {
  expression: string;
  ranks: "current" | "all";
  /** A number, or an expression that each rank evaluates. Empty: guessed from the array. */
  rowLength: string;
  /** The Cartesian communicator that places the ranks. Left out: the largest. */
  gridId?: string;
}

export interface ArrayData {
  arrays: RankArray[];
  /** By rank, where the query has a row length: its value, or why it has none. */
  rowLengths: Record<number, number | string>;
  grid: Grid | null;
  grids: Grid[];
  currentRank: number | undefined;
}

export type HostMessage =
  | { kind: "query"; query: ArrayQuery }
  | { kind: "data"; query: ArrayQuery; data: ArrayData }
  /** Says why there is nothing new. Values that are shown stay, dimmed. */
  | { kind: "notice"; text: string };

export type PageMessage = { kind: "ready" } | { kind: "query"; query: ArrayQuery } | { kind: "select"; rank: number };
