import * as vscode from "vscode";
import { formatFinding } from "../../runtime/analysis/format-finding";
import type { Finding, FindingSite } from "../../runtime/analysis/report";
import { formatLanes, groupBy } from "../../runtime/analysis/text";
import { laneOf } from "../../runtime/trace/lane";

/** As the command line prints them, each followed by an empty line. */
export function findingsText(findings: readonly Finding[], sources: Record<string, string>): string {
  const formatPath = (file: string): string => vscode.workspace.asRelativePath(file);
  return findings.map((finding) => `${formatFinding(finding, { sources, formatPath })}\n\n`).join("");
}

/** The calls that take part in a finding, with like ranks folded: "ranks 1-3: MPI_Bcast, root 1". */
export function partiesOf({ sites }: Finding): { site: FindingSite; text: string }[] {
  const groups = groupBy(sites, ({ file, line, column, label }) => JSON.stringify([file, line, column, label]));
  return [...groups.values()].map((alike) => {
    const [site] = alike;
    const who = formatLanes(alike.map(({ rank, thread = 0 }) => laneOf(rank, thread)));
    return { site, text: `${who}: ${[site.call, site.label].filter(Boolean).join(", ")}` };
  });
}
