import { closeSync, existsSync, openSync, readdirSync, readSync } from "node:fs";
import { basename, join } from "node:path";
import type { TraceHeader } from "../../trace/header";
import { TraceReader } from "../../trace/reader";
import { TraceError } from "../../trace/records";
import type { RankEvent, RankSource } from "./rank-events";

const PIECE_BYTES = 1 << 16;

export function rankFilePath(folder: string, rank: number): string {
  return join(folder, `rank-${rank}.mpitrace`);
}

/** Reads one rank's trace, which may still be growing. A job can have more ranks than a process may open files. */
export class RankFile implements RankSource {
  private readonly reader: TraceReader;
  private found: TraceHeader | null = null;
  private events: RankEvent[] = [];
  private next = 0;
  private offset = 0;

  constructor(readonly path: string) {
    this.reader = new TraceReader({
      onHeader: (header) => {
        this.found = header;
      },
      onEvent: (event) => this.events.push(event),
    });
  }

  /** Null until the rank has written it. */
  get header(): TraceHeader | null {
    while (!this.found && existsSync(this.path) && this.read());
    return this.found;
  }

  /** The next event, if the file holds it by now. */
  peek(): RankEvent | undefined {
    if (this.next === this.events.length) {
      this.events = [];
      this.next = 0;
      while (this.events.length === 0 && this.read());
    }
    return this.events[this.next];
  }

  skip(): void {
    this.next++;
  }

  private read(): boolean {
    const piece = Buffer.allocUnsafe(PIECE_BYTES);
    const fd = openSync(this.path, "r");
    try {
      const length = readSync(fd, piece, 0, PIECE_BYTES, this.offset);
      this.offset += length;
      if (length > 0) this.reader.push(piece.subarray(0, length));
      return length > 0;
    } catch (error) {
      throw error instanceof TraceError ? new TraceError(`${this.path}: ${error.message}`) : error;
    } finally {
      closeSync(fd);
    }
  }
}

/** All ranks' files of the job in a folder. Throws a TraceError. */
export function openRankFiles(folder: string): RankFile[] {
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
