// All that a run did, in columns that only grow. `call`, `operation` and `collective` give a row as an object.
import { type EventOf, SEND_MODES, type Site } from "../../trace/events";
import type { Lane } from "../../trace/lane";
import { BASIC_TYPES } from "./datatypes";
import { CallRow, CollectiveRow, OperationRow } from "./history-rows";
import { OPERATION_KINDS } from "./kinds";
import { type LiveCall, type LiveOperation, NEVER } from "./live";
import { ByteList, Catalogue, FIRST_ROWS, IntList, partitionPoint, Table } from "./table";
import type {
  Call,
  CallExtras,
  Collective,
  CollectiveArguments,
  Communicator,
  Datatype,
  MpiObject,
  Operation,
  Output,
  Region,
} from "./types";

/** In every column of ids, -1 is none. */
class CallTable extends Table {
  lane = new Int32Array(FIRST_ROWS);
  index = new Int32Array(FIRST_ROWS);
  /** Into `History.names.items`, `sites.items` and `communicators`. */
  name = new Int32Array(FIRST_ROWS);
  site = new Int32Array(FIRST_ROWS);
  comm = new Int32Array(FIRST_ROWS);
  enterNs = new Float64Array(FIRST_ROWS);
  leaveNs = new Float64Array(FIRST_ROWS);
  any = new Uint8Array(FIRST_ROWS);
  poll = new Uint8Array(FIRST_ROWS);
  /** Where `History.lists` has its started, awaited and completed operations, each list after its length. */
  lists = new Int32Array(FIRST_ROWS);
}

class OperationTable extends Table {
  /** Into OPERATION_KINDS and SEND_MODES. */
  kind = new Uint8Array(FIRST_ROWS);
  mode = new Uint8Array(FIRST_ROWS);
  blocking = new Uint8Array(FIRST_ROWS);
  buffered = new Uint8Array(FIRST_ROWS);
  cancelled = new Uint8Array(FIRST_ROWS);
  abandoned = new Uint8Array(FIRST_ROWS);
  /** The calls that started and that completed it. */
  call = new Int32Array(FIRST_ROWS);
  completedBy = new Int32Array(FIRST_ROWS);
  comm = new Int32Array(FIRST_ROWS);
  peer = new Int32Array(FIRST_ROWS);
  worldPeer = new Int32Array(FIRST_ROWS);
  tag = new Int32Array(FIRST_ROWS);
  type = new Int32Array(FIRST_ROWS);
  count = new Int32Array(FIRST_ROWS);
  bytes = new Float64Array(FIRST_ROWS);
  partner = new Int32Array(FIRST_ROWS);
  matchedNs = new Float64Array(FIRST_ROWS);
  completedNs = new Float64Array(FIRST_ROWS);
  collective = new Int32Array(FIRST_ROWS);
  /** The part of its collective that arrived before it. */
  previousPart = new Int32Array(FIRST_ROWS);
  /** Into `History.signatures`. */
  signature = new Int32Array(FIRST_ROWS);
  previewAt = new Int32Array(FIRST_ROWS);
  previewLength = new Uint8Array(FIRST_ROWS);
}

class CollectiveTable extends Table {
  comm = new Int32Array(FIRST_ROWS);
  index = new Int32Array(FIRST_ROWS);
  /** The latest arrival, from which `OperationTable.previousPart` leads to the others. */
  lastPart = new Int32Array(FIRST_ROWS);
}

type Signature = Pick<Operation, "arguments" | "types">;

export class History {
  readonly calls = new CallTable();
  readonly operations = new OperationTable();
  readonly collectives = new CollectiveTable();
  /** The ids of matched sends, in the order of their matches. */
  readonly messages = new IntList();
  readonly names = new Catalogue<string>();
  readonly sites = new Catalogue<Site>();
  readonly communicators: Communicator[] = [];
  readonly datatypes: Datatype[] = [...BASIC_TYPES];
  /** Of all ranks, freed or not, in order of creation. */
  readonly objects: MpiObject[] = [];
  readonly regions: Region[] = [];
  readonly outputs: Output[] = [];

  // What the rows read.
  readonly lists = new IntList();
  readonly previews = new ByteList();
  readonly extras = new Map<number, CallExtras>();
  readonly signatures: Signature[] = [];
  /** By id, the collectives that are not in their communicator's order. */
  readonly apart = new Map<number, Pick<Collective, "series" | "members">>();

  private readonly lanes = new Map<Lane, IntList>();
  /** By lane and site: loops repeat their arguments, which are then kept once. */
  private readonly lastSignatures = new Map<number, number>();

  /** `openCall` finds a call that has not returned, whose lists are not yet stored. */
  constructor(readonly openCall: (lane: Lane, id: number) => Call | null) {}

  call(id: number): Call {
    return new CallRow(this, id);
  }

  operation(id: number): Operation {
    return new OperationRow(this, id);
  }

  collective(id: number): Collective {
    return new CollectiveRow(this, id);
  }

  /** The ids of a lane's calls so far, by index. */
  callsOf(lane: Lane): Int32Array {
    const ids = this.lanes.get(lane);
    return ids ? ids.values.subarray(0, ids.length) : new Int32Array(0);
  }

  /** The number of calls that the lane had entered by this time. */
  callCountAt(lane: Lane, timeNs: number): number {
    const ids = this.callsOf(lane);
    return partitionPoint(ids.length, (index) => this.calls.enterNs[ids[index]] <= timeNs);
  }

  /** The call that told the program that the operation was over. */
  completerOf(operation: Operation): Call | null {
    const id = this.operations.completedBy[operation.id];
    return id < 0 ? null : this.call(id);
  }

  // The rest is for the model, which writes.

  enter(call: LiveCall): void {
    const { calls } = this;
    const row = calls.add();
    calls.lane[row] = call.lane;
    calls.index[row] = call.index;
    calls.name[row] = this.names.idOf(call.name);
    calls.site[row] = call.site ? this.sites.idOf(call.site) : -1;
    calls.comm[row] = call.comm ? call.comm.id : -1;
    calls.enterNs[row] = call.enterNs;
    calls.leaveNs[row] = NEVER;
    let ids = this.lanes.get(call.lane);
    if (!ids) {
      ids = new IntList();
      this.lanes.set(call.lane, ids);
    }
    ids.push(row);
  }

  leave(call: LiveCall): void {
    const { calls } = this;
    const { id } = call;
    calls.leaveNs[id] = call.leaveNs;
    calls.any[id] = call.any ? 1 : 0;
    calls.poll[id] = call.poll ? 1 : 0;
    calls.lists[id] = this.lists.length;
    this.addList(call.started);
    this.addList(call.awaited);
    this.addList(call.completed);
    if (call.extras) this.extras.set(id, call.extras);
  }

  start(operation: LiveOperation): void {
    const { operations: table, previews } = this;
    const { preview, collective } = operation;
    const row = table.add();
    table.kind[row] = OPERATION_KINDS.indexOf(operation.kind);
    table.mode[row] = SEND_MODES.indexOf(operation.mode);
    table.blocking[row] = operation.blocking ? 1 : 0;
    table.buffered[row] = operation.buffered ? 1 : 0;
    table.call[row] = operation.call.id;
    table.completedBy[row] = -1;
    table.comm[row] = operation.comm.id;
    table.peer[row] = operation.peer;
    table.worldPeer[row] = operation.worldPeer;
    table.tag[row] = operation.tag;
    table.bytes[row] = operation.bytes;
    table.collective[row] = collective ? collective.id : -1;
    this.update(operation);
    if (preview.length > 0) {
      const length = Math.min(preview.length, 255);
      const at = previews.add(length);
      for (let i = 0; i < length; i++) previews.values[at + i] = preview[i];
      table.previewAt[row] = at;
      table.previewLength[row] = length;
    }
    if (collective) {
      table.previousPart[row] = this.collectives.lastPart[collective.id];
      this.collectives.lastPart[collective.id] = row;
      table.signature[row] = this.signatureOf(operation);
    }
  }

  /** Stores what can change after an operation's start. */
  update(operation: LiveOperation): void {
    const { operations: table } = this;
    const { id } = operation;
    table.type[id] = operation.type ? operation.type.id : -1;
    table.count[id] = operation.count;
    table.partner[id] = operation.partner ? operation.partner.id : -1;
    table.matchedNs[id] = operation.matchedNs;
    table.completedNs[id] = operation.completedNs;
    table.cancelled[id] = operation.cancelled ? 1 : 0;
    table.abandoned[id] = operation.abandoned ? 1 : 0;
  }

  addCollective({ comm, index, series, members }: Collective): void {
    const { collectives } = this;
    const row = collectives.add();
    collectives.comm[row] = comm.id;
    collectives.index[row] = index;
    collectives.lastPart[row] = -1;
    if (series !== "ordered") this.apart.set(row, { series, members });
  }

  private addList(operations: readonly Operation[]): void {
    let at = this.lists.add(operations.length + 1);
    const { values } = this.lists;
    values[at] = operations.length;
    for (const { id } of operations) values[++at] = id;
  }

  private signatureOf(part: LiveOperation): number {
    const key = part.lane * 2 ** 21 + this.calls.site[part.call.id];
    const last = this.lastSignatures.get(key);
    const given = part.arguments as CollectiveArguments & Partial<EventOf<"collective">>;
    if (last !== undefined && areAlike(this.signatures[last].arguments as CollectiveArguments, given)) return last;
    const { kind: _kind, op: _op, comm: _comm, preview: _preview, lane: _lane, timeNs: _timeNs, ...kept } = given;
    this.lastSignatures.set(key, this.signatures.length);
    return this.signatures.push({ arguments: kept, types: part.types }) - 1;
  }
}

function areAlike(a: CollectiveArguments, b: CollectiveArguments): boolean {
  return (
    a.flow === b.flow &&
    a.blocking === b.blocking &&
    a.root === b.root &&
    a.reduction === b.reduction &&
    a.inPlace === b.inPlace &&
    a.groupTag === b.groupTag &&
    a.bytes === b.bytes &&
    isSame(a.send?.types, b.send?.types) &&
    isSame(a.send?.counts, b.send?.counts) &&
    isSame(a.recv?.types, b.recv?.types) &&
    isSame(a.recv?.counts, b.recv?.counts) &&
    isSame(a.same, b.same) &&
    isSame(a.persistent, b.persistent) &&
    isSame(a.group, b.group) &&
    isSame(a.bridge, b.bridge) &&
    isSame(a.sources, b.sources) &&
    isSame(a.destinations, b.destinations)
  );
}

/** Deep equality of what JSON can hold. */
export function isSame(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== "object" || typeof b !== "object" || !a || !b) return false;
  if (Array.isArray(a)) return Array.isArray(b) && a.length === b.length && a.every((item, i) => isSame(item, b[i]));
  const [first, second] = [a, b] as Record<string, unknown>[];
  for (const key in first) if (!isSame(first[key], second[key])) return false;
  for (const key in second) if (!(key in first)) return false;
  return true;
}
