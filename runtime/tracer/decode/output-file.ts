// Reads a rank's `.output` file: its standard streams and its end, as ../core/starter.c records them.
import { fstatSync } from "node:fs";
import { type Moment, readAt, withFile } from "./calls-file";

const KINDS = ["started", "stdout", "stderr", "input", "exited", "killed"] as const;
const HEAD_BYTES = 24;
const PIECE_BYTES = 1 << 17;

export interface OutputEntry extends Moment {
  kind: (typeof KINDS)[number];
  /** For "exited" and "killed", one byte: the code or the signal. */
  data: Buffer;
}

export class OutputFile {
  length = 0;
  position = 0;
  private entries: OutputEntry[] = [];

  constructor(readonly path: string) {}

  refresh(): void {
    this.length = withFile(this.path, (fd) => fstatSync(fd).size) ?? 0;
  }

  peek(): OutputEntry | undefined {
    if (this.entries.length === 0 && this.position < this.length) this.read();
    return this.entries.at(-1);
  }

  skip(): void {
    this.entries.pop();
  }

  private read(): void {
    const wanted = Math.min(PIECE_BYTES, this.length - this.position);
    let rest = withFile(this.path, (fd) => readAt(fd, this.position, wanted)) ?? Buffer.alloc(0);
    while (rest.length >= HEAD_BYTES && rest.length >= HEAD_BYTES + rest.readUInt32LE(4)) {
      const end = HEAD_BYTES + rest.readUInt32LE(4);
      const [seconds, nanoseconds] = [rest.readDoubleLE(8), rest.readDoubleLE(16)];
      // On a shared disk, a file's length may arrive before its bytes.
      if (seconds === 0) break;
      this.entries.push({
        kind: KINDS[rest.readUInt32LE(0)],
        seconds,
        nanoseconds,
        data: rest.subarray(HEAD_BYTES, end),
      });
      this.position += end;
      rest = rest.subarray(end);
    }
    this.entries.reverse();
  }
}
