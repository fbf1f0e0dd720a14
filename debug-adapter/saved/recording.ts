import { Analysis } from "../../runtime/analysis/analysis";
import type { History } from "../../runtime/analysis/model/history";
import type { Model } from "../../runtime/analysis/model/model";
import type { Finding } from "../../runtime/analysis/report";
import { LaunchError } from "../../runtime/support/launch-error";
import { TraceReader } from "../../runtime/trace/reader";
import { TraceError } from "../../runtime/trace/records";
import { tracePieces } from "../../runtime/trace-files/trace-pieces";
import { laneOfSite } from "../mpi/faults";

/** A whole trace, read. */
export interface Recording {
  model: Model;
  history: History;
  /** In order of the time at which each is plain to see. */
  findings: { finding: Finding; timeNs: number }[];
  pieces: Uint8Array[];
  /** Why it is not whole, if it is not. */
  damage: string | null;
}

/** Throws a LaunchError. */
export function readRecording(path: string): Recording {
  const pieces: Uint8Array[] = [];
  let analysis!: Analysis;
  let damage: string | null;
  try {
    const reader = new TraceReader({
      onHeader: (header) => {
        analysis = new Analysis(header, { history: true });
      },
      onEvent: (event) => analysis.apply(event),
    });
    for (const piece of tracePieces(path)) {
      pieces.push(piece);
      reader.push(piece);
    }
    damage = reader.end();
  } catch (error) {
    if (!(error instanceof TraceError)) throw error;
    throw new LaunchError(error.message.includes(path) ? error.message : `cannot read ${path}: ${error.message}`);
  }
  const { model } = analysis;
  const findings = analysis.findings().map((finding) => {
    const failed = finding.sites.map((site) => model.laneOf(laneOfSite(site))).filter(({ failure }) => failure);
    const times = [
      ...analysis.detailOf(finding).calls.map(({ enterNs }) => enterNs),
      ...failed.map(({ exitNs }) => exitNs),
    ];
    const isAtEnd = times.length === 0 || ["deadlock", "timeout", "resource-leak"].includes(finding.rule);
    return { finding, timeNs: isAtEnd ? model.timeNs : times.reduce((a, b) => Math.max(a, b)) };
  });
  findings.sort((a, b) => a.timeNs - b.timeNs);
  return { model, history: model.history as History, findings, pieces, damage };
}
