// Notices a thread that polls in vain, in a loop that has no other way out.
import type { Place } from "../../trace/events";
import { isEndlessLoop } from "./poll-loops";
import type { Call } from "./rank-state";
import type { SourceLines } from "./source-lines";

/** The first report of repeats may be from the rest of a turn in which a poll has succeeded. */
const REPORTS = 2;

export class PollWatch {
  /** The latest poll that has failed since the thread last made progress. */
  private latest: Call | null = null;
  private reports = 0;
  private readonly endless = new WeakMap<Place, boolean>();

  constructor(private readonly lines: SourceLines) {}

  get hasFailed(): boolean {
    return this.latest !== null;
  }

  progressed(): void {
    this.latest = null;
  }

  failed(call: Call): void {
    [this.latest, this.reports] = [call, 0];
  }

  /** The polls have failed some more times. Returns whether they are to count as endless. */
  repeated(): boolean {
    const site = this.latest?.stack.python ?? this.latest?.stack.site;
    if (!site || ++this.reports < REPORTS) return false;
    const isEndless = this.endless.get(site) ?? isEndlessLoop(site, this.lines.codeOf(site.file));
    this.endless.set(site, isEndless);
    return isEndless;
  }
}
