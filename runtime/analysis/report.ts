import type { Site } from "../trace/events";

export const SEVERITIES = {
  "collective-mismatch": "error",
  deadlock: "error",
  "unsafe-buffering": "error",
  "type-mismatch": "error",
  truncation: "error",
  "invalid-argument": "error",
  "invalid-handle": "error",
  "invalid-buffer": "error",
  "buffer-in-use": "error",
  "unmatched-message": "error",
  "request-leak": "error",
  "ready-send": "error",
  lifecycle: "error",
  "rank-failed": "error",
  timeout: "error",
  "window-sync": "error",
  "data-race": "error",
  "resource-leak": "warning",
  "risky-usage": "warning",
  "nondeterministic-output": "warning",
} as const;
export type Rule = keyof typeof SEVERITIES;

export function isRule(name: unknown): name is Rule {
  return typeof name === "string" && Object.hasOwn(SEVERITIES, name);
}

/** A call that takes part in a fault. */
export interface FindingSite extends Site {
  /** The world rank. */
  rank: number;
  /** Left out for a rank's main thread. */
  thread?: number;
  call: string;
  /** This party's side of the matter: "root 0". */
  label?: string;
}

export interface Finding {
  rule: Rule;
  severity: "error" | "warning";
  message: string;
  sites: FindingSite[];
  /** Lines that explain: the rule, who waits for whom, near misses. */
  notes: string[];
  help?: string;
  /** Repeats the run that showed it; from `check` only. */
  replay?: string;
}

export interface RankOutput {
  rank: number;
  stdout: string;
  stderr: string;
}

/** A replacer for JSON.stringify, which leaves out the lines and columns that are not known. */
export function omitUnknownPlaces(key: string, value: unknown): unknown {
  return value === 0 && (key === "line" || key === "column") ? undefined : value;
}

/** What `--json` prints. */
export interface Report {
  ok: boolean;
  ranks: RankOutput[];
  findings: Finding[];
  schedules?: number;
  exhaustive?: boolean;
  /** Where `exhaustive` is false: what was left untried, in words. */
  bounds?: string[];
  /** False when a part of the trace could not be read or judged. */
  complete?: boolean;
  /** Where `complete` is false: what was not read or judged, in words. */
  unchecked?: string[];
  /** What no run of this kind can show, such as loads from a window's memory. */
  limits?: string[];
}
