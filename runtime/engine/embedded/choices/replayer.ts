import { type LaneChoices, TapePlayer } from "../../../trace/choices";
import { ANY } from "../../../trace/events";
import type { Collective } from "../../collective";
import type { EmbeddedContext } from "../context";
import type { Operation, Owner } from "../operation";
import { ACTIVITY, DIVERGED, FORCED } from "../shared/memory";
import { checksumOf, SENT_CHECKSUM, sentBy } from "./checksums";
import { allDone, Chooser, type ChooserParts, type SeenMessage } from "./chooser";
import type { Contest } from "./contest";
import { NOTHING } from "./outcomes";
import { ReplayedContests } from "./replayed-contests";
import { ReplayedTurns } from "./replayed-turns";

/** Makes each choice as an earlier run did, waiting where need be, and chooses freely once those have run out. */
export class Replayer extends Chooser implements Owner {
  private readonly senders: Map<number, number>;
  private readonly cancelled: Set<number>;
  private readonly tape: TapePlayer;
  private readonly turns: ReplayedTurns;
  private readonly contests: ReplayedContests;
  private readonly notesChecksums: boolean;

  constructor(parts: ChooserParts, choices: LaneChoices) {
    super(parts);
    this.senders = new Map(choices.senders);
    this.cancelled = new Set(choices.cancelled);
    this.tape = new TapePlayer(choices.outcome);
    this.notesChecksums = choices.checksums ?? false;
    this.turns = new ReplayedTurns(parts, choices.turns ?? [], (receive) => super.receive(receive));
    this.contests = new ReplayedContests(choices.grants ?? [], (contest, origin) => this.serve(contest, origin));
    if (choices.turns) parts.progress.onStep = this.turns.step.bind(this.turns);
  }

  override admits(send: Operation, payload: Uint8Array): boolean {
    this.noteChecksum(() => [payload]);
    this.awaitTurn(this.turns.nextPlace());
    if (!this.cancelled.has(send.op)) return true;
    this.turns.end();
    return false;
  }

  override beforeCollective(context: EmbeddedContext, collective: Collective | null): void {
    if (collective) this.noteChecksum(() => sentBy(collective, context));
    this.awaitTurn(this.turns.nextPlace());
  }

  override started(): void {
    this.turns.end();
  }

  override settle(contest: Contest): void {
    const wasWaiting = this.contests.isWaiting;
    this.contests.settle(contest);
    this.slotWords[FORCED] += Number(this.contests.isWaiting) - Number(wasWaiting);
  }

  override receive(receive: Operation): void {
    const place = this.turns.nextPlace();
    if (this.cancelled.has(receive.op)) {
      this.turns.post(null, place);
      return;
    }
    const sender = this.senders.get(receive.op);
    if (sender !== undefined && receive.from === ANY && receive.communicator?.peers.includes(sender)) {
      this.senders.delete(receive.op);
      receive.from = sender;
      receive.owner = this;
      this.slotWords[FORCED]++;
    }
    this.turns.post(receive, place);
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
    const place = this.turns.nextPlace();
    const sender = this.tape.next();
    if (sender === undefined) return super.probe(query, block);
    if (sender === NOTHING && !block) return this.fail(null);
    const possible = query.from === ANY ? query.communicator?.peers.includes(sender) : query.from === sender;
    if (!possible) return this.diverge(() => super.probe(query, block));
    query.from = sender;
    this.awaitTurn(place);
    // The turn must outlast the look, and the wait for the message would end it.
    return this.turns.during(() => this.forced(() => super.probe(query, true)));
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
    // The tape will end, so this is no loop that polls in vain.
    this.slotWords[ACTIVITY]++;
    return result;
  }

  private awaitTurn(place: number | undefined): void {
    if (place !== undefined) this.forced(() => this.turns.begin(place));
  }

  private noteChecksum(blocks: () => readonly Uint8Array[]): void {
    if (!this.notesChecksums) return;
    this.parts.recorder.note({ kind: "arguments", values: { [SENT_CHECKSUM]: checksumOf(blocks()) } });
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
