// Passes standard input to rank 0's starter, through files in the job's folder. Nothing shows when a program is about to
// read. So it is first offered a copy of the input that waits, and the input itself is read only once it has taken some.
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, fstatSync, readdirSync, statSync } from "node:fs";
import { devNull } from "node:os";
import { basename, join } from "node:path";
import type { Readable } from "node:stream";
import { rankPath } from "../../tracer/decode/calls-file";
import type { Input } from "../input";

/** How much is read before the rank has taken it. */
const AHEAD_BYTES = 1 << 20;

export class InputFeed {
  /** How much the starter has put into the rank's pipe. */
  takenBytes = 0;
  private givenBytes = 0;
  private readBytes = 0;
  private pieces = 0;
  private isBusy = false;
  private isOnOffer = false;
  private isClosed = false;
  private peeker: ChildProcess | null = null;

  constructor(
    private readonly input: Input | undefined,
    private readonly folder: string,
    starter: string,
  ) {
    const descriptor = input?.unreadDescriptor ?? null;
    if (descriptor === null) return;
    const stats = fstatSync(descriptor);
    // A terminal's input cannot be seen without taking it.
    if (!stats.isCharacterDevice()) void this.offer(starter, descriptor);
    else if (stats.rdev === statSync(devNull).rdev) this.give(null);
  }

  async feed(): Promise<void> {
    // Listing the folder makes NFS forget that a file was missing.
    this.isOnOffer &&= !readdirSync(this.folder).includes(basename(rankPath(this.folder, 0, "reads")));
    while (!this.isBusy && !this.isOnOffer && !this.isClosed && this.givenBytes - this.takenBytes < AHEAD_BYTES) {
      if (this.input?.mayReadAhead() === false) return;
      this.isBusy = true;
      const piece = (await this.input?.piece(this.pieces++)) ?? null;
      this.isBusy = false;
      this.give(piece?.subarray(this.givenBytes - this.readBytes) ?? null);
      this.readBytes += piece?.length ?? 0;
    }
  }

  close(): void {
    this.isClosed = true;
    this.peeker?.kill("SIGKILL");
  }

  private async offer(starter: string, descriptor: number): Promise<void> {
    this.isBusy = true;
    const peeker = spawn(starter, ["--peek"], { stdio: [descriptor, "pipe", "ignore"] });
    this.peeker = peeker;
    const [copy, [status]] = await Promise.all([
      (peeker.stdout as Readable).toArray().then(Buffer.concat),
      once(peeker, "close"),
    ]).catch(() => [null, [1]] as const);
    this.isBusy = false;
    if (status !== 0 || !copy) return;
    this.isOnOffer = copy.length > 0;
    this.give(this.isOnOffer ? copy : null);
  }

  /** Null ends the input. */
  private give(piece: Uint8Array | null): void {
    if (this.isClosed) return;
    this.givenBytes += piece?.length ?? 0;
    this.isClosed = piece === null;
    try {
      appendFileSync(piece ? rankPath(this.folder, 0, "input") : join(this.folder, "input-ended"), piece ?? "");
    } catch {
      // The disk is full, which the ranks will report.
      this.isClosed = true;
    }
  }
}
