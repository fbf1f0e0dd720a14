// What "rankscope/testing" has offered in a release. `npm run snapshot` writes this file; nothing in it may break.
import * as Now from "rankscope/testing";

interface Options extends RunOptions {
  stdin?: string | Uint8Array;
  env?: Readonly<Record<string, string | null>>;
  signal?: AbortSignal;
}
interface RunOptions {
  ranks?: number;
  args?: readonly string[];
  buffering?: Buffering;
  eagerLimit?: number;
  cid?: CidAlgorithm;
  cidStore?: CidStore;
  fail?: string;
  seed?: number;
  timeout?: number;
  trace?: string;
  replay?: string;
  engine?: "embedded" | "mpi";
  mpiexec?: string;
  maxSchedules?: number;
}
type Buffering = "eager" | "none";
type CidAlgorithm = (typeof CID_ALGORITHMS)[number];
declare const CID_ALGORITHMS: readonly ["highest", "lowest", "mask", "mask-eager", "mask-unsafe"];
type CidStore = (typeof CID_STORES)[number];
declare const CID_STORES: readonly ["array", "tree", "radix"];
interface RunReport extends Report {
  warnings?: string[];
}
interface Report {
  ok: boolean;
  ranks: RankOutput[];
  findings: Finding[];
  schedules?: number;
  exhaustive?: boolean;
}
interface RankOutput {
  rank: number;
  stdout: string;
  stderr: string;
}
interface Finding {
  rule: Rule;
  severity: "error" | "warning";
  message: string;
  sites: FindingSite[];
  notes: string[];
  help?: string;
  replay?: string;
}
type Rule = string;
interface FindingSite extends Site {
  rank: number;
  thread?: number;
  call: string;
  label?: string;
}
interface Site {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}
type CheckReport = Report & {
  schedules: number;
  exhaustive: boolean;
};
Now.run satisfies (program: string | URL, options?: Options | undefined) => Promise<RunReport>;
Now.check satisfies (program: string | URL, options?: Options | undefined) => Promise<CheckReport>;
export type HasFinding = Now.Finding;
export type HasFindingSite = Now.FindingSite;
export type HasRankOutput = Now.RankOutput;
export type HasRule = Now.Rule;
export type HasReport = Now.Report;
export type HasCheckReport = Now.CheckReport;
export type HasOptions = Now.Options;
