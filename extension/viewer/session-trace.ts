import { writeFile } from "node:fs/promises";
import type * as vscode from "vscode";
import { type CustomEvents, type RequestResult, threadIdOf } from "../../debug-adapter/protocol";
import type { Lane } from "../../runtime/trace/lane";
import type { HostMessage } from "../../viewer/messages";

interface Watcher {
  post(message: HostMessage): unknown;
}

/** How much is kept while nobody watches, so that the trace can still be shown once the session is over. */
const UNWATCHED_BYTES = 64 << 20;

const NO_RANK_STARTED = "The session ended before any rank had started.";
export const PARTIAL_TRACE =
  'The session ended before all of its trace was fetched. Launch with "saveTrace" to keep it whole.';

/** A debug session's trace, fetched from its adapter as it grows. */
export class SessionTrace {
  private pieces: Uint8Array[] = [];
  private run = -1;
  private offset = 0;
  private announced: CustomEvents["rankscope/trace"] | null = null;
  private cursorNs: number | null = null;
  private isFetching = false;
  private isOver = false;
  private readonly watchers = new Set<Watcher>();

  constructor(readonly session: vscode.DebugSession) {}

  /** Sends the watcher all that is known, and then whatever follows. */
  watch(watcher: Watcher): void {
    this.watchers.add(watcher);
    const post = (message: HostMessage): unknown => watcher.post(message);
    post({ kind: "begin", live: true });
    post({ kind: "session", canGoBack: this.canGoBack });
    for (const bytes of this.pieces) post({ kind: "bytes", bytes });
    if (this.cursorNs !== null) post({ kind: "cursor", timeNs: this.cursorNs });
    if (this.isOver) post(this.endMessage);
    void this.fetch();
  }

  unwatch(watcher: Watcher): void {
    this.watchers.delete(watcher);
  }

  onGrown(announced: CustomEvents["rankscope/trace"]): void {
    this.announced = announced;
    void this.fetch();
  }

  onState({ threads, timeNs }: CustomEvents["rankscope/state"]): void {
    const cursorNs = threads.some((thread) => thread.status === "paused") ? timeNs : null;
    if (cursorNs === this.cursorNs) return;
    this.cursorNs = cursorNs;
    this.post({ kind: "cursor", timeNs: cursorNs });
  }

  onEnded(): void {
    this.isOver = true;
    this.post({ kind: "session", canGoBack: false });
    this.post(this.endMessage);
  }

  async goBack(lane: Lane, timeNs: number): Promise<void> {
    await this.session.customRequest("rankscope/goTo", { timeNs, threadId: threadIdOf(lane) });
  }

  /** Resolves to whether the file holds all that was recorded. */
  async save(path: string): Promise<boolean> {
    if (!this.isOver) {
      await this.session.customRequest("rankscope/saveTrace", { path });
      return true;
    }
    if (this.offset === 0) throw new Error(NO_RANK_STARTED);
    await writeFile(path, this.pieces);
    return !this.isBehind;
  }

  private post(message: HostMessage): void {
    for (const watcher of this.watchers) watcher.post(message);
  }

  private get canGoBack(): boolean {
    return !this.isOver && !this.session.configuration.noDebug;
  }

  private get isBehind(): boolean {
    return this.announced !== null && (this.announced.run > this.run || this.announced.length > this.offset);
  }

  private get endMessage(): HostMessage {
    if (this.offset === 0) return { kind: "failure", message: NO_RANK_STARTED };
    return { kind: "end", warning: this.isBehind ? PARTIAL_TRACE : undefined };
  }

  private async fetch(): Promise<void> {
    if (this.isFetching) return;
    this.isFetching = true;
    try {
      while (!this.isOver && this.isBehind) {
        const { run, offset } = this;
        const length = this.announced?.length;
        if (this.watchers.size === 0 && offset >= UNWATCHED_BYTES && this.announced?.run === run) {
          // Asking for the end tells the adapter not to keep the session open for the rest.
          await this.session.customRequest("rankscope/traceBytes", { run, offset: Number.MAX_SAFE_INTEGER });
          if (this.announced.length === length && this.watchers.size === 0) break;
          continue;
        }
        if (!this.accept(await this.session.customRequest("rankscope/traceBytes", { run, offset }))) break;
      }
    } catch {
      // The adapter has gone. The session's end tells the user what is missing.
    } finally {
      this.isFetching = false;
    }
  }

  /** Whether the answer held anything. */
  private accept({ run, length, base64 }: RequestResult<"rankscope/traceBytes">): boolean {
    if (this.isOver) return false;
    if (run !== this.run) {
      const replays = this.announced?.run === run && this.announced.replays === this.run;
      if (this.offset > 0) this.post({ kind: "begin", live: true, replays });
      this.run = run;
      this.offset = 0;
      this.pieces = [];
    }
    if (this.announced && this.announced.run < run) this.announced = { run, length };
    const bytes = Buffer.from(base64, "base64");
    if (bytes.length === 0) return false;
    this.pieces.push(bytes);
    this.offset += bytes.length;
    this.post({ kind: "bytes", bytes });
    return true;
  }
}
