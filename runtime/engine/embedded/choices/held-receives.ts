import { ANY } from "../../../trace/events";
import { CANCEL } from "../choice-point";
import type { Operation } from "../operation";
import { fits, type Query } from "../shared/queues";
import { type ChooserParts, type SeenMessage, seenMessage } from "./chooser";
import type { OwnPoint } from "./points";
import { messageResource } from "./resources";

interface Held {
  readonly receive: Operation;
  /** Whether the scheduler has yet to match it. Otherwise it waits only for the held receives before it. */
  undecided: boolean;
  readonly threaded: boolean;
  cancelling: boolean;
}

/**
 * The receives that a lane keeps from the transport until the scheduler has matched them, and the later ones that
 * could take a message from under those.
 */
export class HeldReceives {
  private held: Held[] = [];
  private watchers = 0;

  constructor(
    private readonly parts: ChooserParts,
    private readonly post: (receive: Operation) => void,
  ) {}

  get isEmpty(): boolean {
    return this.held.length === 0;
  }

  /** Holds the receive if it is `undecided` or must wait its turn, and else returns false. */
  add(receive: Operation, undecided: boolean, threaded: boolean): boolean {
    if (!undecided && !this.held.some((earlier) => overlap(earlier.receive, receive))) return false;
    if (this.held.push({ receive, undecided, threaded, cancelling: false }) === 1) this.watch(1);
    return true;
  }

  /** Whether the cancel succeeds, once the scheduler has decided. Null for a receive that is not held. */
  cancel(receive: Operation): boolean | null {
    const held = this.held.find((one) => one.receive === receive);
    if (!held) return null;
    held.undecided = true;
    held.cancelling = true;
    this.parts.progress.until(() => !held.undecided || !this.held.includes(held));
    return held.cancelling && !held.undecided;
  }

  decide(op: number, option: number): void {
    const held = this.held.find(({ receive }) => receive.op === op);
    if (!held) return;
    held.undecided = false;
    held.cancelling = option === CANCEL;
    if (option === CANCEL) this.remove(held);
    else held.receive.from = option;
  }

  /** Posts the receives that are no longer in doubt, and adds the points of the others. True if it has posted any. */
  step(points: OwnPoint[]): boolean {
    const { progress, recovery } = this.parts;
    let moved = false;
    for (let index = 0; index < this.held.length; index++) {
      const held = this.held[index];
      const { receive, undecided, threaded, cancelling } = held;
      const error = progress.faulty ? recovery.obstacle(receive) : null;
      const peers = undecided ? this.senders(receive, index) : [];
      if (undecided && (peers.length > 0 || !error)) {
        const options = cancelling ? [...peers, CANCEL] : peers;
        if (options.length === 0 && !threaded) continue;
        const resource = threaded ? messageResource(receive) : null;
        points.push({ kind: "receive", key: receive.op, options, peers: [...peers, -1], poll: null, resource });
      } else if (receive.from === ANY || this.isClear(receive, index)) {
        this.remove(held);
        index--;
        moved = true;
        if (error && receive.from === ANY) receive.fail(error);
        else this.post(receive);
        if (error) progress.recheckFaults();
      }
    }
    return moved;
  }

  postAll(): void {
    for (const held of this.held) {
      this.remove(held);
      this.post(held.receive);
    }
  }

  /** The oldest message that fits, unless one of the first `before` held receives has a prior claim to it. */
  visible(query: Query, before = this.held.length): SeenMessage | null {
    return this.parts.transport.peek(query, (cells, message) => {
      const isClaimed = this.held.some(({ receive }, at) => at < before && fits(cells, message, receive));
      return isClaimed ? null : seenMessage(cells, message);
    });
  }

  /** The world ranks that have a visible message for the query, in ascending order. */
  senders(query: Operation, before = this.held.length): number[] {
    const { context, epoch, wantedTag, communicator } = query;
    if (query.from !== ANY) return this.visible(query, before) ? [query.from] : [];
    if (!this.parts.transport.peek(query, () => true)) return [];
    const peers = communicator?.peers ?? [];
    return peers.filter((from) => this.visible({ context, epoch, from, wantedTag }, before)).sort((a, b) => a - b);
  }

  /** While anything watches, each unexpected message wakes the lane. */
  watch(change: 1 | -1): void {
    this.watchers += change;
    if (this.watchers === (change === 1 ? 1 : 0)) this.parts.transport.watch(change);
  }

  /** Whether a held receive from one sender can be posted without passing the held receives before it. */
  private isClear(receive: Operation, index: number): boolean {
    const isBehind = this.held.some((earlier, at) => at < index && overlap(earlier.receive, receive));
    return !isBehind || this.visible(receive, index) !== null;
  }

  private remove(held: Held): void {
    this.held = this.held.filter((other) => other !== held);
    if (this.held.length === 0) this.watch(-1);
  }
}

/** Whether one message could fit both. */
function overlap(a: Query, b: Query): boolean {
  const alike = (x: number, y: number): boolean => x === y || x === ANY || y === ANY;
  return a.context === b.context && a.epoch === b.epoch && alike(a.from, b.from) && alike(a.wantedTag, b.wantedTag);
}
