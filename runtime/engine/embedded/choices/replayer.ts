import { type LaneChoices, TapePlayer } from "../../../trace/choices";
import { ANY } from "../../../trace/events";
import type { Operation, Owner } from "../operation";
import type { Progress } from "../progress";
import type { Recovery } from "../recovery";
import { DIVERGED, FORCED } from "../shared/memory";
import type { Transport } from "../transport";
import { allDone, Chooser, type SeenMessage } from "./chooser";
import { NOTHING } from "./outcomes";

/** Makes each choice as an earlier run did, waiting where need be, and chooses freely once those have run out. */
export class Replayer extends Chooser implements Owner {
  private readonly senders: Map<number, number>;
  private readonly cancelled: Set<number>;
  private readonly tape: TapePlayer;

  /** `slotWords` is the lane's slot, where the supervisor reads whether the replay has diverged. */
  constructor(
    transport: Transport,
    progress: Progress,
    recovery: Recovery,
    choices: LaneChoices,
    private readonly slotWords: Int32Array,
  ) {
    super(transport, progress, recovery);
    this.senders = new Map(choices.senders);
    this.cancelled = new Set(choices.cancelled);
    this.tape = new TapePlayer(choices.outcome);
  }

  override admits(send: Operation): boolean {
    return !this.cancelled.has(send.op);
  }

  override receive(receive: Operation): void {
    if (this.cancelled.has(receive.op)) return;
    const sender = this.senders.get(receive.op);
    if (sender !== undefined && receive.from === ANY && receive.communicator?.peers.includes(sender)) {
      this.senders.delete(receive.op);
      receive.from = sender;
      receive.owner = this;
      this.slotWords[FORCED]++;
    }
    super.receive(receive);
  }

  finished(): void {
    this.slotWords[FORCED]--;
  }

  override cancel(operation: Operation): boolean {
    const outcome = this.tape.next();
    if (outcome === undefined) return super.cancel(operation);
    return this.cancelled.delete(operation.op);
  }

  override probe(query: Operation, block: boolean): SeenMessage | null {
    const sender = this.tape.next();
    if (sender === undefined) return super.probe(query, block);
    if (sender === NOTHING && !block) return this.fail(null);
    const possible = query.from === ANY ? query.communicator?.peers.includes(sender) : query.from === sender;
    if (!possible) return this.diverge(() => super.probe(query, block));
    query.from = sender;
    return this.forced(() => super.probe(query, true));
  }

  override select(operations: readonly Operation[], some: boolean, block: boolean): number[] {
    const indices: number[] = [];
    let index = this.tape.next();
    if (index === undefined) return super.select(operations, some, block);
    while (index !== undefined && index !== NOTHING) {
      indices.push(index);
      index = some ? this.tape.next() : NOTHING;
    }
    if (indices.length === 0 && !block) return this.fail(indices);
    if (indices.length === 0 || indices.some((at) => !operations[at])) {
      return this.diverge(() => super.select(operations, some, block));
    }
    this.awaitAll(indices.map((at) => operations[at]));
    return indices;
  }

  override test(operations: readonly Operation[]): boolean {
    const outcome = this.tape.next();
    if (outcome === undefined) return super.test(operations);
    if (outcome === NOTHING) return this.fail(false);
    this.awaitAll(operations);
    return true;
  }

  override finalize(): void {
    if (this.senders.size > 0 || this.tape.next() !== undefined) this.slotWords[DIVERGED] = 1;
  }

  /** A poll that is told to fail still keeps the lane's collectives going. */
  private fail<T>(result: T): T {
    this.progress.step();
    return result;
  }

  private awaitAll(operations: readonly Operation[]): void {
    this.forced(() => this.progress.until(() => allDone(operations)));
  }

  private forced<T>(wait: () => T): T {
    this.slotWords[FORCED]++;
    try {
      return wait();
    } finally {
      this.slotWords[FORCED]--;
    }
  }

  private diverge<T>(freely: () => T): T {
    this.slotWords[DIVERGED] = 1;
    return freely();
  }
}
