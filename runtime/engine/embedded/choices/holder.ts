import { ANY } from "../../../trace/events";
import type { Operation } from "../operation";
import type { Progress } from "../progress";
import type { Recovery } from "../recovery";
import { AWAITS_RELEASE, ORDER_KEY, ORDER_KIND, ORDER_OPTION } from "../shared/memory";
import { fits, type Query } from "../shared/queues";
import type { Transport } from "../transport";
import { allDone, Chooser, doneIndices, type SeenMessage, sighting } from "./chooser";
import { ORDERS, type OwnPoint, writePoints } from "./points";

/**
 * Leaves every choice to a scheduler, which decides only when no lane can move. A wildcard receive is held back until
 * then, and so is any later receive that could take a message from under it.
 */
export class Holder extends Chooser {
  private held: Operation[] = [];
  private watching = 0;
  /** The probe or selection that the lane is in, if it can go more than one way. */
  private offer: (() => OwnPoint | null) | null = null;
  private chosen = -1;
  private decided = 0;
  /** Polls that may still fail without asking. Any send or receive ends that, since others may then move. */
  private freeFailures = 0;
  private polling = false;

  constructor(
    transport: Transport,
    progress: Progress,
    recovery: Recovery,
    private readonly slotWords: Int32Array,
    private readonly pointWords: Int32Array,
  ) {
    super(transport, progress, recovery);
    progress.onStep = () => this.step();
  }

  override admits(): boolean {
    this.freeFailures = 0;
    return true;
  }

  override receive(receive: Operation): void {
    this.freeFailures = 0;
    if (receive.from !== ANY && !this.held.some((earlier) => overlap(earlier, receive))) {
      super.receive(receive);
      return;
    }
    if (this.held.push(receive) === 1) this.watch(1);
  }

  override cancel(operation: Operation): boolean {
    // Whether a receive is matched in time must not depend on the speed of its sender.
    this.poll(() => (operation.done ? true : null));
    if (!this.held.includes(operation)) return super.cancel(operation);
    this.unhold(operation);
    return true;
  }

  override probe(query: Operation, block: boolean): SeenMessage | null {
    const peers = query.communicator?.peers ?? [];
    const find = (): SeenMessage | null => {
      if (query.from === ANY && this.chosen >= 0) query.from = peers[this.takeChoice()];
      return query.from === ANY ? null : this.visible(query, this.held.length);
    };
    const options = (): number[] => (query.from === ANY ? this.senders(query, this.held.length) : []);
    this.watch(1);
    try {
      return this.offering("probe", options, block, () => (options().length > 0 ? find() : this.look(query, find)));
    } finally {
      this.watch(-1);
    }
  }

  override select(operations: readonly Operation[], _some: boolean, block: boolean): number[] {
    const only = operations.length === 1;
    const options = (): number[] => (only ? [] : doneIndices(operations, operations.length));
    const find = (): number[] | null => {
      if (only) return operations[0].done ? [0] : null;
      return this.chosen >= 0 ? [this.takeChoice()] : null;
    };
    return this.offering("any", options, block, find) ?? [];
  }

  override test(operations: readonly Operation[]): boolean {
    return this.poll(() => (allDone(operations) ? true : null)) ?? false;
  }

  override finalize(): void {
    for (const receive of this.held) {
      this.unhold(receive);
      super.receive(receive);
    }
    this.pointWords[0] = 0;
  }

  private offering<T>(kind: "probe" | "any", options: () => number[], block: boolean, find: () => T | null): T | null {
    this.offer = () => {
      const open = this.chosen < 0 ? options() : [];
      return open.length > 0 ? { kind, key: this.decided, options: open } : null;
    };
    try {
      if (!block) return this.poll(find);
      for (;;) {
        const found = find();
        if (found !== null) return found;
        this.progress.turn();
      }
    } finally {
      this.offer = null;
    }
  }

  /** A poll waits like a blocking call, and fails only when the supervisor has found that nothing else can move. */
  private poll<T>(find: () => T | null): T | null {
    this.polling = true;
    try {
      for (;;) {
        const moved = this.progress.step();
        const found = find();
        if (found !== null) return found;
        if (this.freeFailures > 0 && !this.offer?.()) {
          this.freeFailures--;
          return null;
        }
        if (!moved) this.progress.rest();
      }
    } finally {
      this.polling = false;
      this.slotWords[AWAITS_RELEASE] = 0;
    }
  }

  private takeChoice(): number {
    const { chosen } = this;
    this.chosen = -1;
    this.decided++;
    return chosen;
  }

  /** Obeys the supervisor, lets through what is no longer in doubt, and shows what is. */
  private step(): boolean {
    let moved = this.obey();
    const points: OwnPoint[] = [];
    for (let index = 0; index < this.held.length; index++) {
      const receive = this.held[index];
      const error = this.progress.faulty ? this.recovery.obstacle(receive) : null;
      const options = receive.from === ANY ? this.senders(receive, index) : [];
      if (options.length > 0) {
        points.push({ kind: "receive", key: receive.op, options });
      } else if (receive.from === ANY ? error : this.isClear(receive, index)) {
        this.unhold(receive);
        index--;
        moved = true;
        if (error && receive.from === ANY) receive.fail(error);
        else super.receive(receive);
        if (error) this.progress.recheckFaults();
      }
    }
    const offered = this.offer?.();
    if (offered) points.push(offered);
    writePoints(this.pointWords, points);
    this.slotWords[AWAITS_RELEASE] = this.polling && !offered ? 1 : 0;
    return moved;
  }

  private obey(): boolean {
    const { slotWords } = this;
    const kind = ORDERS[Atomics.exchange(slotWords, ORDER_KIND, 0) - 1];
    const option = slotWords[ORDER_OPTION];
    if (kind === "release") {
      this.freeFailures = option;
    } else if (kind === "receive") {
      const receive = this.held.find(({ op }) => op === slotWords[ORDER_KEY]) as Operation;
      receive.from = receive.communicator?.peers[option] as number;
    } else if (kind) {
      this.chosen = option;
    }
    return kind !== undefined;
  }

  /** Whether a held receive from one sender can be posted without passing the held receives before it. */
  private isClear(receive: Operation, index: number): boolean {
    return !this.held.some((earlier, at) => at < index && overlap(earlier, receive)) || !!this.visible(receive, index);
  }

  /** The oldest message that fits, unless one of the first `before` held receives has a prior claim to it. */
  private visible(query: Query, before: number): SeenMessage | null {
    return this.transport.peek(query, (cells, message) =>
      this.held.some((earlier, at) => at < before && fits(cells, message, earlier)) ? null : sighting(cells, message),
    );
  }

  private senders(wildcard: Operation, before: number): number[] {
    const { context, epoch, wantedTag, communicator } = wildcard;
    if (!this.transport.peek(wildcard, () => true)) return [];
    return (communicator?.peers ?? []).flatMap((from, rank) =>
      this.visible({ context, epoch, from, wantedTag }, before) ? [rank] : [],
    );
  }

  private unhold(receive: Operation): void {
    this.held = this.held.filter((other) => other !== receive);
    if (this.held.length === 0) this.watch(-1);
  }

  private watch(change: 1 | -1): void {
    this.watching += change;
    if (this.watching === (change === 1 ? 1 : 0)) this.transport.watch(change);
  }
}

/** Whether one message could fit both. */
function overlap(a: Query, b: Query): boolean {
  const alike = (x: number, y: number): boolean => x === y || x === ANY || y === ANY;
  return a.context === b.context && a.epoch === b.epoch && alike(a.from, b.from) && alike(a.wantedTag, b.wantedTag);
}
