import { baseName } from "../../runtime/analysis/text";
import { listOf } from "../../runtime/support/wording";
import type { Client } from "../client";
import type { SessionState } from "../protocol";

/** The event follows a change after this long, comes this often while ranks run, and else when a file has changed. */
const DELAYS_MS = { changed: 15, running: 250, idle: 500 };

/** Sends `rankscope/state` whenever the state differs from the last one sent. */
export class StateEvents {
  private due: { timer: NodeJS.Timeout; delayMs: number } | null = null;
  private lastText = "";
  private changedSources: readonly string[] = [];

  /** `onRest` hears when ranks have moved and all are at rest again. */
  constructor(
    private readonly client: Client,
    private readonly state: () => SessionState,
    private readonly onRest: () => void,
  ) {}

  schedule(cause: keyof typeof DELAYS_MS): void {
    const delayMs = DELAYS_MS[cause];
    if (this.due && this.due.delayMs <= delayMs) return;
    clearTimeout(this.due?.timer);
    this.due = { timer: setTimeout(() => this.send(), delayMs), delayMs };
  }

  private send(): void {
    this.due = null;
    const state = this.state();
    const statuses = new Set(state.threads.map(({ status }) => status));
    if (statuses.has("paused")) this.schedule("idle");
    const text = JSON.stringify(state);
    if (text === this.lastText) return;
    this.lastText = text;
    this.reportChangedSources(state);
    this.client.custom("rankscope/state", state);
    if (statuses.has("paused") && !statuses.has("running")) this.onRest();
  }

  private reportChangedSources({ changedSources = [] }: SessionState): void {
    const names = changedSources.filter((file) => !this.changedSources.includes(file)).map(baseName);
    this.changedSources = changedSources;
    if (names.length === 0) return;
    const have = names.length > 1 ? "have" : "has";
    this.client.say(`${listOf(names, "and")} ${have} changed since the program started. Restart to run the new text.`);
  }
}
