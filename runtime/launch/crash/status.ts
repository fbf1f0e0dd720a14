// V8 or the system can end a whole process without warning. A process that runs jobs therefore keeps its parent
// informed, through these messages, of all that the parent needs to explain such an end.
import type { EventOf, Site } from "../../trace/events";
import type { Lane } from "../../trace/lane";

export interface LanePosition {
  lane: Lane;
  state: "unstarted" | "computing" | "in-call" | "ended";
  /** The latest MPI call that it has entered. */
  call: { name: string; site: Site | null } | null;
}

/** A look at a lane, taken while the process's memory was growing fast. */
export interface MemorySample {
  lane: Lane;
  bytes: number;
  site: Site | null;
}

export type PrintedText = Pick<EventOf<"output">, "lane" | "stream" | "text">;

export interface JobStatus {
  program: string;
  ranks: number;
  /** Set once the trace stands under its own name. */
  traceFile: string | null;
  lanes: LanePosition[];
  memory: MemorySample[];
  /** Since the message before, where the parent has asked for output. */
  printed: PrintedText[];
}

export interface StatusMessage {
  type: "job-status";
  job: number;
  /** Null when the job is over. */
  status: JobStatus | null;
}

export function isStatusMessage(message: unknown): message is StatusMessage {
  return (message as Partial<StatusMessage> | null)?.type === "job-status";
}
