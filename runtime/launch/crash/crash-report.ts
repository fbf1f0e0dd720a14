// The parent's side: explains the sudden end of a process that ran jobs.
import { readFileSync } from "node:fs";
import type { Finding, FindingSite, RankOutput } from "../../analysis/report";
import { formatBytes, formatLane, formatLanes } from "../../analysis/text";
import { addressSpaceAdvice } from "../../support/address-space";
import type { Site } from "../../trace/events";
import { type Lane, rankOf, threadOf } from "../../trace/lane";
import { Outputs } from "../outputs";
import type { JobStatus, LanePosition, StatusMessage } from "./status";

/** A lane that held less than this is not blamed for a lack of memory. */
const MUCH_MEMORY_BYTES = 128 * 2 ** 20;

const SIGNAL_CAUSES: Record<string, string> = {
  SIGKILL: "The system sends SIGKILL when it runs out of memory, and a batch system when a job exceeds its limits.",
  SIGSEGV: "SIGSEGV comes from a fault in native code, such as an addon that the program loads.",
  SIGBUS: "SIGBUS comes from a fault in native code, or from a mapped file that has been cut short.",
  SIGXCPU: "The process has used up its processor time, which `ulimit -t` sets.",
  SIGXFSZ: "A file has reached the largest size allowed, which `ulimit -f` sets.",
};
const FATAL_ERROR =
  "Node ends the whole process when V8 meets a fatal error, such as an array, string or map that outgrows its limit.";

export interface ProcessEnd {
  code: number | null;
  signal: string | null;
}

export interface Crash {
  program: string;
  /** Whether one of this job's ranks is known to be the cause, where several jobs ran at once. */
  blamed: boolean;
  finding: Finding;
  /** What each rank had printed, where the process was asked for it. */
  ranks: RankOutput[];
}

/** Remembers the latest status of each job under way in a child process. */
export class CrashReporter {
  private readonly jobs = new Map<number, { status: JobStatus; outputs: Outputs }>();

  take({ job, status }: StatusMessage): void {
    if (!status) {
      this.jobs.delete(job);
      return;
    }
    const outputs = this.jobs.get(job)?.outputs ?? new Outputs(status.ranks);
    for (const printed of status.printed) outputs.add(printed);
    this.jobs.set(job, { status, outputs });
  }

  /** One for each job that was under way, the likeliest cause first. */
  crashes(end: ProcessEnd): Crash[] {
    const crashes = [...this.jobs.values()].map(({ status, outputs }) => ({
      program: status.program,
      blamed: largestLane(status) !== undefined,
      finding: findingOf(status, end),
      ranks: outputs.ranks,
    }));
    return crashes.sort((a, b) => Number(b.blamed) - Number(a.blamed));
  }
}

/** "was ended by SIGKILL", "exited with code 3". */
export function describeEnd({ code, signal }: ProcessEnd): string {
  return signal ? `was ended by ${signal}` : `exited with code ${code}`;
}

/** The text of the files that a finding names. The process that had compiled them is gone. */
export function sourcesOf({ sites }: Finding): Record<string, string> {
  const files = sites.flatMap((site) => [site, ...(site.callers ?? [])]).map(({ file }) => file);
  return Object.fromEntries(
    files.flatMap((file) => {
      try {
        return [[file, readFileSync(file, "utf8")]];
      } catch {
        // The finding then names the line without quoting it.
        return [];
      }
    }),
  );
}

function largestLane({ memory, lanes }: JobStatus): JobStatus["memory"][number] | undefined {
  const isLive = (lane: Lane): boolean => lanes.some((each) => each.lane === lane && each.state !== "ended");
  return memory
    .filter(({ lane, bytes }) => bytes >= MUCH_MEMORY_BYTES && isLive(lane))
    .sort((a, b) => b.bytes - a.bytes)[0];
}

function findingOf(status: JobStatus, end: ProcessEnd): Finding {
  const how = `the process that ran the ranks ${describeEnd(end)}`;
  const notes = [
    SIGNAL_CAUSES[end.signal ?? ""] ?? (end.signal === "SIGTERM" ? null : FATAL_ERROR),
    addressSpaceAdvice(),
  ];
  const kept = status.traceFile ? [`The trace up to this point is in ${status.traceFile}.`] : [];
  const base = { rule: "rank-failed", severity: "error" } as const;
  const explained = notes.filter((note) => note !== null);

  const largest = largestLane(status);
  if (largest) {
    const { lane, bytes, site } = largest;
    const last = status.lanes.filter((each) => each.lane === lane).flatMap(lastCallSite);
    return {
      ...base,
      message: `${formatLane(lane)} had taken at least ${formatBytes(bytes)} of memory when ${how}`,
      sites: [...(site ? [siteOf(lane, site, "allocate", "last seen here")] : []), ...last],
      notes: [...explained, ...kept],
      help: "look for an array, a string or a map that grows without end, or keep large data in typed arrays.",
    };
  }
  const live = status.lanes.filter(({ state }) => state === "computing" || state === "in-call");
  const computing = live.filter(({ state }) => state === "computing").map(({ lane }) => lane);
  const who =
    computing.length > 0 ? ` while ${formatLanes(computing)} ${computing.length > 1 ? "were" : "was"} computing` : "";
  const silent = live.filter(({ call }) => !call).map(({ lane }) => lane);
  const unplaced = silent.length > 0 ? [`No MPI call had been made yet by ${formatLanes(silent)}.`] : [];
  return {
    ...base,
    message: `${how}${who}`,
    sites: live.flatMap(lastCallSite),
    notes: [...unplaced, ...explained, ...kept],
  };
}

function lastCallSite({ lane, state, call }: LanePosition): FindingSite[] {
  if (!call?.site) return [];
  return [siteOf(lane, call.site, call.name, state === "in-call" ? "inside this call" : "its last MPI call")];
}

function siteOf(lane: Lane, site: Site, call: string, label: string): FindingSite {
  const thread = threadOf(lane) > 0 ? { thread: threadOf(lane) } : {};
  return { rank: rankOf(lane), ...thread, call, callers: [], ...site, label };
}
