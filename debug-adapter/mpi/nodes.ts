import type { Call } from "../../runtime/analysis/model/types";
import { formatSite } from "../../runtime/analysis/text";
import type { TreeNode } from "../protocol";

/** A longer list shows its beginning. */
export const MAX_ROWS = 500;

export function row(label: string, description: string | number, children?: TreeNode[]): TreeNode {
  return { label, description: String(description), children };
}

export function rows<Item>(
  items: readonly Item[],
  rowOf: (item: Item, index: number) => TreeNode,
  total = items.length,
): TreeNode[] {
  const shown = items.slice(0, MAX_ROWS).map(rowOf);
  return total > shown.length
    ? [...shown, row("…", `and ${(total - shown.length).toLocaleString("en-US")} more`)]
    : shown;
}

/** "MPI_Isend at ring.ts:7". Nothing for no call. */
export function callRow(label: string, call: Call | null): TreeNode[] {
  if (!call) return [];
  const { name, site } = call;
  return [site ? { ...row(label, `${name} at ${formatSite(site)}`), site } : row(label, name)];
}

export function list(numbers: readonly unknown[]): string {
  return `[${numbers.slice(0, 32).join(", ")}${numbers.length > 32 ? ", …" : ""}]`;
}
