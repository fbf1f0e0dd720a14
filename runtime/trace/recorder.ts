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
import type { Ring } from "./ring";

const NOTE_PIECE_BYTES = 1 << 15;
const MAX_INLINE_OPS = 4096;
const NO_BYTES = new Uint8Array(0);
const encoder = new TextEncoder();
const scratch = new Uint8Array(4096);

type LongAwait = { kind: "await"; ops: readonly number[]; any: boolean; poll: boolean };

/** Writes one lane's events. An event is published before its method returns, and so before its effects. */
export class Recorder {
  /** The number of `enter` events so far. */
  calls = 0;
  /** Whether the latest `enter` has had no `leave`. */
  inCall = false;
  /** The time of the latest event. */
  timeNs = 0;
  /** While true, calls and notes are dropped. */
  muted = false;

  private ops = 0;
  private readonly callIds = new Map<string, number>();
  private readonly siteIds = new Map<Site, number>();
  private readonly failedPolls = new Map<Site | null, Set<number | string>>();
  private readonly latestCollectives: CollectiveNote[] = [];
  private collectives = 0;
  private enteringFailedPoll = false;
  private repolls = 0;
  private readonly lastOnTape = [Number.NaN, Number.NaN];
  private readonly repeatsOnTape = [0, 0];
  private folding = false;

  constructor(
    private readonly ring: Ring,
    private readonly nowNs: () => number,
  ) {}

  get latestOp(): number {
    return this.ops - 1;
  }

  nextOp(): number {
    return this.ops++;
  }

  /** Keeps later events after another lane's event of this time, however coarse the clock is. */
  after(timeNs: number): void {
    if (timeNs > this.timeNs) this.timeNs = timeNs;
  }

  enter(call: string, site: Site | null, comm: number): void {
    if (this.muted) return;
    if (this.folding) this.unfold();
    const callId = this.callIds.get(call) ?? this.defineCall(call);
    const siteId = site === null ? -1 : (this.siteIds.get(site) ?? this.defineSite(site));
    const { words } = this.ring;
    const at = this.openTimed(ENTER, 6);
    words[at + 1] = callId;
    words[at + 4] = siteId;
    words[at + 5] = comm;
    this.calls++;
    this.inCall = true;
    this.ring.publish();
  }

  leave(): void {
    if (this.muted) return;
    this.inCall = false;
    this.ring.words[this.openTimed(LEAVE, 4) + 1] = 0;
    this.ring.publish();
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
    const { ring } = this;
    const { words } = ring;
    const length = Math.min(preview.length, PREVIEW_BYTES);
    const at = ring.open(SEND, 10 + wordsFor(length));
    const modeId = mode === "standard" ? 0 : SEND_MODES.indexOf(mode);
    words[at + 1] = op;
    words[at + 2] = comm;
    words[at + 3] = dest;
    words[at + 4] = tag;
    words[at + 5] = modeId | (blocking ? 4 : 0) | (buffered ? 8 : 0);
    words[at + 6] = type;
    words[at + 7] = count;
    words[at + 8] = bytes;
    this.endWithPreview(at + 9, preview, length);
  }

  recv(op: number, comm: number, source: number, tag: number, blocking: boolean, type: number, count: number): void {
    const { words } = this.ring;
    const at = this.ring.open(RECV, 8);
    words[at + 1] = op;
    words[at + 2] = comm;
    words[at + 3] = source;
    words[at + 4] = tag;
    words[at + 5] = blocking ? 4 : 0;
    words[at + 6] = type;
    words[at + 7] = count;
    this.ring.publish();
  }

  match(sendLane: Lane, sendOp: number, recvLane: Lane, recvOp: number): void {
    const { words } = this.ring;
    const at = this.openTimed(MATCH, 8);
    words[at + 1] = 0;
    words[at + 4] = sendLane;
    words[at + 5] = sendOp;
    words[at + 6] = recvLane;
    words[at + 7] = recvOp;
    this.ring.publish();
  }

  await(ops: readonly number[], any: boolean, poll: boolean): void {
    if (ops.length > MAX_INLINE_OPS) {
      this.json({ kind: "await", ops, any, poll });
      return;
    }
    const { words } = this.ring;
    const at = this.ring.open(AWAIT, 2 + wordsFor(4 * ops.length));
    words[at + 1] = (ops.length << 2) | (any ? 1 : 0) | (poll ? 2 : 0);
    for (let i = 0; i < ops.length; i++) words[at + 2 + i] = ops[i];
    this.ring.publish();
  }

  complete(op: number, cancelled: boolean): void {
    const at = this.openTimed(COMPLETE, 6);
    this.ring.words[at + 1] = op;
    this.ring.words[at + 4] = cancelled ? 1 : 0;
    this.ring.publish();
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
    const at = this.ring.open(TAPE, 6);
    this.ring.words[at + 1] = TAPES.indexOf(tape);
    this.ring.doubles[(at >> 1) + 1] = value;
    this.ring.doubles[(at >> 1) + 2] = repeat;
    this.ring.publish();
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

  /** `lane` is for the launcher, which speaks for lanes that cannot. */
  note(note: Note & { lane?: Lane }): void {
    if (this.muted) return;
    if (note.kind === "exit") this.unfold();
    if (note.kind === "collective") this.latestCollectives[this.collectives++ % COLLECTIVE_SLOTS] = note;
    if ("preview" in note && note.preview) {
      const { preview } = note;
      const whole = note.kind === "input" || note.kind === "output" || preview.length <= PREVIEW_BYTES;
      this.json({ ...note, preview: undefined }, whole ? preview : preview.subarray(0, PREVIEW_BYTES));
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
    const { preview = NO_BYTES } = note;
    const length = Math.min(preview.length, PREVIEW_BYTES);
    const at = this.openTimed(COLLECTIVE_AGAIN, 6 + wordsFor(length));
    this.ring.words[at + 1] = note.op;
    this.ring.words[at + 4] = slot;
    this.endWithPreview(at + 5, preview, length);
  }

  private endWithPreview(at: number, preview: Uint8Array, length: number): void {
    const { words, bytes } = this.ring;
    words[at] = length;
    for (let i = 0, to = 4 * (at + 1); i < length; i++) bytes[to + i] = preview[i];
    this.ring.publish();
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
    const { ring } = this;
    for (let from = 0; from < end; from += NOTE_PIECE_BYTES) {
      const length = Math.min(NOTE_PIECE_BYTES, end - from);
      const at = this.openTimed(from + length < end ? NOTE_PART : NOTE, 6 + wordsFor(length));
      ring.words[at + 1] = length;
      ring.words[at + 4] = blob ? blob.length : -1;
      ring.bytes.set(body.subarray(from, from + length), 4 * (at + 6));
      ring.publish();
    }
  }

  private openTimed(type: number, words: number): number {
    const now = this.nowNs();
    const at = this.ring.open(type, words);
    this.timeNs = Math.max(now, this.timeNs + 1);
    this.ring.doubles[(at >> 1) + 1] = this.timeNs;
    return at;
  }
}
