import { type Lane, rankOf } from "../../trace/lane";
import type { Recorder } from "../../trace/recorder";
import type { Operation } from "./operation";
import {
  BYTES,
  CellPool,
  CONTEXT,
  EPOCH,
  KIND,
  LANE,
  NEXT,
  OP,
  QUEUED_AT,
  RESERVES,
  SLOT,
  SOURCE,
  SOURCE_RANK,
  STAMP,
  TAG,
  TICKET,
  TO_LANE,
  TO_TICKET,
} from "./shared/cells";
import { collect, post, ringRank } from "./shared/inbox";
import { lock, unlock } from "./shared/lock";
import { ACTIVITY, INBOX, type Memory, RANK_LOCK, WATCHERS } from "./shared/memory";
import { Payloads } from "./shared/payloads";
import { type Query, Queues } from "./shared/queues";
import type { Throttle } from "./throttle";

const NO_BYTES = new Uint8Array(0);

/**
 * One lane's sends and receives. Whichever side comes second makes the match, under the receiving rank's lock, and
 * tells the other through its inbox. A payload is in shared memory before its send returns, so neither side ever
 * needs the other to be running.
 */
export class Transport {
  readonly rank: number;
  private readonly control: Int32Array;
  private readonly cells: Int32Array;
  private readonly stock: CellPool;
  private readonly queues: Queues;
  private readonly payloads: Payloads;
  private readonly inboxAt: number;
  private readonly lockAt: number;
  private readonly byTicket: (Operation | null)[] = [];
  private readonly freeTickets: number[] = [];
  private readonly reserved = new Set<Operation>();

  constructor(
    private readonly memory: Memory,
    private readonly lane: Lane,
    private readonly slot: number,
    private readonly recorder: Recorder,
    private readonly throttle: Throttle,
    private readonly spins: number,
  ) {
    this.rank = rankOf(lane);
    this.control = memory.control;
    this.cells = memory.cells;
    this.stock = new CellPool(memory);
    this.queues = new Queues(memory);
    this.payloads = new Payloads(memory);
    this.inboxAt = memory.slotAt(slot) + INBOX;
    this.lockAt = memory.rankAt(this.rank) + RANK_LOCK;
  }

  /** `sourceRank` is the sender's rank as the receiver's status will give it. */
  send(send: Operation, sourceRank: number, payload: Uint8Array, buffered: boolean, kind: number): void {
    const { control, cells, queues } = this;
    const message = this.describe(send);
    const streamed = this.payloads.store(message, payload);
    cells[message + SOURCE_RANK] = sourceRank;
    cells[message + KIND] = kind;
    cells[message + TICKET] = -1;

    const base = this.memory.rankAt(send.to);
    lock(control, base + RANK_LOCK);
    const receive = queues.findReceive(send.to, message);
    const waits = !buffered && (receive === 0 || cells[receive + RESERVES] === 1);
    if (waits) this.issueTicket(send, message);
    if (receive !== 0) {
      queues.removeReceive(send.to, receive);
      unlock(control, base + RANK_LOCK);
      this.recordMatch(message, receive, receive);
      this.tell(receive, cells[receive + TICKET], message);
      this.stock.give(receive);
    } else {
      queues.addMessage(send.to, message);
      const watched = control[base + WATCHERS] > 0;
      if (buffered) this.throttle.observe(send.to);
      unlock(control, base + RANK_LOCK);
      if (watched) ringRank(this.memory, send.to);
    }
    if (streamed) this.payloads.stream(message, payload);
    if (!waits) send.finish();
  }

  receive(receive: Operation): void {
    const { control, cells, queues, rank } = this;
    const cell = this.describe(receive);
    cells[cell + RESERVES] = receive.reserves ? 1 : 0;
    lock(control, this.lockAt);
    const message = queues.findMessage(rank, receive);
    if (message === 0) {
      this.issueTicket(receive, cell);
      queues.addReceive(rank, cell);
      unlock(control, this.lockAt);
      return;
    }
    queues.removeMessage(rank, message);
    unlock(control, this.lockAt);
    this.recordMatch(message, cell, message);
    if (cells[message + TICKET] >= 0 && !receive.reserves) this.tell(message, ~cells[message + TICKET], cell);
    else this.stock.give(cell);
    this.deliver(receive, message);
  }

  receiveReserved(receive: Operation, into: Uint8Array): void {
    const { cell } = receive;
    const ticket = this.cells[cell + TICKET];
    this.reserved.delete(receive);
    this.payloads.load(cell, into, this.spins);
    if (ticket >= 0) this.tell(cell, ~ticket, cell);
    else this.stock.give(cell);
  }

  /** Looks at the oldest unexpected message that fits. `look` runs under the rank's lock. */
  peek<T>(query: Query, look: (cells: Int32Array, message: number) => T): T | null {
    lock(this.control, this.lockAt);
    const message = this.queues.findMessage(this.rank, query);
    const seen = message === 0 ? null : look(this.cells, message);
    if (message !== 0) this.recorder.after(this.memory.cellDoubles[(message + STAMP) >> 1]);
    unlock(this.control, this.lockAt);
    return seen;
  }

  /** While a lane watches, every unexpected message for its rank wakes it. */
  watch(change: 1 | -1): void {
    lock(this.control, this.lockAt);
    this.control[this.memory.rankAt(this.rank) + WATCHERS] += change;
    unlock(this.control, this.lockAt);
  }

  /** Takes an operation out of its queue. False when it has been matched. */
  withdraw(operation: Operation): boolean {
    const { control, cells } = this;
    const { cell, to } = operation;
    if (operation.ticket < 0) return false;
    const lockAt = this.memory.rankAt(to) + RANK_LOCK;
    lock(control, lockAt);
    // A matched cell may be in use again for something else.
    const queued =
      cells[cell + QUEUED_AT] === to + 1 &&
      cells[cell + LANE] === this.lane &&
      cells[cell + TICKET] === operation.ticket;
    if (queued && operation.sending) this.queues.removeMessage(to, cell);
    else if (queued) this.queues.removeReceive(to, cell);
    unlock(control, lockAt);
    if (!queued) return false;
    this.redeem(operation.ticket);
    if (operation.sending) this.payloads.load(cell, NO_BYTES, 0);
    this.stock.give(cell);
    return true;
  }

  /** Finishes the operations whose matches have been announced. False when the inbox was empty. */
  poll(): boolean {
    const { cells } = this;
    if (Atomics.load(this.control, this.inboxAt) === 0) return false;
    for (let cell = collect(this.memory, this.inboxAt); cell !== 0; ) {
      const next = cells[cell + NEXT];
      const ticket = cells[cell + TO_TICKET];
      if (cells[cell + TO_LANE] !== this.lane) {
        // For an earlier thread in this slot, which left a send unfinished.
        this.stock.give(cell);
      } else if (ticket >= 0) {
        this.deliver(this.redeem(ticket), cell);
      } else {
        this.recorder.after(this.memory.cellDoubles[(cell + STAMP) >> 1]);
        this.stock.give(cell);
        this.redeem(~ticket).finish();
      }
      this.control[this.inboxAt - INBOX + ACTIVITY]++;
      cell = next;
    }
    return true;
  }

  get expectsNews(): boolean {
    return this.byTicket.length > this.freeTickets.length;
  }

  /** The operations that wait for their match. */
  pending(): Operation[] {
    return this.byTicket.filter((operation) => operation !== null);
  }

  close(): void {
    // Nothing else would end the waits of their senders.
    for (const receive of this.reserved) this.receiveReserved(receive, NO_BYTES);
    this.stock.close();
  }

  private describe(operation: Operation): number {
    const { cells } = this;
    const cell = this.stock.take();
    cells[cell + CONTEXT] = operation.context;
    cells[cell + EPOCH] = operation.epoch;
    cells[cell + SOURCE] = operation.from;
    cells[cell + TAG] = operation.wantedTag;
    cells[cell + LANE] = this.lane;
    cells[cell + SLOT] = this.slot;
    cells[cell + OP] = operation.op;
    cells[cell + QUEUED_AT] = 0;
    this.memory.cellDoubles[(cell + STAMP) >> 1] = this.recorder.timeNs;
    return cell;
  }

  private issueTicket(operation: Operation, cell: number): void {
    const ticket = this.freeTickets.pop() ?? this.byTicket.length;
    this.byTicket[ticket] = operation;
    operation.ticket = ticket;
    operation.cell = cell;
    this.cells[cell + TICKET] = ticket;
  }

  private redeem(ticket: number): Operation {
    const operation = this.byTicket[ticket] as Operation;
    this.byTicket[ticket] = null;
    this.freeTickets.push(ticket);
    operation.ticket = -1;
    return operation;
  }

  /** `theirs` is whichever of the two cells the other side made. */
  private recordMatch(message: number, receive: number, theirs: number): void {
    const { cells, recorder } = this;
    recorder.after(this.memory.cellDoubles[(theirs + STAMP) >> 1]);
    if (cells[message + OP] < 0) return;
    recorder.match(cells[message + LANE], cells[message + OP], cells[receive + LANE], cells[receive + OP]);
  }

  /** Posts `news` to the lane that made `theirs`. */
  private tell(theirs: number, ticket: number, news: number): void {
    const { cells } = this;
    cells[news + TO_LANE] = cells[theirs + LANE];
    cells[news + TO_TICKET] = ticket;
    this.memory.cellDoubles[(news + STAMP) >> 1] = this.recorder.timeNs;
    post(this.memory, cells[theirs + SLOT], news);
  }

  private deliver(receive: Operation, message: number): void {
    const { cells } = this;
    receive.source = cells[message + SOURCE_RANK];
    receive.tag = cells[message + TAG];
    receive.bytes = cells[message + BYTES];
    receive.kind = cells[message + KIND];
    this.recorder.after(this.memory.cellDoubles[(message + STAMP) >> 1]);
    // A death may have interrupted it.
    receive.error = null;
    if (receive.reserves) {
      receive.cell = message;
      this.reserved.add(receive);
    } else {
      // Node's pool spares the program's short values an ArrayBuffer each.
      if (receive.into === null)
        receive.data = receive.op < 0 ? new Uint8Array(receive.bytes) : Buffer.allocUnsafe(receive.bytes);
      this.payloads.load(message, receive.into ?? (receive.data as Uint8Array), this.spins);
      this.stock.give(message);
    }
    receive.finish();
  }
}
