import { readdirSync } from "node:fs";
import { basename } from "node:path";
import type { TraceEvent } from "../../trace/events";
import type { TraceHeader } from "../../trace/header";
import { TraceError } from "../../trace/records";
import { TraceWriter } from "../../trace/writer";
import { Ledger } from "./ledger";
import type { RankEvent, RankSource } from "./rank-events";
import { RankFile, rankFilePath } from "./rank-file";
import { type Ending, verdict } from "./verdict";

/** How far the merge has come in one rank. */
interface Cursor {
  readonly file: RankSource;
  /** What is added to the rank's clock. It grows whenever an event would come before its cause. */
  shiftNs: number;
  /** The corrected time of its next event. */
  dueNs: number;
  /** The ranks whose next event waits for one of this rank's. */
  readonly followers: Cursor[];
}

/** Turns the files of a job's ranks, which may still be growing, into one sequence of events. */
export class FolderMerge {
  readonly header: TraceHeader;
  readonly ledger: Ledger;
  /** Gets the notes by which rank 0 asks for input. */
  onReading: (bytes: number) => void = () => {};
  private readonly cursors: Cursor[];
  /** The cursors that have an event to offer, the earliest last. */
  private ready: Cursor[] = [];
  private nowNs = 0;

  /** Every file must have its header. Throws a TraceError. */
  constructor(
    files: readonly RankSource[],
    private readonly onEvent: (event: TraceEvent) => void,
  ) {
    const { onlyRank: _, ...header } = files[0].header as TraceHeader;
    for (const [rank, file] of files.entries()) {
      if (file.header?.onlyRank !== rank || file.header.startedAtMs !== header.startedAtMs) {
        throw new TraceError(`${basename(file.path)} is not rank ${rank} of the job that the other files are from`);
      }
    }
    this.header = header;
    this.ledger = new Ledger(files.length, header.settings.buffering === "none");
    this.cursors = files.map((file) => ({ file, shiftNs: 0, dueNs: 0, followers: [] }));
  }

  /** Hands on events whose causes have been read, up to `limit`. Returns whether that was all of them. */
  advance(limit: number): boolean {
    this.ready = [];
    for (const cursor of this.cursors) cursor.followers.length = 0;
    for (const cursor of this.cursors) this.offer(cursor);
    for (let count = 0; count < limit; count++) {
      const cursor = this.ready.pop();
      if (!cursor) return true;
      const event = cursor.file.peek() as RankEvent;
      const obstacle = this.ledger.obstacle(event);
      if (obstacle !== undefined) {
        this.cursors[obstacle]?.followers.push(cursor);
        continue;
      }
      this.emit(cursor, event);
      this.offer(cursor);
      while (cursor.followers.length > 0) this.offer(cursor.followers.pop() as Cursor);
    }
    return false;
  }

  /** How the job has ended, if the files show that it is finished or stuck. Call it when `advance` is through. */
  verdict(): Ending | null {
    const ending = verdict(this.ledger.ranks);
    return ending?.reason === "stuck" && this.cursors.some(({ file }) => file.peek()) ? null : ending;
  }

  /** The files will not grow any more, and `advance` is through. Without an `ending` the trace stays cut off. */
  finish(ending: Ending | null): void {
    // A rank that is killed loses its last moments, so the others' may lack their causes. What they printed is kept.
    this.skimOutput();
    const timeNs = this.nowNs;
    for (const match of this.ledger.lastMatches()) this.onEvent({ ...match, timeNs });
    if (ending) this.onEvent({ kind: "end", lane: 0, timeNs, ...ending });
  }

  /** Of the events that are left, hands on only the output. */
  skimOutput(): void {
    for (const cursor of this.cursors) {
      for (let event = cursor.file.peek(); event; event = cursor.file.peek()) {
        if (event.kind === "output") this.emit(cursor, event);
        else cursor.file.skip();
      }
    }
  }

  private offer(cursor: Cursor): void {
    const event = cursor.file.peek();
    if (!event) return;
    const { ready } = this;
    cursor.dueNs = event.timeNs + cursor.shiftNs;
    let at = ready.length;
    for (; at > 0 && ready[at - 1].dueNs < cursor.dueNs; at--) ready[at] = ready[at - 1];
    ready[at] = cursor;
  }

  private emit(cursor: Cursor, event: RankEvent): void {
    cursor.file.skip();
    this.nowNs = Math.max(this.nowNs, event.timeNs + cursor.shiftNs);
    cursor.shiftNs = this.nowNs - event.timeNs;
    event.timeNs = this.nowNs;
    this.ledger.apply(event);
    if (event.kind === "reading") this.onReading(event.bytes);
    else if (event.kind !== "waiting" && event.kind !== "received") this.onEvent(event);
  }
}

const EVENTS_PER_STEP = 1 << 14;

/** One ordinary trace of the job in a folder. `ending` is for a launcher that knows more than the files do. */
export function* mergedPieces(folder: string, ending?: Ending | null): Generator<Uint8Array> {
  const pieces: Uint8Array[] = [];
  const merge = new FolderMerge(openAll(folder), (event) => writer.write(event));
  const writer = new TraceWriter(merge.header, (bytes) => pieces.push(bytes));
  while (!merge.advance(EVENTS_PER_STEP)) yield* pieces.splice(0);
  const failed = merge.ledger.ranks.some(({ ended, disputed }) => ended === "badly" || disputed);
  merge.finish(ending ?? merge.verdict() ?? (failed ? { reason: "failed", polling: [] } : null));
  writer.flush();
  yield* pieces;
}

function openAll(folder: string): RankFile[] {
  const open = (rank: number): RankFile => {
    const file = new RankFile(rankFilePath(folder, rank));
    if (file.header) return file;
    const name = basename(file.path);
    const fault = readdirSync(folder).includes(name)
      ? `${name} is cut off or damaged in its header`
      : `it has no ${name}`;
    throw new TraceError(`the folder does not hold a whole job's traces: ${fault}`);
  };
  const first = open(0);
  return Array.from({ length: first.header?.settings.ranks ?? 0 }, (_, rank) => (rank === 0 ? first : open(rank)));
}
