// Hands short messages to the WebAssembly core (core/core.as.ts). V8 takes thousands of calls and a tenth of a second
// to optimise the general path, anew in every worker, so this file does as little as it can.
import { readFileSync } from "node:fs";
import { distFile } from "../../support/dist";
import { ANY } from "../../trace/events";
import type { Recorder } from "../../trace/recorder";
import { BLOCKING, ENTERS, LEAVES, MAX_MESSAGE_BYTES, type ShortCall, type ShortPath, type Transfer } from "../engine";
import type { ContextIds } from "./cid/context-ids";
import type { EmbeddedContext } from "./context";
import { Operation } from "./operation";
import type { Progress } from "./progress";
import { BYTES, FIRST_UNPAGED, KIND, PAGE_BYTES, PAYLOAD, SOURCE_RANK, TAG } from "./shared/layout";
import type { Memory } from "./shared/memory";
import type { Transport } from "./transport";

/** The exports of core.as.ts, whose booleans are 0 and 1. */
type Core = Record<"setUp" | "send" | "receive" | "finishReceive", (...args: number[]) => number>;

interface Parts {
  readonly memory: Memory;
  readonly transport: Transport;
  readonly progress: Progress;
  readonly recorder: Recorder;
  readonly ids: ContextIds;
}

/** Loading the core takes about a millisecond, which a program with fewer calls need not spend. */
const CALLS_BEFORE_LOADING = 16;

let compiled: WebAssembly.Module | undefined;

function finished(sending: boolean): Operation {
  return Object.assign(new Operation(sending, 0, 0, 0, 0, 0, -1), { done: true });
}

export class EmbeddedShortPath implements ShortPath {
  readonly maxBytes = PAGE_BYTES;
  private core: Core | null = null;
  private callsLeft = CALLS_BEFORE_LOADING;
  private readonly preview: Uint8Array;
  private readonly sent = finished(true);
  /** Serves every blocking receive that finishes here. */
  private readonly received = finished(false);

  constructor(private readonly parts: Parts) {
    this.preview = parts.memory.previewOf(parts.transport.rank);
  }

  /** The core can reach only a WebAssembly memory, and a ring that lies in it. */
  static canServe(memory: Memory, recorder: Recorder): boolean {
    return memory.buffers.main instanceof WebAssembly.Memory && recorder.ring.memory === memory.control.buffer;
  }

  send(
    call: ShortCall,
    type: number,
    count: number,
    kind: number,
    payload: Uint8Array,
    preview: Uint8Array | null,
  ): Transfer | null {
    const { transport, recorder, ids } = this.parts;
    const core = this.core ?? this.load();
    const { flags, peer } = call;
    const callIds = flags & ENTERS ? recorder.idsOf(call.name, call.site) : 0;
    const { free } = transport.pool;
    const cell = free[free[0]];
    if (core === null || callIds < 0) return null;
    if (cell === 0 || cell >= FIRST_UNPAGED || payload.length > PAGE_BYTES) return null;
    transport.payloads.store(cell, payload);
    if (preview !== null) this.preview.set(preview);
    const { id, peers, rank } = call.context as EmbeddedContext;
    const accepted = core.send(
      callIds,
      flags,
      call.comm,
      recorder.ops,
      2 * id,
      ids.lookUp(id),
      peer,
      peers[peer],
      rank,
      call.tag,
      type,
      count,
      kind,
      preview === null ? -1 : preview.length,
    );
    if (accepted === 0) return null;
    recorder.ops++;
    if (flags & ENTERS) recorder.calls++;
    recorder.inCall = (flags & LEAVES) === 0;
    return this.sent;
  }

  recv(call: ShortCall, type: number, count: number, into: Uint8Array | null): Transfer | null {
    const { memory, transport, progress, recorder, ids } = this.parts;
    const core = this.core ?? this.load();
    const { flags, peer, tag } = call;
    const blocking = (flags & BLOCKING) !== 0;
    const callIds = flags & ENTERS ? recorder.idsOf(call.name, call.site) : 0;
    if (core === null || callIds < 0) return null;
    const context = call.context as EmbeddedContext;
    const from = peer === ANY ? ANY : context.peers[peer];
    const epoch = ids.lookUp(context.id);
    const room = into === null ? MAX_MESSAGE_BYTES : into.length;
    const op = recorder.ops;
    const ticket = transport.nextTicket;
    const result = core.receive(
      callIds,
      flags,
      call.comm,
      op,
      2 * context.id,
      epoch,
      peer,
      from,
      tag,
      type,
      count,
      room,
      ticket,
    );
    if (result === 0) return null;
    recorder.ops++;
    if (flags & ENTERS) recorder.calls++;

    let message = result;
    if (message < 0 && blocking && progress.isIdle) {
      progress.rest();
      message = core.finishReceive(flags, room, ticket);
    }
    recorder.inCall = (flags & LEAVES) === 0 || (blocking && message <= 0);
    const receive =
      message > 0 && blocking
        ? this.received
        : new Operation(false, 2 * context.id, epoch, from, transport.rank, tag, op);
    if (message <= 0) {
      receive.communicator = context;
      receive.into = into;
      receive.survivesFailures = !blocking && peer === ANY;
      transport.adopt(receive, ~result);
      return receive;
    }
    const { cells } = memory;
    const start = cells[message + PAYLOAD];
    const bytes = cells[message + BYTES];
    const data = memory.cellBytes.subarray(start, start + bytes);
    if (into === null) receive.data = data;
    else into.set(data);
    receive.source = cells[message + SOURCE_RANK];
    receive.tag = cells[message + TAG];
    receive.kind = cells[message + KIND];
    receive.bytes = bytes;
    receive.done = true;
    return receive;
  }

  private load(): Core | null {
    if (--this.callsLeft > 0) return null;
    const { memory, transport, recorder } = this.parts;
    compiled ??= new WebAssembly.Module(readFileSync(distFile("core.wasm")));
    const imports = {
      env: { memory: memory.buffers.main as WebAssembly.Memory },
      "core.as": { nowNs: recorder.nowNs },
    };
    const core = new WebAssembly.Instance(compiled, imports).exports as Core;
    core.setUp(
      transport.rank,
      memory.cells.byteOffset,
      memory.rankWords,
      memory.slotAt(0),
      recorder.ring.byteOffset,
      transport.pool.free.byteOffset,
      this.preview.byteOffset,
    );
    this.core = core;
    return core;
  }
}
