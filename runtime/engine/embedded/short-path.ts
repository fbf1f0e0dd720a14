// Hands short messages and the records of repeated collectives to the WebAssembly core (core/core.as.ts). V8 takes
// thousands of calls and a tenth of a second to optimise the general path, anew in every worker, and until then every
// function on the way costs. So this file does as little as it can.
import { ANY, type CollectiveNote, NULL_PEER, PREVIEW_BYTES, type Site } from "../../trace/events";
import type { Recorder } from "../../trace/recorder";
import { BLOCKING, ENTERS, LEAVES, MAX_MESSAGE_BYTES, type ShortCall, type ShortPath, type Transfer } from "../engine";
import type { ContextIds } from "./cid/context-ids";
import type { Route } from "./collectives/schedule";
import type { EmbeddedContext } from "./context";
import type { Core, CoreFunctions } from "./core/core";
import { Operation } from "./operation";
import type { Progress } from "./progress";
import { BYTES, FIRST_UNPAGED, KIND, PAGE_BYTES, PAYLOAD, SOURCE_RANK, TAG } from "./shared/layout";
import type { Memory } from "./shared/memory";
import type { Transport } from "./transport";

function finished(sending: boolean): Operation {
  return Object.assign(new Operation(sending, 0, 0, 0, 0, 0, -1), { done: true });
}

export class EmbeddedShortPath implements ShortPath {
  readonly maxBytes = PAGE_BYTES;
  readonly ops: Int32Array;
  private core: CoreFunctions | null = null;
  private readonly preview: Uint8Array;
  /** Serves every send, and every receive from NULL_PEER. */
  private readonly sent = finished(true);
  /** Serves every blocking receive that finishes here. */
  private readonly received = finished(false);

  constructor(
    private readonly loader: Core,
    private readonly memory: Memory,
    private readonly transport: Transport,
    private readonly progress: Progress,
    private readonly recorder: Recorder,
    private readonly ids: ContextIds,
  ) {
    this.ops = memory.scratchOf(transport.rank);
    this.preview = new Uint8Array(this.ops.buffer, this.ops.byteOffset, PREVIEW_BYTES);
  }

  /** The core can reach only a ring that lies in the job's memory. */
  static canServe(memory: Memory, recorder: Recorder): boolean {
    return memory.buffers.main instanceof WebAssembly.Memory && recorder.ring.memory === memory.control.buffer;
  }

  send(call: ShortCall, payload: Uint8Array, preview: Uint8Array | null): Transfer | null {
    const { transport, recorder } = this;
    const core = this.core ?? this.load();
    const { flags, peer } = call;
    const { free } = transport.pool;
    const cell = free[free[0]];
    if (core === null || recorder.muted || recorder.folding) return null;
    if (cell === 0 || cell >= FIRST_UNPAGED || payload.length > PAGE_BYTES) return null;
    transport.payloads.store(cell, payload);
    if (preview !== null && preview.length > 0) this.preview.set(preview);
    const { id, peers, rank } = call.context as EmbeddedContext;
    const accepted = core.send(
      call.ids,
      flags,
      call.comm,
      recorder.ops,
      2 * id,
      this.ids.lookUp(id),
      peer,
      peer < 0 ? peer : peers[peer],
      rank,
      call.tag,
      call.type,
      call.count,
      call.kind,
      preview === null ? -1 : preview.length,
    );
    if (accepted === 0) return null;
    recorder.ops++;
    if (flags & ENTERS) recorder.calls++;
    recorder.inCall = (flags & LEAVES) === 0;
    return this.sent;
  }

  recv(call: ShortCall, into: Uint8Array | null): Transfer | null {
    const { transport, recorder } = this;
    const core = this.core ?? this.load();
    if (core === null || recorder.muted || recorder.folding) return null;
    const { flags, peer, tag } = call;
    const blocking = (flags & BLOCKING) !== 0;
    const context = call.context as EmbeddedContext;
    const from = peer < 0 ? peer : context.peers[peer];
    const epoch = this.ids.lookUp(context.id);
    const op = recorder.ops;
    const message = core.receive(
      call.ids,
      flags,
      call.comm,
      op,
      2 * context.id,
      epoch,
      peer,
      from,
      tag,
      call.type,
      call.count,
      into === null ? MAX_MESSAGE_BYTES : into.length,
      transport.nextTicket,
      blocking && this.progress.isIdle ? 1 : 0,
    );
    if (message === 0) return null;
    recorder.ops++;
    if (flags & ENTERS) recorder.calls++;
    recorder.inCall = (flags & LEAVES) === 0 || (blocking && message < 0);
    if (peer === NULL_PEER) return this.sent;
    const receive =
      message > 0 && blocking
        ? this.received
        : new Operation(false, 2 * context.id, epoch, from, transport.rank, tag, op);
    if (message < 0) {
      receive.communicator = context;
      receive.into = into;
      receive.survivesFailures = !blocking && peer === ANY;
      transport.adopt(receive, ~message);
      return receive;
    }
    const { cells, cellBytes } = this.memory;
    const start = cells[message + PAYLOAD];
    const bytes = cells[message + BYTES];
    const data = cellBytes.subarray(start, start + bytes);
    if (into === null) receive.data = data;
    else into.set(data);
    receive.source = cells[message + SOURCE_RANK];
    receive.tag = cells[message + TAG];
    receive.kind = cells[message + KIND];
    receive.bytes = bytes;
    receive.done = true;
    return receive;
  }

  /** A buffered message of a collective. False where nothing has been done. */
  sendPart({ context, tag }: Route, epoch: number, to: number, payload: Uint8Array): boolean {
    const { transport } = this;
    const core = this.core ?? this.load();
    const { free } = transport.pool;
    const cell = free[free[0]];
    if (core === null || cell === 0 || cell >= FIRST_UNPAGED || payload.length > PAGE_BYTES) return false;
    transport.payloads.store(cell, payload);
    return core.sendPart(context, epoch, to, tag) !== 0;
  }

  /**
   * Returns the length of a collective's message that it has received, the complement of a cell that it has posted for
   * `Transport.adopt`, or null where nothing has been done. A `blocking` one waits a while.
   */
  receivePart(
    { context, tag }: Route,
    epoch: number,
    from: number,
    into: Uint8Array,
    blocking: boolean,
  ): number | null {
    const mayRest = blocking && this.progress.isIdle ? 1 : 0;
    const core = this.core ?? this.load();
    const message = core?.receivePart(context, epoch, from, tag, into.length, this.transport.nextTicket, mayRest);
    if (!message || message < 0) return message || null;
    const { cells, cellBytes } = this.memory;
    const start = cells[message + PAYLOAD];
    const bytes = cells[message + BYTES];
    into.set(cellBytes.subarray(start, start + bytes));
    return bytes;
  }

  enterCollective(name: string, site: Site | null, note: CollectiveNote, preview: Uint8Array): boolean {
    const { recorder } = this;
    const core = this.core ?? this.load();
    const ids = recorder.idsOf(name, site);
    const slot = recorder.latestCollectives.indexOf(note);
    if (core === null || ids < 0 || slot < 0 || recorder.muted || recorder.folding) return false;
    const kept = recorder.isKept ? preview.length : 0;
    if (kept > 0) this.preview.set(preview);
    if (core.enterCollective(ids, note.comm, recorder.ops, slot, kept) === 0) return false;
    recorder.ops++;
    recorder.calls++;
    recorder.inCall = true;
    return true;
  }

  enterWait(name: string, site: Site | null, count: number): boolean {
    const { core, recorder } = this;
    const ids = recorder.idsOf(name, site);
    if (core === null || ids < 0 || recorder.muted || recorder.folding || core.enterWait(ids, count) === 0)
      return false;
    recorder.calls++;
    recorder.inCall = true;
    return true;
  }

  leave(completed: number): void {
    const { recorder } = this;
    if (this.core?.leave(completed)) recorder.inCall = false;
    else {
      for (let i = 0; i < completed; i++) recorder.complete(this.ops[i], false);
      recorder.leave();
    }
  }

  /** One turn of a wait for a send or a receive. False where `Progress.turn` must take it. */
  awaitMatch(): boolean {
    const cell = this.core !== null && this.progress.isIdle ? this.core.awaitCell() : 0;
    if (cell !== 0) this.transport.finishAnnounced(cell);
    return cell !== 0;
  }

  /** One turn of a wait for what lies in shared memory. False where `Progress.turn` must take it. */
  awaitNotice(): boolean {
    return this.core !== null && this.progress.isIdle && this.core.awaitNotice() !== 0;
  }

  private load(): CoreFunctions | null {
    this.core = this.loader.load();
    const { ring, isKept } = this.recorder;
    this.core?.setUpCalls(ring.byteOffset, this.transport.pool.free.byteOffset, this.ops.byteOffset, Number(isKept));
    return this.core;
  }
}
