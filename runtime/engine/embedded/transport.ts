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
import { collect, notifyRank, post } from "./shared/inbox";
import { lock, unlock } from "./shared/lock";
import { ACTIVITY, INBOX, MESSAGE_LIST, type Memory, RECEIVE_LIST, WATCHERS } from "./shared/memory";
import { Payloads } from "./shared/payloads";
import { type Query, Queues } from "./shared/queues";
import type { Throttle } from "./throttle";

const { load } = Atomics;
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
  readonly pool: CellPool;
  private readonly queues: Queues;
  readonly payloads: Payloads;
  private readonly inboxAt: number;
  /** Where this rank's words start, with its lock. */
  private readonly base: number;
  private readonly stamps: Float64Array;
  private readonly byTicket: (Operation | null)[] = [];
  /** Those from index `waiting` on are free. */
  private readonly tickets: number[] = [];
  /** The number of operations that wait for their match. */
  private waiting = 0;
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
    this.pool = new CellPool(memory, memory.poolOf(slot));
    this.queues = new Queues(memory);
    this.payloads = new Payloads(memory);
    this.inboxAt = memory.slotAt(slot) + INBOX;
    this.base = memory.rankAt(this.rank);
    this.stamps = memory.cellDoubles;
  }

  /** `sourceRank` is the sender's rank as the receiver's status will give it. */
  send(send: Operation, sourceRank: number, payload: Uint8Array, buffered: boolean, kind: number): void {
    const { control, cells, queues } = this;
    const message = this.pool.take();
    this.describe(send, message);
    const streamed = this.payloads.store(message, payload);
    cells[message + SOURCE_RANK] = sourceRank;
    cells[message + KIND] = kind;

    const base = this.memory.rankAt(send.to);
    lock(control, base);
    const receive = queues.find(base, RECEIVE_LIST, send, true);
    const waits = !buffered && (receive === 0 || cells[receive + RESERVES] === 1);
    if (waits) this.issueTicket(send, message);
    if (receive !== 0) {
      unlock(control, base);
      const theirLane = cells[receive + LANE];
      const postedNs = this.stamps[(receive + STAMP) >> 1];
      if (send.op < 0) this.recorder.after(postedNs);
      else this.recorder.match(this.lane, send.op, theirLane, cells[receive + OP], postedNs);
      this.tell(theirLane, cells[receive + SLOT], cells[receive + TICKET], message);
      this.pool.give(receive);
    } else {
      if (!queues.addMessage(base, message) && buffered) this.throttle.observe(send.to);
      const watched = control[base + WATCHERS] > 0;
      unlock(control, base);
      if (watched) notifyRank(this.memory, send.to);
    }
    if (streamed) this.payloads.stream(message, payload);
    if (!waits) send.finish();
  }

  receive(receive: Operation): void {
    const { control, cells, queues, base } = this;
    // Taking a cell may fail, and so must come before the lock.
    const cell = this.pool.take();
    lock(control, base);
    const message = queues.find(base, MESSAGE_LIST, receive, true);
    if (message === 0) {
      this.describe(receive, cell);
      cells[cell + RESERVES] = receive.reserves ? 1 : 0;
      this.issueTicket(receive, cell);
      queues.addReceive(base, cell);
      unlock(control, base);
      return;
    }
    unlock(control, base);
    const theirLane = cells[message + LANE];
    const ticket = cells[message + TICKET];
    const sentNs = this.stamps[(message + STAMP) >> 1];
    if (receive.op < 0) this.recorder.after(sentNs);
    else this.recorder.match(theirLane, cells[message + OP], this.lane, receive.op, sentNs);
    if (ticket >= 0 && !receive.reserves) this.tell(theirLane, cells[message + SLOT], ~ticket, cell);
    else this.pool.give(cell);
    this.deliver(receive, message);
  }

  receiveReserved(receive: Operation, into: Uint8Array): void {
    const { cell } = receive;
    const ticket = this.cells[cell + TICKET];
    this.reserved.delete(receive);
    this.payloads.load(cell, into, this.spins);
    if (ticket >= 0) this.tell(this.cells[cell + LANE], this.cells[cell + SLOT], ~ticket, cell);
    else this.pool.give(cell);
  }

  /** Looks at the oldest unexpected message that fits. `look` runs under the rank's lock. */
  peek<T>(query: Query, look: (cells: Int32Array, message: number) => T): T | null {
    lock(this.control, this.base);
    const message = this.queues.find(this.base, MESSAGE_LIST, query, false);
    const seen = message === 0 ? null : look(this.cells, message);
    if (message !== 0) this.recorder.after(this.stamps[(message + STAMP) >> 1]);
    unlock(this.control, this.base);
    return seen;
  }

  /** While a lane watches, every unexpected message for its rank wakes it. */
  watch(change: 1 | -1): void {
    lock(this.control, this.base);
    this.control[this.base + WATCHERS] += change;
    unlock(this.control, this.base);
  }

  /** Takes an operation out of its queue. False when it has been matched. */
  withdraw(operation: Operation): boolean {
    const { control, cells } = this;
    const { cell, to } = operation;
    if (operation.ticket < 0) return false;
    const base = this.memory.rankAt(to);
    lock(control, base);
    // A matched cell may be in use again for something else.
    const queued =
      cells[cell + QUEUED_AT] === base && cells[cell + LANE] === this.lane && cells[cell + TICKET] === operation.ticket;
    if (queued) this.queues.remove(base, operation.sending ? MESSAGE_LIST : RECEIVE_LIST, cell);
    unlock(control, base);
    if (!queued) return false;
    this.takeByTicket(operation.ticket);
    if (operation.sending) this.payloads.load(cell, NO_BYTES, 0);
    this.pool.give(cell);
    return true;
  }

  /** Finishes the operations whose matches have been announced. False when the inbox was empty. */
  poll(): boolean {
    const { control, cells, inboxAt } = this;
    if (load(control, inboxAt) === 0) return false;
    for (let cell = collect(this.memory, inboxAt); cell !== 0; ) {
      const next = cells[cell + NEXT];
      this.recorder.after(this.stamps[(cell + STAMP) >> 1]);
      this.finishAnnounced(cell);
      control[inboxAt - INBOX + ACTIVITY]++;
      cell = next;
    }
    return true;
  }

  /** For a cell that has been taken from the inbox. */
  finishAnnounced(cell: number): void {
    const { cells } = this;
    const ticket = cells[cell + TO_TICKET];
    if (cells[cell + TO_LANE] !== this.lane) {
      // For an earlier thread in this slot, which left a send unfinished.
      this.pool.give(cell);
    } else if (ticket >= 0) {
      this.deliver(this.takeByTicket(ticket), cell);
    } else {
      this.pool.give(cell);
      this.takeByTicket(~ticket).finish();
    }
  }

  get hasUnmatched(): boolean {
    return this.waiting > 0;
  }

  /** The operations that wait for their match. */
  pending(): Operation[] {
    return this.byTicket.filter((operation) => operation !== null);
  }

  close(): void {
    // Nothing else would end the waits of their senders.
    for (const receive of this.reserved) this.receiveReserved(receive, NO_BYTES);
    this.pool.close();
  }

  private describe(operation: Operation, cell: number): void {
    const { cells } = this;
    cells[cell + CONTEXT] = operation.context;
    cells[cell + EPOCH] = operation.epoch;
    cells[cell + SOURCE] = operation.from;
    cells[cell + TAG] = operation.wantedTag;
    cells[cell + LANE] = this.lane;
    cells[cell + SLOT] = this.slot;
    cells[cell + OP] = operation.op;
    cells[cell + TICKET] = -1;
    this.stamps[(cell + STAMP) >> 1] = this.recorder.timeNs;
  }

  /** The ticket that `adopt` will issue next. */
  get nextTicket(): number {
    return this.tickets[this.waiting] ?? this.waiting;
  }

  /** Takes over an operation whose cell has been queued with `nextTicket`. */
  adopt(operation: Operation, cell: number): void {
    if (this.waiting === this.tickets.length) this.tickets.push(this.waiting);
    const ticket = this.tickets[this.waiting++];
    this.byTicket[ticket] = operation;
    operation.ticket = ticket;
    operation.cell = cell;
  }

  private issueTicket(operation: Operation, cell: number): void {
    this.adopt(operation, cell);
    this.cells[cell + TICKET] = operation.ticket;
  }

  private takeByTicket(ticket: number): Operation {
    const operation = this.byTicket[ticket] as Operation;
    this.byTicket[ticket] = null;
    this.tickets[--this.waiting] = ticket;
    operation.ticket = -1;
    return operation;
  }

  /** Posts a cell to the inbox of the lane that holds this ticket. */
  private tell(lane: Lane, slot: number, ticket: number, cell: number): void {
    const { cells } = this;
    cells[cell + TO_LANE] = lane;
    cells[cell + TO_TICKET] = ticket;
    this.stamps[(cell + STAMP) >> 1] = this.recorder.timeNs;
    post(this.memory, slot, cell);
  }

  private deliver(receive: Operation, message: number): void {
    const { cells } = this;
    receive.source = cells[message + SOURCE_RANK];
    receive.tag = cells[message + TAG];
    receive.bytes = cells[message + BYTES];
    receive.kind = cells[message + KIND];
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
      this.pool.give(message);
    }
    receive.finish();
  }
}
