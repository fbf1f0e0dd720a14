import type { TraceEvent } from "../../runtime/trace/events";
import type { RunSettings } from "../../runtime/trace/header";

export const RANKS = 128;

/** Runs one of programs/, and gives the JSON that its rank 0 printed. */
export type Run = <T>(
  program: string,
  settings: Partial<RunSettings>,
  onEvent?: (event: TraceEvent) => void,
) => Promise<T>;

/** Tables by the name of their place on the manual's page, and plots by their file's name. */
export interface Figures {
  tables: Record<string, string>;
  plots: Record<string, string>;
}

export type Experiment = (run: Run) => Promise<Figures>;

/** In Markdown. The first `labels` columns are text, and the rest are figures. */
export function table(head: readonly string[], rows: readonly (readonly string[])[], labels = 1): string {
  const rule = head.map((_, column) => (column < labels ? "---" : "---:"));
  return [head, rule, ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}
