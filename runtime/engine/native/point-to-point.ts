// The library is given a receive only when its message is known, by a matched probe. Handed a buffer that is too
// short, Open MPI 4.1 writes past its end, and MPICH delivers nothing and forgets the length. This way each match is
// also recorded in order and before the sender can learn of it, which is all that the merge needs to pair them.
import { ANY } from "../../trace/events";
import { flipTag } from "../../trace/rank-notes";
import type { Recorder } from "../../trace/recorder";
import type { EngineError, Envelope } from "../engine";
import { ANY_TAG, type Handle } from "./abi";
import type { NativeContext } from "./context";
import { type MpiLibrary, pinned, words } from "./library";
import { NativeTransfer, type Requests, type Waiter } from "./requests";

interface Message extends Envelope {
  readonly handle: Handle;
}

const STREAMED_BYTES = 1 << 18;
/** A message this short has arrived whole with its envelope, so taking it waits for nobody. */
const INLINE_BYTES = 256;

class BufferedTransfer extends NativeTransfer {
  /** The memory that the library works on. */
  buffers: Uint8Array | null = null;

  get streams(): boolean {
    return this.bytes >= STREAMED_BYTES;
  }
}

export class Receive extends BufferedTransfer {
  /** For MPI_Mprobe: its message stays in the library, and an unbuffered sender waits, until there is a buffer. */
  reserves = false;
  reserved: Message | null = null;

  constructor(
    readonly context: NativeContext,
    source: number,
    tag: number,
    readonly into: Uint8Array | null,
    readonly op: number,
  ) {
    super();
    this.source = source;
    this.tag = tag;
  }

  override finish(error: EngineError | null): void {
    const { into, buffers } = this;
    if (!into) this.data = buffers;
    else if (buffers && buffers !== into) into.set(buffers.subarray(0, into.length));
    super.finish(error);
  }
}

/** Both lists are oldest first, and no receive in one accepts a message in the other. */
interface Mailbox {
  readonly context: NativeContext;
  readonly posted: Receive[];
  readonly unexpected: Message[];
}

const SENT = new NativeTransfer();
SENT.finish(null);

function accepts(source: number, tag: number, message: Envelope): boolean {
  return (source === ANY || source === message.source) && (tag === ANY || tag === message.tag);
}

function removeAt<T>(list: T[], index: number): T {
  return index === 0 ? (list.shift() as T) : list.splice(index, 1)[0];
}

export class PointToPoint {
  private readonly mailboxes = new Map<NativeContext, Mailbox>();
  /** The mailboxes that have posted receives. */
  private readonly expecting: Mailbox[] = [];
  private readonly found = words(1);
  private readonly message = words(2);
  private readonly status = words(8);
  private readonly addresses: Record<"found" | "message" | "status", bigint>;
  private readonly byte: Handle;
  /** The copy of an earlier buffered send, for the next. */
  private spare: Uint8Array | null = null;

  constructor(
    private readonly mpi: MpiLibrary,
    private readonly requests: Requests,
    private readonly recorder: Recorder,
    private readonly worldRank: number,
    /** For the failure of a send that the program has been told is done. */
    private readonly onLateError: (error: EngineError) => void,
  ) {
    const [found, message, status] = [this.found, this.message, this.status].map((view) => mpi.addressOf(view));
    this.addresses = { found, message, status };
    this.byte = mpi.abi.handles.BYTE;
  }

  send(context: NativeContext, dest: number, tag: number, payload: Uint8Array, buffered: boolean): NativeTransfer {
    const { mpi, requests, spare } = this;
    const { length } = payload;
    if (!buffered) {
      const send = new BufferedTransfer();
      send.buffers = pinned(payload);
      send.bytes = length;
      requests.add(mpi.call.Issend(payload, length, this.byte, dest, tag, context.comm, requests.next), send);
      return send;
    }
    const copy = spare && spare.length >= length ? spare : new Uint8Array(new ArrayBuffer(length));
    this.spare = null;
    copy.set(payload);
    const waiter: Waiter = {
      finish: (error) => {
        this.spare = copy;
        if (error) this.onLateError(error);
      },
    };
    const code = mpi.call.Isend(copy, length, this.byte, dest, tag, context.comm, requests.next);
    mpi.check(code);
    requests.add(code, waiter);
    return SENT;
  }

  recv(context: NativeContext, source: number, tag: number, into: Uint8Array | null, op: number): Receive {
    return this.post(new Receive(context, source, tag, into, op));
  }

  reserve(context: NativeContext, source: number, tag: number, op: number): Receive {
    const receive = new Receive(context, source, tag, null, op);
    receive.reserves = true;
    return this.post(receive);
  }

  receiveReserved({ context, reserved, op }: Receive, into: Uint8Array): Receive {
    const message = reserved as Message;
    const receive = new Receive(context, message.source, message.tag, into, op);
    this.fetchData(message, receive);
    return receive;
  }

  private post(receive: Receive): Receive {
    const { context, source, tag } = receive;
    const mailbox = this.mailboxOf(context);
    const { posted, unexpected } = mailbox;
    for (let i = 0; i < unexpected.length; i++) {
      if (!accepts(source, tag, unexpected[i])) continue;
      this.deliver(removeAt(unexpected, i), receive);
      return receive;
    }
    if (posted.push(receive) === 1) this.expecting.push(mailbox);
    return receive;
  }

  probe(context: NativeContext, source: number, tag: number): Envelope | null {
    const mailbox = this.mailboxOf(context);
    const { unexpected } = mailbox;
    for (let i = 0; ; i++) {
      while (i === unexpected.length) if (!this.fetch(mailbox)) return null;
      if (accepts(source, tag, unexpected[i])) return unexpected[i];
    }
  }

  withdraw(receive: Receive): boolean {
    const mailbox = this.mailboxOf(receive.context);
    const index = mailbox.posted.indexOf(receive);
    if (index >= 0) this.unpost(mailbox, index);
    return index >= 0;
  }

  /** Whether any message has come. */
  progress(): boolean {
    const { expecting } = this;
    let moved = false;
    for (let i = expecting.length - 1; i >= 0; i--) {
      const mailbox = expecting[i];
      while (mailbox.posted.length > 0 && this.fetch(mailbox)) moved = true;
    }
    return moved;
  }

  /** False while receives are posted. */
  close(context: NativeContext): boolean {
    if (this.mailboxOf(context).posted.length > 0) return false;
    this.mailboxes.delete(context);
    return true;
  }

  private mailboxOf(context: NativeContext): Mailbox {
    let mailbox = this.mailboxes.get(context);
    if (!mailbox) {
      mailbox = { context, posted: [], unexpected: [] };
      this.mailboxes.set(context, mailbox);
    }
    return mailbox;
  }

  /** Takes the next message from the library, if there is one. */
  private fetch(mailbox: Mailbox): boolean {
    const { mpi, status, found, addresses: at } = this;
    const { anySource, status: field } = mpi.abi;
    mpi.check(mpi.call.Improbe(anySource, ANY_TAG, mailbox.context.comm, at.found, at.message, at.status));
    if (found[0] === 0) return false;
    const handle = mpi.readHandle(this.message);
    const message = { source: status[field.source], tag: status[field.tag], bytes: status[field.bytes], handle };
    const index = mailbox.posted.findIndex(({ source, tag }) => accepts(source, tag, message));
    if (index < 0) mailbox.unexpected.push(message);
    else this.deliver(message, this.unpost(mailbox, index));
    return true;
  }

  private unpost(mailbox: Mailbox, index: number): Receive {
    if (mailbox.posted.length === 1) removeAt(this.expecting, this.expecting.indexOf(mailbox));
    return removeAt(mailbox.posted, index);
  }

  private deliver(message: Message, receive: Receive): void {
    receive.source = message.source;
    receive.tag = message.tag;
    this.recorder.match(receive.context.peers[message.source], flipTag(message.tag), this.worldRank, receive.op);
    if (!receive.reserves) {
      this.fetchData(message, receive);
      return;
    }
    receive.bytes = message.bytes;
    receive.reserved = message;
    receive.finish(null);
  }

  private fetchData({ bytes, handle }: Message, receive: Receive): void {
    const { mpi, requests, addresses: at } = this;
    const { into } = receive;
    receive.bytes = bytes;
    receive.buffers = pinned(into && into.length >= bytes ? into : new Uint8Array(bytes));
    mpi.writeHandle(this.message, handle);
    if (bytes > INLINE_BYTES) {
      requests.add(mpi.call.Imrecv(receive.buffers, bytes, this.byte, at.message, requests.next), receive);
      return;
    }
    const code = mpi.call.Mrecv(receive.buffers, bytes, this.byte, at.message, at.status);
    receive.finish(code === 0 ? null : mpi.error(code));
  }
}
