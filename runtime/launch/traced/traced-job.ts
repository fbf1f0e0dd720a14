// Runs a C, C++, Fortran or Python program, or an executable, under the tracer.
import type { Model } from "../../analysis/model/model";
import { formatSite } from "../../analysis/text";
import { FAMILY_NAMES } from "../../compiler/native/installation";
import { environmentWith } from "../../compiler/native/tools";
import type { TracedProgram } from "../../compiler/native/traced-program";
import type { Choices } from "../../trace/choices";
import { ANY } from "../../trace/events";
import type { TraceHeader } from "../../trace/header";
import { rankOf } from "../../trace/lane";
import { tracerFor } from "../../tracer/build";
import { type HandleKind, type HandleMeaning, meaningOf } from "../../tracer/decode/handle-values";
import type { DebugHooks, JobOutcome } from "../job-types";
import { MpiJob, type MpiJobOptions } from "../native/mpi-job";
import { TracedRanks } from "./traced-ranks";

export interface TracedJobOptions extends MpiJobOptions {
  program: TracedProgram;
  debug?: Pick<DebugHooks, "holds" | "found"> & {
    /** What each rank starts, with the program's command after it. It gets the tracer in RANKSCOPE_PRELOAD. */
    wrapper?: readonly string[];
  };
}

export type TracedJob = Pick<MpiJob, "analysis" | "outcome" | "stop" | "drain" | "report"> & {
  /** What a value that a debugger has read in a rank's variable stands for. */
  handleOf(rank: number, kind: HandleKind, value: number, binding: "c" | "fortran"): HandleMeaning | null;
};

/** Throws a LaunchError when the trace's file cannot be opened; `outcome` rejects with any other. */
export function startTracedJob(options: TracedJobOptions): TracedJob {
  const { program, settings, replay } = options;
  const family = program.library?.family ?? program.installation.family;
  const header: TraceHeader = {
    program: program.entry,
    digest: program.digest,
    engine: family ? FAMILY_NAMES[family] : "mpi",
    language: program.language,
    settings,
    startedAtMs: Date.now(),
    sources: program.sources,
  };
  const env = environmentWith(options.env);
  let ranks: TracedRanks | undefined;
  const job = new MpiJob(header, options, async (folder, onTraceBytes) => {
    const tracer = await tracerFor(program, env);
    ranks = new TracedRanks({ options, header, env, folder, tracer, onTraceBytes });
    return ranks;
  });
  const outcome = job.outcome.then((plain): JobOutcome => {
    const hang = replay && plain.reason === "stuck" ? forcedHang(job.analysis.model, replay, ranks) : null;
    return { ...plain, diverged: ranks?.divergence ?? hang };
  });
  return {
    analysis: job.analysis,
    outcome,
    stop: () => job.stop(),
    drain: () => job.drain(),
    report: () => job.report(),
    handleOf: (rank, ...handle) => (ranks?.sources[rank] ? meaningOf(ranks.sources[rank].state, ...handle) : null),
  };
}

/** A rank that waits for a recorded choice, which this run does not offer, has no deadlock of the program's. */
function forcedHang(model: Model, replay: Choices, ranks: TracedRanks | undefined): string | null {
  for (const { kind, lane, op, peer, partner, call } of model.openOperations()) {
    if (kind !== "recv" || peer !== ANY || partner) continue;
    const sender = replay.get(lane)?.senders.find(([forced]) => forced === op)?.[1];
    const place = call.site ? ` at ${formatSite(call.site)}` : "";
    if (sender !== undefined)
      return `rank ${rankOf(lane)} waits${place} for a message that rank ${sender} does not send`;
  }
  return ranks?.unusedOutcome ?? null;
}
