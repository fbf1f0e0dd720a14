import {
  type CollectiveNote,
  type Note,
  PREVIEW_BYTES,
  SEND_MODES,
  type SendMode,
  type Site,
  type TapeEvent,
} from "./events";
import type { Lane } from "./lane";
import {
  AWAIT,
  COLLECTIVE_AGAIN,
  COLLECTIVE_SLOTS,
  COMPLETE,
  type Definition,
  ENTER,
  LEAVE,
  MATCH,
  NOTE,
  NOTE_PART,
  RECV,
  SEND,
  TAPE,
  TAPES,
  wordsFor,
} from "./records";
import { type Ring, RingWriter } from "./ring";

const NOTE_PIECE_BYTES = 1 << 15;
const MAX_INLINE_OPS = 4096;
const NO_BYTES = new Uint8Array(0);
const encoder = new TextEncoder();
const scratch = new Uint8Array(4096);

type LongAwait = { kind: "await"; ops: readonly number[]; any: boolean; poll: boolean };

/** Writes one lane's events. An event is published before its method returns, and so before its effects. */
export class Recorder extends RingWriter {
  /** The number of `enter` events so far. */
  calls = 0;
  /** The number of operations so far, and so the id of the next. */
  ops = 0;
  /** Whether the latest `enter` has had no `leave`. */
  inCall = false;
  /** While true, calls and notes are dropped. */
  muted = false;
  /** Whether repeats have been held back, which the next `enter` must write out. */
  folding = false;
  /** Those that `collectiveAgain` can refer to, by slot. */
  readonly latestCollectives: CollectiveNote[] = [];

  private readonly callIds = new Map<string, number>();
  private readonly siteIds = new Map<Site, number>();
  private readonly failedPolls = new Map<Site | null, Set<number | string>>();
  private collectives = 0;
  private enteringFailedPoll = false;
  private repolls = 0;
  private readonly lastOnTape = [Number.NaN, Number.NaN];
  private readonly repeatsOnTape = [0, 0];

  constructor(
    ring: Ring,
    readonly nowNs: () => number,
    /** False where only the checks read the events. They need no previews, and times only for the order. */
    readonly isKept = true,
  ) {
    super(ring);
  }

  /** The names of the calls that it has recorded. */
  get callNames(): string[] {
    return [...this.callIds.keys()];
  }

  get latestOp(): number {
    return this.ops - 1;
  }

  nextOp(): number {
    return this.ops++;
  }

  /**
   * For a call that the embedded engine's core records: its name's id times 2^20, plus its site's. -1 where they have
   * not been defined yet.
   */
  idsOf(call: string, site: Site | null): number {
    if (site === null) return -1;
    const callId = this.callIds.get(call);
    const siteId = this.siteIds.get(site);
    return callId === undefined || siteId === undefined || siteId >= 1 << 20 ? -1 : (callId << 20) | siteId;
  }

  enter(call: string, site: Site | null, comm: number): void {
    if (this.muted) return;
    if (this.folding) this.unfold();
    const callId = this.callIds.get(call) ?? this.defineCall(call);
    const siteId = site === null ? -1 : (this.siteIds.get(site) ?? this.defineSite(site));
    const at = this.openTimed(ENTER, 6, this.nowNs());
    const { words } = this;
    words[at + 1] = callId;
    words[at + 4] = siteId;
    words[at + 5] = comm;
    this.calls++;
    this.inCall = true;
    this.publish(6);
  }

  leave(): void {
    if (this.muted) return;
    const at = this.openTimed(LEAVE, 4, this.nowNs());
    this.words[at + 1] = 0;
    this.inCall = false;
    this.publish(4);
  }

  /** Keeps the first PREVIEW_BYTES of `preview`. */
  send(
    op: number,
    comm: number,
    dest: number,
    tag: number,
    mode: SendMode,
    blocking: boolean,
    buffered: boolean,
    type: number,
    count: number,
    bytes: number,
    preview: Uint8Array,
  ): void {
    const { words } = this;
    const kept = shortened(preview);
    const size = 10 + wordsFor(kept.length);
    const at = this.open(SEND, size);
    const modeId = mode === "standard" ? 0 : SEND_MODES.indexOf(mode);
    words[at + 1] = op;
    words[at + 2] = comm;
    words[at + 3] = dest;
    words[at + 4] = tag;
    words[at + 5] = modeId | (blocking ? 4 : 0) | (buffered ? 8 : 0);
    words[at + 6] = type;
    words[at + 7] = count;
    words[at + 8] = bytes;
    words[at + 9] = kept.length;
    this.bytes.set(kept, 4 * (at + 10));
    this.publish(size);
  }

  recv(op: number, comm: number, source: number, tag: number, blocking: boolean, type: number, count: number): void {
    const { words } = this;
    const at = this.open(RECV, 8);
    words[at + 1] = op;
    words[at + 2] = comm;
    words[at + 3] = source;
    words[at + 4] = tag;
    words[at + 5] = blocking ? 4 : 0;
    words[at + 6] = type;
    words[at + 7] = count;
    this.publish(8);
  }

  /** A match that is made as its later side starts needs no reading of the clock, only the earlier side's time. */
  match(sendLane: Lane, sendOp: number, recvLane: Lane, recvOp: number, earlierNs = this.nowNs() - 1): void {
    const { words } = this;
    const at = this.openTimed(MATCH, 8, earlierNs + 1);
    words[at + 1] = 0;
    words[at + 4] = sendLane;
    words[at + 5] = sendOp;
    words[at + 6] = recvLane;
    words[at + 7] = recvOp;
    this.publish(8);
  }

  await(ops: readonly number[], any: boolean, poll: boolean): void {
    const { length } = ops;
    if (length > MAX_INLINE_OPS) {
      this.json({ kind: "await", ops, any, poll });
      return;
    }
    const { words } = this;
    const size = 2 + wordsFor(4 * length);
    const at = this.open(AWAIT, size);
    words[at + 1] = (length << 2) | (any ? 1 : 0) | (poll ? 2 : 0);
    for (let i = 0; i < length; i++) words[at + 2 + i] = ops[i];
    this.publish(size);
  }

  complete(op: number, cancelled: boolean): void {
    const at = this.openTimed(COMPLETE, 6, this.nowNs());
    this.words[at + 1] = op;
    this.words[at + 4] = cancelled ? 1 : 0;
    this.publish(6);
  }

  /** A run of equal values costs two records. */
  tape(tape: TapeEvent["tape"], value: number): void {
    const index = tape === "outcome" ? 0 : 1;
    if (value === this.lastOnTape[index]) {
      this.repeatsOnTape[index]++;
      this.folding = true;
      return;
    }
    this.flushTape(index);
    this.lastOnTape[index] = value;
    this.tapeRun(tape, value, 1);
  }

  tapeRun(tape: TapeEvent["tape"], value: number, repeat: number): void {
    const at = this.open(TAPE, 6);
    this.words[at + 1] = TAPES.indexOf(tape);
    this.doubles[(at >> 1) + 1] = value;
    this.doubles[(at >> 1) + 2] = repeat;
    this.publish(6);
  }

  /**
   * Asked when a poll has failed, before its `enter`. True means that the same `target` (an operation id, say) has
   * already failed here since the last other call: the poll is then counted, and the caller records nothing.
   */
  foldPoll(site: Site | null, target: number | string): boolean {
    this.folding = true;
    let targets = this.failedPolls.get(site);
    if (targets?.has(target)) {
      this.repolls++;
      return true;
    }
    if (!targets) {
      targets = new Set();
      this.failedPolls.set(site, targets);
    }
    targets.add(target);
    this.enteringFailedPoll = true;
    return false;
  }

  /** `lane` is for the launcher, which records for lanes that have ended. */
  note(note: Note & { lane?: Lane }): void {
    if (this.muted) return;
    if (note.kind === "exit") this.unfold();
    if (note.kind === "collective") this.latestCollectives[this.collectives++ % COLLECTIVE_SLOTS] = note;
    if ("preview" in note && note.preview) {
      const isWhole = note.kind === "input" || note.kind === "output";
      this.json({ ...note, preview: undefined }, isWhole ? note.preview : shortened(note.preview));
    } else {
      this.json(note);
    }
  }

  /** As `note`, for one that has been recorded before. Only its `op` and the bytes of its preview may have changed. */
  collectiveAgain(note: CollectiveNote): void {
    const slot = this.latestCollectives.indexOf(note);
    if (slot < 0 || this.muted) {
      this.note(note);
      return;
    }
    const kept = shortened(note.preview ?? NO_BYTES);
    const size = 6 + wordsFor(kept.length);
    const at = this.openTimed(COLLECTIVE_AGAIN, size, this.nowNs());
    const { words } = this;
    words[at + 1] = note.op;
    words[at + 4] = slot;
    words[at + 5] = kept.length;
    this.bytes.set(kept, 4 * (at + 6));
    this.publish(size);
  }

  /** Writes out what folding has held back. */
  private unfold(): void {
    this.flushTape(0);
    this.flushTape(1);
    if (this.repolls > 0) this.json({ kind: "repolled", count: this.repolls });
    this.repolls = 0;
    this.folding = this.enteringFailedPoll;
    if (!this.enteringFailedPoll && this.failedPolls.size > 0) this.failedPolls.clear();
    this.enteringFailedPoll = false;
  }

  private flushTape(index: number): void {
    const repeats = this.repeatsOnTape[index];
    if (repeats > 0) this.tapeRun(TAPES[index], this.lastOnTape[index], repeats);
    this.repeatsOnTape[index] = 0;
  }

  private defineCall(call: string): number {
    this.json({ kind: "define-call", call });
    this.callIds.set(call, this.callIds.size);
    return this.callIds.size - 1;
  }

  private defineSite(site: Site): number {
    this.json({ kind: "define-site", ...site });
    this.siteIds.set(site, this.siteIds.size);
    return this.siteIds.size - 1;
  }

  private json(value: Omit<Note, "preview"> | Note | Definition | LongAwait, blob?: Uint8Array): void {
    const text = JSON.stringify(value);
    const most = 3 * text.length + (blob?.length ?? 0);
    const body = most <= scratch.length ? scratch : new Uint8Array(most);
    let end = encoder.encodeInto(text, body).written;
    if (blob) {
      body.set(blob, end);
      end += blob.length;
    }
    for (let from = 0; from < end; from += NOTE_PIECE_BYTES) {
      const length = Math.min(NOTE_PIECE_BYTES, end - from);
      const size = 6 + wordsFor(length);
      const at = this.openTimed(from + length < end ? NOTE_PART : NOTE, size, this.nowNs());
      this.words[at + 1] = length;
      this.words[at + 4] = blob ? blob.length : -1;
      this.bytes.set(body.subarray(from, from + length), 4 * (at + 6));
      this.publish(size);
    }
  }
}

/** As much of a preview as a trace keeps. */
export function shortened(preview: Uint8Array): Uint8Array {
  return preview.length > PREVIEW_BYTES ? preview.subarray(0, PREVIEW_BYTES) : preview;
}
