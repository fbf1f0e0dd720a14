import type { Model } from "../../analysis/model/model";
import type { Program } from "../../compiler/program";
import type { Lane } from "../../trace/lane";
import { MAX_KEPT_CHARACTERS } from "../outputs";
import type { LanePosition, MemorySample, PrintedText, StatusMessage } from "./status";

/** The ranks' memory is sampled each time that the process has grown by this much. */
const GROWTH_BYTES = 192 * 2 ** 20;
/** Between two messages, so that they cost little however many ranks there are. */
const PAUSE_MS_PER_RANK = 1;
const FIRST_STATUS_MS = 15;

let parent: { wantsOutput: boolean } | null = null;
let jobCount = 0;

/** From now on, every embedded job of this process sends StatusMessages over the process's IPC channel. */
export function reportToParent({ wantsOutput = false } = {}): void {
  parent = { wantsOutput };
}

/** Sends the status of one job. */
export class StatusSender {
  traceFile: string | null = null;
  private readonly job = ++jobCount;
  private printed: PrintedText[] = [];
  private printedCharacters = 0;
  private memory: MemorySample[] = [];
  private sampledAtBytes = Number.POSITIVE_INFINITY;
  private sent = "";
  /** Most schedules of a check are over before then. */
  private dueMs = FIRST_STATUS_MS;
  private closed = false;

  private constructor(
    private readonly program: Program,
    private readonly model: Model,
    private readonly workerThreads: () => ReadonlyMap<number, Lane>,
  ) {}

  /** Null where no parent listens. `workerThreads` gives the job's lanes by thread id. */
  static open(program: Program, model: Model, workerThreads: () => ReadonlyMap<number, Lane>): StatusSender | null {
    return parent && new StatusSender(program, model, workerThreads);
  }

  addOutput({ lane, stream, text }: PrintedText): void {
    if (!parent?.wantsOutput || this.printedCharacters > MAX_KEPT_CHARACTERS) return;
    this.printedCharacters += text.length;
    this.printed.push({ lane, stream, text });
  }

  /** Called on every tick of the job. */
  update(nowMs: number): void {
    if (nowMs < this.dueMs) return;
    const { program, model, traceFile, memory, printed } = this;
    this.dueMs = nowMs + PAUSE_MS_PER_RANK * model.ranks;
    this.sampleMemory();
    const status = { program: program.entry, ranks: model.ranks, traceFile, lanes: positionsOf(model), memory };
    const text = JSON.stringify(status);
    if (text === this.sent && printed.length === 0) return;
    this.sent = text;
    this.printed = [];
    this.send({ ...status, printed });
  }

  close(): void {
    this.closed = true;
    if (this.sent !== "") this.send(null);
  }

  private sampleMemory(): void {
    const bytes = process.memoryUsage.rss();
    // Starting a worker takes memory too, and says nothing about its program.
    const starting = this.model.lanes.some(({ startNs }) => !Number.isFinite(startNs));
    if (starting || bytes < this.sampledAtBytes) this.sampledAtBytes = bytes;
    if (bytes < this.sampledAtBytes + GROWTH_BYTES) return;
    this.sampledAtBytes = bytes;
    const onSample = (sample: MemorySample): void => {
      this.memory = [...this.memory.filter(({ lane }) => lane !== sample.lane), sample];
    };
    const computing = new Set(this.model.lanes.flatMap(({ lane, call }) => (call ? [] : [lane])));
    const threads = new Map([...this.workerThreads()].filter(([, lane]) => computing.has(lane)));
    if (threads.size === 0) return;
    import("./memory-sampler")
      .then(({ sampleMemory }) => this.closed || sampleMemory(threads, this.program, onSample))
      // Some builds of Node have no inspector. A crash is then explained from the positions alone.
      .catch(() => {});
  }

  private send(status: StatusMessage["status"]): void {
    const message: StatusMessage = { type: "job-status", job: this.job, status };
    if (process.connected) process.send?.(message, undefined, undefined, () => {});
  }
}

function positionsOf(model: Model): LanePosition[] {
  return model.lanes.map(({ lane, startNs, exitNs, call, lastCall }) => {
    const running = call ? "in-call" : "computing";
    const state = !Number.isFinite(startNs) ? "unstarted" : Number.isFinite(exitNs) ? "ended" : running;
    return { lane, state, call: lastCall && { name: lastCall.name, site: lastCall.site } };
  });
}
