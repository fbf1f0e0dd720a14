import type { Analysis } from "../../analysis/analysis";
import type { Monitor } from "../../engine/embedded/monitor";
import type { DebugHooks } from "../job-types";

/** How long a finding waits for running ranks to reach their part in it. */
const SETTLE_MS = 250;

/** Tells a debugger of findings while the lanes at fault still wait at their checkpoints. */
export class FaultReporter {
  private report: Promise<void> | null = null;
  private newSinceMs: number | null = null;

  constructor(
    private readonly monitor: Monitor,
    private readonly analysis: Analysis,
    private readonly debug: DebugHooks,
  ) {}

  /** True while a finding is waiting for, or with, the debugger. */
  get holding(): boolean {
    return this.report !== null || this.newSinceMs !== null;
  }

  look(nowMs: number, drain: () => void): void {
    // Sampled first, so that the drain covers all that these lanes did before their checkpoints.
    const lanes = this.monitor.sample();
    drain();
    if (this.report) return;
    if (!this.analysis.hasNew) {
      this.newSinceMs = null;
      for (const { slot, atCheckpoint } of lanes) if (atCheckpoint) this.monitor.passCheckpoint(slot);
      return;
    }
    this.newSinceMs ??= nowMs;
    if (nowMs - this.newSinceMs >= SETTLE_MS || lanes.every(({ asleep, atCheckpoint }) => asleep || atCheckpoint)) {
      void this.tell();
    }
  }

  /** Resolves when the debugger is done with all findings so far. */
  async tell(): Promise<void> {
    if (this.report) await this.report;
    this.newSinceMs = null;
    const findings = this.analysis.takeNew();
    if (findings.length === 0) return;
    this.report = this.debug.found(findings).catch(() => {});
    await this.report;
    this.report = null;
    this.monitor.memory.notifySupervisor();
  }
}
