// A second thread empties the rank's ring into its file, since the rank itself may never return from a call.
import fs from "node:fs";
import { hostname } from "node:os";
import { type MessagePort, receiveMessageOnPort, Worker } from "node:worker_threads";
import { encodeChunk, encodeMark, encodeStart } from "../../trace/file-format";
import type { TraceHeader } from "../../trace/header";
import { Ring } from "../../trace/ring";
import { TraceFile } from "../../trace-files/trace-file";
import { COMPLAINT, type Launcher } from "./rank-job";

/** A rank that is killed loses at most this much of its trace. */
const TICK_MS = 10;
// Words of the shared control block.
const ASKED = 0;
const ANSWERED = 1;
const FAILED = 2;

export interface TraceFlusherData {
  memory: SharedArrayBuffer;
  control: Int32Array;
  launcher: Launcher | null;
}

interface Opening {
  path: string;
  header: TraceHeader;
}

export class TraceFlusher {
  readonly ring: Ring;
  private readonly control = new Int32Array(new SharedArrayBuffer(12));
  private readonly worker: Worker;

  /** `script` calls `runTraceFlusher` when it finds itself in a worker. */
  constructor(script: string, launcher: Launcher | null) {
    const memory = new SharedArrayBuffer(Ring.BYTE_LENGTH);
    this.ring = new Ring(memory, () => this.ask());
    const workerData: TraceFlusherData = { memory, control: this.control, launcher };
    // Piping its streams would open the rank's own, which then count as work that the program waits for.
    this.worker = new Worker(script, { workerData, stdout: true, stderr: true });
    this.worker.unref();
  }

  /** False, after an error message, when the file cannot be written. */
  open(opening: Opening): boolean {
    this.worker.postMessage(opening);
    this.flush();
    return Atomics.load(this.control, FAILED) === 0;
  }

  /** Returns when all that has been recorded is in the file. */
  flush(): void {
    const { control } = this;
    const asked = this.ask();
    for (let seen = Atomics.load(control, ANSWERED); seen !== asked; seen = Atomics.load(control, ANSWERED)) {
      Atomics.wait(control, ANSWERED, seen);
    }
  }

  private ask(): number {
    const asked = (Atomics.add(this.control, ASKED, 1) + 1) | 0;
    Atomics.notify(this.control, ASKED);
    return asked;
  }
}

export function runTraceFlusher({ memory, control, launcher }: TraceFlusherData, port: MessagePort): never {
  const ring = new Ring(memory, () => {});
  const isOrphan = orphanTest(launcher);
  // One stream needs no merging, so its records can all be read at once.
  const mark = encodeMark(Number.POSITIVE_INFINITY);
  let file: TraceFile | null = null;
  let rank = 0;
  for (;;) {
    const asked = Atomics.load(control, ASKED);
    try {
      const opening: Opening | undefined = receiveMessageOnPort(port)?.message;
      if (opening) {
        rank = opening.header.onlyRank ?? 0;
        file = new TraceFile(opening.path);
        file.write(encodeStart(opening.header));
        file.commit();
      }
      for (let chunk = ring.take(); chunk; chunk = ring.take()) {
        file?.write(encodeChunk(rank, chunk));
        file?.write(mark);
      }
    } catch (error) {
      // A batch job goes on without its trace. Under a launcher the job ends, since the launcher reads only the trace.
      fs.writeSync(2, `${COMPLAINT}${(error as Error).message}\n`);
      Atomics.store(control, FAILED, 1);
      file = null;
      if (launcher) process.kill(process.pid, "SIGKILL");
    }
    Atomics.store(control, ANSWERED, asked);
    Atomics.notify(control, ANSWERED);
    if (isOrphan()) process.kill(process.pid, "SIGKILL");
    Atomics.wait(control, ASKED, asked, TICK_MS);
  }
}

/** If the launcher is killed, nobody else would end a job that hangs. One rank's death makes mpiexec end the rest. */
function orphanTest(launcher: Launcher | null): () => boolean {
  if (!launcher) return () => false;
  const watched = [process.ppid, ...(launcher.host === hostname() ? [launcher.pid] : [])].filter(isAlive);
  return () => !watched.every(isAlive);
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}
