import type { Analysis } from "../../runtime/analysis/analysis";
import type { History } from "../../runtime/analysis/model/history";
import type { Model } from "../../runtime/analysis/model/model";
import type { Finding } from "../../runtime/analysis/report";
import { laneOfSite } from "../mpi/faults";

/** These say something about the whole run, not about one moment of it. */
const AT_THE_END = ["deadlock", "timeout", "resource-leak"];

/** A run that is over. */
export interface Recording {
  model: Model;
  history: History;
  /** In order of the time at which each can be seen. */
  findings: { finding: Finding; timeNs: number }[];
}

/** The analysis must have kept its history. */
export function recordingOf(analysis: Analysis): Recording {
  const { model } = analysis;
  const findings = analysis.findings().map((finding) => {
    const failed = finding.sites.map((site) => model.laneOf(laneOfSite(site))).filter(({ failure }) => failure);
    const times = [
      ...analysis.detailOf(finding).calls.map(({ enterNs }) => enterNs),
      ...failed.map(({ exitNs }) => exitNs),
    ];
    const isAtEnd = times.length === 0 || AT_THE_END.includes(finding.rule);
    return { finding, timeNs: isAtEnd ? model.timeNs : times.reduce((a, b) => Math.max(a, b)) };
  });
  findings.sort((a, b) => a.timeNs - b.timeNs);
  return { model, history: model.history as History, findings };
}
