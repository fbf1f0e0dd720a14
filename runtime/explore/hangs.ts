import type { Finding } from "../analysis/report";
import { FAIL } from "../engine/embedded/choice-point";
import { asUnsafeBuffering } from "../replay/unsafe-buffering";
import { Explorer } from "./explorer";
import { sharePlace } from "./finding-set";
import { isError } from "./repeated-run";
import type { Schedule, ScheduleRunner } from "./schedule";
import { idOf } from "./scheduler";

/** How many continuations are tried, with buffering, from where a run hung without it, and their work in all. */
const CONTINUATIONS = 32;
const MAX_WORK = 3e6;

export interface HangVerdict<Run> {
  finding: Finding;
  /** The run that shows it. */
  run: Run;
  finishesBuffered: boolean;
}

/** What a hang without buffering is, given a `buffered` run with the same matches that has finished. */
export function verdictFrom<Run extends { findings: Finding[] }>(
  hang: Finding,
  run: Run,
  buffered: Run,
): HangVerdict<Run> {
  // The same calls may break another rule there: a send that nobody receives is then an unmatched message.
  const same = buffered.findings.find((finding) => isError(finding) && sharePlace(finding, hang));
  if (same) return { finding: same, run: buffered, finishesBuffered: false };
  return { finding: asUnsafeBuffering(hang), run, finishesBuffered: true };
}

/** Makes the same matches with buffering, to see whether the hang stays. Null if the check is interrupted. */
export async function judgeHang(
  runner: ScheduleRunner,
  hang: Finding,
  run: Schedule,
): Promise<HangVerdict<Schedule> | null> {
  const choices = run.scheduler.decisions.filter(({ isRelease }) => !isRelease);
  // A starved poll is not pinned: the systematic search has no such option.
  const pins = choices.filter(({ point, option }) => option === FAIL || point.options.includes(option));
  const explorer = new Explorer(CONTINUATIONS, new Map(pins.map(({ point, option }) => [idOf(point), option])));
  let stuck: HangVerdict<Schedule> | null = null;
  for (const limit = runner.work + MAX_WORK; explorer.pending > 0 && runner.work < limit; ) {
    const buffered = await runner.explore(explorer, { ...run.settings, buffering: "eager" });
    if (runner.interrupted) return null;
    if (buffered.reason === "finished") return verdictFrom(hang, run, buffered);
    const same = buffered.findings.find((finding) => isError(finding) && sharePlace(finding, hang));
    if (same && buffered.reason !== "interrupted") stuck ??= { finding: same, run: buffered, finishesBuffered: false };
  }
  return stuck ?? { finding: hang, run, finishesBuffered: false };
}
