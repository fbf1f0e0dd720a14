import type * as vscode from "vscode";
import { type CustomEvents, type RequestResult, threadIdOf } from "../../debug-adapter/protocol";
import type { Lane } from "../../runtime/trace/lane";
import type { HostMessage } from "../../viewer/messages";

/** How much is kept while nobody watches, so that the trace can still be shown once the session is over. */
const UNWATCHED_BYTES = 64 << 20;

/** A debug session's trace, fetched from its adapter as it grows. */
export class SessionTrace {
  private pieces: Uint8Array[] = [];
  private run = -1;
  private offset = 0;
  private announced: CustomEvents["rankscope/trace"] | null = null;
  private cursorNs: number | null = null;
  private isFetching = false;
  private isOver = false;
  private post: ((message: HostMessage) => void) | null = null;

  constructor(readonly session: vscode.DebugSession) {}

  /** Sends all that is known to `post`, and then whatever follows. Null stops that. */
  watch(post: ((message: HostMessage) => void) | null): void {
    this.post = post;
    if (!post) return;
    post({ kind: "begin", live: true });
    post({ kind: "session", canGoBack: this.canGoBack });
    for (const bytes of this.pieces) post({ kind: "bytes", bytes });
    if (this.cursorNs !== null) post({ kind: "cursor", timeNs: this.cursorNs });
    if (this.isOver) this.postEnd();
    void this.fetch();
  }

  onGrown(announced: CustomEvents["rankscope/trace"]): void {
    this.announced = announced;
    void this.fetch();
  }

  onState({ threads, timeNs }: CustomEvents["rankscope/state"]): void {
    const cursorNs = threads.some((thread) => thread.status === "paused") ? timeNs : null;
    if (cursorNs === this.cursorNs) return;
    this.cursorNs = cursorNs;
    this.post?.({ kind: "cursor", timeNs: cursorNs });
  }

  onEnded(): void {
    this.isOver = true;
    this.post?.({ kind: "session", canGoBack: false });
    this.postEnd();
  }

  async goBack(lane: Lane, timeNs: number): Promise<void> {
    await this.session.customRequest("rankscope/goTo", { timeNs, threadId: threadIdOf(lane) });
  }

  private get canGoBack(): boolean {
    return !this.isOver && !this.session.configuration.noDebug;
  }

  private get isBehind(): boolean {
    return this.announced !== null && (this.announced.run > this.run || this.announced.length > this.offset);
  }

  private postEnd(): void {
    if (this.offset === 0) {
      this.post?.({ kind: "failure", message: "The session ended before any rank had started." });
      return;
    }
    const warning = 'The session ended before all of its trace was fetched. Launch with "saveTrace" to keep it whole.';
    this.post?.({ kind: "end", warning: this.isBehind ? warning : undefined });
  }

  private async fetch(): Promise<void> {
    if (this.isFetching) return;
    this.isFetching = true;
    try {
      while (!this.isOver && this.isBehind) {
        if (!this.post && this.offset >= UNWATCHED_BYTES && this.announced?.run === this.run) break;
        const { run, offset } = this;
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
      if (this.offset > 0) this.post?.({ kind: "begin", live: true });
      this.run = run;
      this.offset = 0;
      this.pieces = [];
    }
    if (this.announced && this.announced.run < run) this.announced = { run, length };
    const bytes = Buffer.from(base64, "base64");
    if (bytes.length === 0) return false;
    this.pieces.push(bytes);
    this.offset += bytes.length;
    this.post?.({ kind: "bytes", bytes });
    return true;
  }
}
