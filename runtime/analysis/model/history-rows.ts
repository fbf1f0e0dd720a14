// Rows of the history as objects. They read the columns when asked, so they are cheap and never out of date.
import { SEND_MODES, type SendMode, type Site } from "../../trace/events";
import type { Lane } from "../../trace/lane";
import type { History } from "./history";
import { OPERATION_KINDS, type OperationKind } from "./kinds";
import { NEVER } from "./live";
import type { Call, CallExtras, Collective, CollectiveArguments, Communicator, Datatype, Operation } from "./types";

abstract class Row {
  constructor(
    protected readonly history: History,
    readonly id: number,
  ) {}
}

export class CallRow extends Row implements Call {
  get lane(): Lane {
    return this.history.calls.lane[this.id];
  }
  get index(): number {
    return this.history.calls.index[this.id];
  }
  get name(): string {
    return this.history.names.items[this.history.calls.name[this.id]];
  }
  get site(): Site | null {
    return this.history.sites.items[this.history.calls.site[this.id]] ?? null;
  }
  get comm(): Communicator | null {
    return this.history.communicators[this.history.calls.comm[this.id]] ?? null;
  }
  get enterNs(): number {
    return this.history.calls.enterNs[this.id];
  }
  get leaveNs(): number {
    return this.history.calls.leaveNs[this.id];
  }
  get started(): readonly Operation[] {
    return this.open?.started ?? this.list(0);
  }
  get awaited(): readonly Operation[] {
    return this.open?.awaited ?? this.list(1);
  }
  get completed(): readonly Operation[] {
    return this.open?.completed ?? this.list(2);
  }
  get any(): boolean {
    return this.open?.any ?? this.history.calls.any[this.id] === 1;
  }
  get poll(): boolean {
    return this.open?.poll ?? this.history.calls.poll[this.id] === 1;
  }
  get extras(): CallExtras | null {
    return this.open?.extras ?? this.history.extras.get(this.id) ?? null;
  }

  private get open(): Call | null {
    return this.leaveNs === NEVER ? this.history.openCall(this.lane, this.id) : null;
  }

  private list(which: number): Operation[] {
    const { values } = this.history.lists;
    let at = this.history.calls.lists[this.id];
    for (let skipped = 0; skipped < which; skipped++) at += 1 + values[at];
    return Array.from(values.subarray(at + 1, at + 1 + values[at]), (id) => this.history.operation(id));
  }
}

export class OperationRow extends Row implements Operation {
  get kind(): OperationKind {
    return OPERATION_KINDS[this.history.operations.kind[this.id]];
  }
  get lane(): Lane {
    return this.history.calls.lane[this.history.operations.call[this.id]];
  }
  get call(): Call {
    return this.history.call(this.history.operations.call[this.id]);
  }
  get comm(): Communicator {
    return this.history.communicators[this.history.operations.comm[this.id]];
  }
  get peer(): number {
    return this.history.operations.peer[this.id];
  }
  get worldPeer(): number {
    return this.history.operations.worldPeer[this.id];
  }
  get tag(): number {
    return this.history.operations.tag[this.id];
  }
  get mode(): SendMode {
    return SEND_MODES[this.history.operations.mode[this.id]];
  }
  get blocking(): boolean {
    return this.history.operations.blocking[this.id] === 1;
  }
  get buffered(): boolean {
    return this.history.operations.buffered[this.id] === 1;
  }
  get type(): Datatype | null {
    return this.history.datatypes[this.history.operations.type[this.id]] ?? null;
  }
  get count(): number {
    return this.history.operations.count[this.id];
  }
  get bytes(): number {
    return this.history.operations.bytes[this.id];
  }
  get preview(): Uint8Array {
    const at = this.history.operations.previewAt[this.id];
    return this.history.previews.values.subarray(at, at + this.history.operations.previewLength[this.id]);
  }
  get partner(): Operation | null {
    const id = this.history.operations.partner[this.id];
    return id < 0 ? null : this.history.operation(id);
  }
  get matchedNs(): number {
    return this.history.operations.matchedNs[this.id];
  }
  get completedNs(): number {
    return this.history.operations.completedNs[this.id];
  }
  get cancelled(): boolean {
    return this.history.operations.cancelled[this.id] === 1;
  }
  get abandoned(): boolean {
    return this.history.operations.abandoned[this.id] === 1;
  }
  get collective(): Collective | null {
    const id = this.history.operations.collective[this.id];
    return id < 0 ? null : this.history.collective(id);
  }
  get arguments(): CollectiveArguments | null {
    return this.signature?.arguments ?? null;
  }
  get types(): ReadonlyMap<number, Datatype> | null {
    return this.signature?.types ?? null;
  }

  private get signature(): Pick<Operation, "arguments" | "types"> | null {
    return this.history.operations.collective[this.id] < 0
      ? null
      : this.history.signatures[this.history.operations.signature[this.id]];
  }
}

export class CollectiveRow extends Row implements Collective {
  get comm(): Communicator {
    return this.history.communicators[this.history.collectives.comm[this.id]];
  }
  get index(): number {
    return this.history.collectives.index[this.id];
  }
  get series(): Collective["series"] {
    return this.history.apart.get(this.id)?.series ?? "ordered";
  }
  get members(): readonly number[] {
    return this.history.apart.get(this.id)?.members ?? this.comm.everyone;
  }
  get parts(): Operation[] {
    const { history } = this;
    const parts: Operation[] = [];
    for (let id = history.collectives.lastPart[this.id]; id >= 0; id = history.operations.previousPart[id]) {
      parts.push(history.operation(id));
    }
    return parts.reverse();
  }
}
