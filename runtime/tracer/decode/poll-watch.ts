// Notices a thread that polls in vain, in a loop that has no other way out.
import type { Place } from "../../trace/events";
import { isEndlessLoop } from "./poll-loops";
import type { Call } from "./rank-state";
import type { SourceLines } from "./source-lines";

/** Where the source does not tell, a loop must fail this often over this long, without reading a clock. */
const MANY_FAILURES = 5_000_000;
const LONG_NS = 10e9;
const READS_CLOCK = /time|clock|chrono|alarm|signal/i;

export class PollWatch {
  /** The first poll that has failed since the thread last made progress. */
  private first: Call | null = null;
  private sinceNs = 0;
  private failures = 0;
  private isAlone = true;
  private readonly endless = new WeakMap<Place, boolean>();

  constructor(private readonly lines: SourceLines) {}

  progressed(): void {
    this.first = null;
  }

  failed(call: Call, timeNs: number): void {
    if (!this.first) [this.first, this.sinceNs, this.failures, this.isAlone] = [call, timeNs, 0, true];
    this.isAlone &&= call.stack === this.first.stack;
  }

  /** The polls have failed `count` more times. Returns whether they are to count as endless. */
  repeated(count: number, clockRead: boolean, timeNs: number): boolean {
    const site = this.first?.stack.python ?? this.first?.stack.site;
    if (!site) return false;
    this.failures += count;
    if (clockRead) [this.sinceNs, this.failures] = [timeNs, 0];
    if (this.isAlone && this.isEndless(site)) return true;
    if (this.failures < MANY_FAILURES || timeNs - this.sinceNs < LONG_NS) return false;
    // The tracer sees no clock but MPI's, so the source must show that there is no other.
    const files = [site, ...(this.first?.stack.frames ?? [])].map(({ file }) => this.lines.codeOf(file));
    return files.every((lines) => lines.length > 0 && !lines.some((line) => READS_CLOCK.test(line)));
  }

  private isEndless(place: Place): boolean {
    const isEndless = this.endless.get(place) ?? isEndlessLoop(place, this.lines.codeOf(place.file));
    this.endless.set(place, isEndless);
    return isEndless;
  }
}
