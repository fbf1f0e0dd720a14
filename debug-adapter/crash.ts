// What the session says after the process that ran its job has died.
import { formatFinding } from "../runtime/analysis/format-finding";
import type { Finding } from "../runtime/analysis/report";
import type { Client } from "./client";
import type { LaunchAttributes } from "./protocol";

/** The request by which the relay hands a session to a new process. */
export const RECOVER = "rankscope/recover";

export interface Crash {
  attributes: LaunchAttributes | null;
  /** The number of the run whose trace is in the trace file. */
  run: number;
  /** "was ended by SIGKILL". */
  how: string;
  /** Null if no job was under way. */
  finding: Finding | null;
  earlierFindings: Finding[];
}

export async function reportCrash({ run, how, finding, earlierFindings }: Crash, client: Client): Promise<void> {
  client.trace.recover(run);
  if (finding) {
    client.say(formatFinding(finding, {}), "stderr");
    client.findings([...earlierFindings, finding]);
  }
  const kept = finding ? " The output and the trace so far are kept." : "";
  client.say(`The process that ran the ranks ${how}.${kept} Restart to run the program again.`, "important");
  await client.end(1);
}
