import { BroadcastChannel, type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { ANY } from "../../../trace/events";
import type { Channel, ChannelListener, Contest, SharedSegment, WindowEngine } from "../../windows";
import type { ContextIds } from "../cid/context-ids";
import type { EmbeddedContext } from "../context";
import { Operation, type Owner } from "../operation";
import type { Progress } from "../progress";
import type { Memory } from "../shared/memory";
import type { Transport } from "../transport";

const TAG = 0;
/** The engine's own traffic has no operation in the trace. */
const UNTRACED = -1;
/** Says that its sender has finalised. The library's messages are never empty. */
const FINALIZED = new Uint8Array(0);

export interface WindowLink {
  readonly memory: Memory;
  readonly transport: Transport;
  readonly progress: Progress;
  readonly ids: ContextIds;
  settle(contest: Contest): void;
  idle?(changed: () => boolean): void;
}

export class EmbeddedWindows implements WindowEngine {
  private readonly channels = new Set<EmbeddedChannel>();

  constructor(private readonly link: WindowLink) {}

  open(context: EmbeddedContext, listener: ChannelListener): Channel {
    return new EmbeddedChannel(this.link, context, listener, this.channels);
  }

  poll(): void {
    this.link.progress.step();
  }

  idle(changed: () => boolean): void {
    if (this.link.idle) this.link.idle(changed);
    else this.poll();
  }

  settle(contest: Contest): void {
    this.link.settle(contest);
  }

  share(name: string, bytes: number, creates: boolean, barrier: () => void): SharedSegment {
    const broadcast = new BroadcastChannel(name);
    try {
      barrier();
      let buffer = creates ? new SharedArrayBuffer(bytes) : null;
      if (buffer) broadcast.postMessage(buffer);
      barrier();
      buffer ??= receiveMessageOnPort(broadcast as unknown as MessagePort)?.message as SharedArrayBuffer;
      return { bytes: new Uint8Array(buffer), release: () => {} };
    } finally {
      broadcast.close();
    }
  }

  /** A rank that has not freed a window or closed a file still serves it, until its other members have finalised too. */
  finalize(): void {
    for (const channel of this.channels) channel.announceFinalize();
    for (const channel of this.channels) {
      this.link.progress.until(() => channel.haveAllFinalized);
      channel.close();
    }
  }
}

/** Keeps one wildcard receive posted. */
class EmbeddedChannel implements Channel, Owner {
  private readonly epoch: number;
  private readonly finalized = new Set<number>();
  private receive: Operation;

  constructor(
    private readonly link: WindowLink,
    private readonly context: EmbeddedContext,
    private readonly listener: ChannelListener,
    private readonly open: Set<EmbeddedChannel>,
  ) {
    this.epoch = link.ids.lookUp(context.id);
    open.add(this);
    this.receive = this.post();
  }

  get haveAllFinalized(): boolean {
    const { members } = this.context;
    return members.every((worldRank, rank) => this.finalized.has(rank) || this.link.memory.isDead(worldRank));
  }

  send(dest: number, message: Uint8Array): void {
    const { transport } = this.link;
    const { id, members, rank } = this.context;
    const send = new Operation(true, 2 * id, this.epoch, transport.rank, members[dest], TAG, UNTRACED);
    transport.send(send, rank, message, true, -1);
  }

  announceFinalize(): void {
    for (const rank of this.context.members.keys()) this.send(rank, FINALIZED);
  }

  close(): void {
    this.open.delete(this);
    this.link.transport.withdraw(this.receive);
  }

  finished(): void {
    this.link.progress.due.push(this);
  }

  advance(): void {
    if (!this.open.has(this)) return;
    const { source, data } = this.receive;
    this.receive = this.post();
    if (data?.length) this.listener(source, data);
    else this.finalized.add(source);
  }

  private post(): Operation {
    const { transport } = this.link;
    const receive = new Operation(false, 2 * this.context.id, this.epoch, ANY, transport.rank, TAG, UNTRACED);
    receive.owner = this;
    transport.receive(receive);
    return receive;
  }
}
