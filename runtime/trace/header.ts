export type Buffering = "eager" | "none";

export const CID_ALGORITHMS = ["highest", "lowest", "mask", "mask-eager", "mask-unsafe"] as const;
export type CidAlgorithm = (typeof CID_ALGORITHMS)[number];

export const CID_STORES = ["array", "tree", "radix"] as const;
export type CidStore = (typeof CID_STORES)[number];

/** Kills `rank` as it enters its `call`-th communicating call, counted from 1. */
export interface InjectedFailure {
  rank: number;
  call: number;
}

/** Everything besides the program and its choices that decides how a run goes. */
export interface RunSettings {
  ranks: number;
  args: string[];
  buffering: Buffering;
  /** The largest message, in bytes, that `eager` buffers. */
  eagerLimit: number;
  cid: CidAlgorithm;
  cidStore: CidStore;
  failures: InjectedFailure[];
  /** Every lane's `Math.random` follows from this 32-bit number. */
  seed: number;
}

export const DEFAULT_SETTINGS: Readonly<RunSettings> = {
  ranks: 4,
  args: [],
  buffering: "eager",
  eagerLimit: 65536,
  cid: "highest",
  cidStore: "array",
  failures: [],
  seed: 0,
};

export const LANGUAGES = ["typescript", "c", "c++", "fortran", "python"] as const;
export type Language = (typeof LANGUAGES)[number];

/** What a trace says before its first event. */
export interface TraceHeader {
  /** The path of the program's entry file. */
  program: string;
  /** The language of the program's MPI calls, in which findings give advice. Default: "typescript". */
  language?: Language;
  /** Changes whenever the program's sources do. */
  digest: string;
  /** "embedded", or the name and version of the installed MPI. */
  engine: string;
  settings: RunSettings;
  /** Milliseconds since 1970 at the trace's time 0. */
  startedAtMs: number;
  /** The text of the user's files, by the path that sites give. `sources` events add to it. */
  sources: Record<string, string>;
  /** Set when the file holds one rank of a job whose ranks each wrote their own. */
  onlyRank?: number;
}

export const MAX_TRACED_RANKS = 1 << 16;
