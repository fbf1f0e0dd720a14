import type { Report } from "../../runtime/analysis/report";

/** How far a run or a check looked. */
export interface Coverage {
  isWhole: boolean;
  /** Empty for a single run that was checked whole. */
  verdict: string;
  /** A sentence for each thing that was left out. */
  gaps: string[];
  /** What no run of this kind can show. */
  notes: string[];
}

export function coverageOf({ exhaustive, bounds = [], complete, unchecked = [], limits = [] }: Report): Coverage {
  const sentence = (start: string, text: string): string => `${start}: ${text.replace(/\.$/, "")}.`;
  const isWhole = exhaustive !== false && complete !== false;
  const verdicts = [
    exhaustive && isWhole && "The search was exhaustive.",
    exhaustive === false && "The search was not exhaustive.",
    complete === false && "A part of the run could not be checked.",
  ];
  return {
    isWhole,
    verdict: verdicts.filter(Boolean).join(" "),
    notes: limits.map((limit) => sentence("Note", limit)),
    gaps: [
      ...bounds.map((bound) => sentence("Not tried", bound)),
      ...unchecked.map((what) => sentence("Not checked", what)),
    ],
  };
}
