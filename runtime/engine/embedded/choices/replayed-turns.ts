import type { Operation } from "../operation";
import { notifyRank } from "../shared/inbox";
import { TURNS } from "../shared/memory";
import type { ChooserParts } from "./chooser";
import { NEVER_POSTED } from "./outcomes";

/** Makes the calls of a rank's threads take effect in their recorded order. */
export class ReplayedTurns {
  private readonly places: Map<number, number>;
  private readonly counterAt: number;
  /** Receives do not block, so each is posted later, when its place comes. Null stands for a cancelled one. */
  private readonly deferred = new Map<number, Operation | null>();
  private calls = 0;
  private hasTurn = false;

  constructor(
    private readonly parts: ChooserParts,
    turns: readonly [call: number, place: number][],
    private readonly postNow: (receive: Operation) => void,
  ) {
    this.places = new Map(turns);
    this.counterAt = parts.memory.rankAt(parts.transport.rank) + TURNS;
  }

  /** The place of the lane's next send, receive, probe or collective, if it has one. */
  nextPlace(): number | undefined {
    return this.places.get(this.calls++);
  }

  /** Waits for the place. The turn lasts until `end`, or until the lane waits for something. */
  begin(place: number): void {
    this.parts.progress.until(() => this.current === place);
    this.hasTurn = true;
  }

  end(): void {
    if (!this.hasTurn) return;
    this.hasTurn = false;
    this.advance();
  }

  /** Keeps the turn, if the lane has it, through an action that may wait. */
  during<T>(action: () => T): T {
    const { hasTurn } = this;
    this.hasTurn = false;
    try {
      return action();
    } finally {
      if (hasTurn) this.advance();
    }
  }

  post(receive: Operation | null, place: number | undefined): void {
    if (place === undefined) {
      if (receive) this.postNow(receive);
    } else if (place !== NEVER_POSTED) {
      this.deferred.set(place, receive);
      this.step();
    }
  }

  /** True when it has posted a receive. */
  step(): boolean {
    const { deferred } = this;
    const before = deferred.size;
    this.end();
    for (let place = this.current; deferred.has(place); place = this.current) {
      const receive = deferred.get(place);
      deferred.delete(place);
      if (receive) this.postNow(receive);
      this.advance();
    }
    return deferred.size < before;
  }

  private get current(): number {
    return Atomics.load(this.parts.memory.control, this.counterAt);
  }

  private advance(): void {
    const { memory, transport } = this.parts;
    Atomics.add(memory.control, this.counterAt, 1);
    notifyRank(memory, transport.rank);
  }
}
