// Follows each access from its start to its completion, and checks it for races.
import { type BufferAddress, type EventOf, NULL_PEER } from "../../trace/events";
import { rankOf } from "../../trace/lane";
import type { AccessNote, Items, StoresNote } from "../../trace/windows";
import type { Fault } from "../fault";
import { BASIC_TYPES } from "../model/datatypes";
import { invalidTrace, type LiveCall, type LiveLane, type LiveOperation } from "../model/live";
import type { Model } from "../model/model";
import type { Call } from "../model/types";
import { type Extent, MAX_RUNS, type Ranges, rangesOf } from "../races/byte-ranges";
import { type Clocks, clocksOf, type Point, Releases } from "../races/clocks";
import { Shadow } from "../races/shadow";
import { amountFault, rangeFault, type TypedItems } from "./access-faults";
import { conflict, NO_OP, seriesOf } from "./conflicts";
import { DoubtfulStores } from "./doubtful-stores";
import { OriginBuffers } from "./origin-buffers";
import { raceFault } from "./race-faults";
import { type Access, type Epoch, isBroken, isLock, type Part } from "./state";
import { AssertionCheck, reportViolation } from "./sync-faults";
import type { Windows } from "./windows";

/** Updates of more elements than this are no longer told apart, which may hide a race but never makes one up. */
const MAX_ELEMENTS = 1 << 20;
const TOO_MANY_ELEMENTS = "some races after atomic operations, which go to more than a million elements of a window";
/** A put of at most this many bytes may be a flag that its target polls. */
const FLAG_BYTES = 8;

/** What differs between accesses. */
type Details = Pick<Access, "kind" | "target" | "epoch" | "writes" | "extent"> & Partial<Access>;

export class Accesses {
  readonly buffers: OriginBuffers;
  /** Null unless the program is traced. */
  readonly doubtful: DoubtfulStores | null;
  private readonly clocks: Clocks;
  private readonly assertions: AssertionCheck;
  /** By call: the atomic fetches that it completes. */
  private readonly fetched = new Map<Call, Access[]>();
  /** The accesses that one call completes share this. */
  private latestDone: Point | null = null;

  constructor(
    private readonly model: Model,
    private readonly windows: Windows,
  ) {
    this.buffers = new OriginBuffers(windows.faults);
    this.doubtful = model.isTraced ? new DoubtfulStores(windows.faults) : null;
    this.clocks = clocksOf(model);
    this.assertions = new AssertionCheck(model, windows.faults);
  }

  begin(origin: Part, call: LiveCall, note: AccessNote): void {
    const { faults } = this.windows;
    const target = origin.window.parts[note.peer];
    if (note.peer === NULL_PEER || !target) return;
    const isValid = (items?: Items): boolean =>
      !items || (this.model.validation?.checkData(call, items.type, items.count) ?? true);
    if (!isValid(note.origin) || !isValid(note.result)) return;
    const violation = origin.rules.checkAccess(note.peer, !note.blocking);
    if (violation) reportViolation(faults, origin, call, violation);
    if (violation || isBroken(origin)) return;
    const kind = origin.rules.covering(note.peer);
    const epoch = origin.open.findLast((open) => open.kind === kind && (kind !== "lock" || open.peers[0] === target));
    if (!epoch) return;
    origin.rules.access(note.peer, call);
    epoch.accesses++;

    const { what, op, disp, reduction = null } = note;
    const at = this.typed(call, note);
    const near = note.origin ? this.typed(call, note.origin) : at;
    const result = note.result ? this.typed(call, note.result) : at;
    const fetches = what === "get" || note.fetches === true;
    const writes = what !== "get" && reduction !== NO_OP;
    const sent = writes ? near : null;
    const received = what === "get" ? near : fetches ? result : null;
    const fault = amountFault(call, note, at, sent, received);
    if (fault) faults.suspect(call, fault);
    const bytes = Math.min(at.bytes, fetches || !sent ? at.bytes : sent.bytes);
    const extent = { type: at.type, base: 0, skip: 0, bytes };
    const hasRequest = !note.blocking;
    const details = { kind: what, target, epoch, writes, extent, fetches, reduction, op, hasRequest, disp };
    const access = this.make(origin, call, details);
    if (what === "put") access.preview = note.preview ?? null;
    this.buffers.add({ access, sent, received });
    this.judge(access);
    this.addBuffer(access, sent, sent?.at, false);
    this.addBuffer(access, received, received?.at, true);
    const incomplete = origin.incomplete.get(target);
    if (incomplete) incomplete.push(access);
    else origin.incomplete.set(target, [access]);
  }

  /** A traced program's operation has its buffers at these addresses. */
  placed(lane: LiveLane, { op, send, recv }: EventOf<"buffers">): void {
    this.buffers.placed(lane, op, send, recv);
    const starting = this.buffers.starting(lane.lane, op);
    const { address, bytes = 0 } = starting?.access.origin.note ?? {};
    if (!starting || address === undefined) return;
    const offsetOf = (buffer?: BufferAddress): number | undefined =>
      buffer && buffer.address >= address && buffer.address < address + bytes ? buffer.address - address : undefined;
    this.addBuffer(starting.access, starting.sent, offsetOf(send), false);
    this.addBuffer(starting.access, starting.received, offsetOf(recv), true);
  }

  store(part: Part, call: Call, { ranges, preview }: StoresNote): void {
    if (!Array.isArray(ranges) || ranges.length % 2 !== 0 || !ranges.every(Number.isFinite)) {
      invalidTrace("a rank's stores are malformed");
    }
    const record = (extent: Ranges): Access => {
      const details = { target: part, epoch: ownLock(part), writes: true, extent, after: part.lastSync };
      const store = this.make(part, call, { kind: "store", ...details });
      store.releasedBy = call;
      this.finish(store, call, call.enterNs);
      return store;
    };
    const store = preview ? this.doubtful?.noteChanges(part, ranges, preview, record) : record(ranges);
    if (!store) return;
    if (!preview) part.firstStore ??= store;
    this.judge(store);
  }

  /** `call` completes the epoch's accesses to one target, or to all. */
  complete(epoch: Epoch, only: Part | null, call: Call, isLocal: boolean): void {
    const { incomplete } = epoch.part;
    for (const target of only ? [only] : epoch.kind === "lock" ? epoch.peers : [...incomplete.keys()]) {
      const accesses = incomplete.get(target) ?? [];
      // An earlier local flush has given back the buffers of all accesses before it.
      const first = accesses.findLastIndex(({ releasedBy, hasRequest }) => releasedBy && !hasRequest) + 1;
      for (let i = first; i < accesses.length; i++) this.release(accesses[i], call, call.enterNs);
      if (isLocal) continue;
      incomplete.delete(target);
      for (const access of accesses) {
        if (access.done) continue;
        if (epoch.kind !== "start") this.finish(access, call, call.enterNs);
        else epoch.partners.get(target)?.exposed.push(access);
      }
    }
  }

  /** The target's MPI_Win_wait has returned. */
  completeExposed({ exposed, closedBy }: Epoch): void {
    for (const access of exposed.splice(0))
      if (closedBy && !access.done) this.finish(access, closedBy, closedBy.leaveNs);
  }

  requestCompleted({ lane, op, completedNs }: LiveOperation): void {
    const access = this.buffers.find(lane, op);
    const { call } = this.model.laneOf(lane);
    if (!access || !call) return;
    this.release(access, call, completedNs);
    this.acquireFetched(call, completedNs);
  }

  /** An atomic fetch may have seen any update that began before it was complete, and so comes after all of them. */
  acquireFetched(call: Call, timeNs = call.leaveNs): void {
    const accesses = this.fetched.get(call) ?? [];
    this.fetched.delete(call);
    for (const { target, extent } of accesses) {
      const { all, byElement, wide } = target.updates;
      const element = elementOf(extent as Extent);
      for (const releases of element === null ? [all] : [byElement.get(element), wide]) {
        releases?.acquire(this.clocks, call.lane, timeNs);
      }
    }
  }

  judgeDeferred(target: Part): void {
    const { deferred } = target;
    target.deferred = [];
    for (const access of deferred) {
      this.judge(access);
      const { epoch, done } = access;
      if (epoch?.kind === "start" && epoch.closedBy && !done) epoch.partners.get(target)?.exposed.push(access);
    }
  }

  /** A buffer that starts `at` a byte of its rank's own part is an access to that part. */
  private addBuffer(access: Access, buffer: TypedItems | null, at: number | undefined, writes: boolean): void {
    if (!buffer || at === undefined) return;
    const { origin, call, op, hasRequest, target } = access;
    const extent = {
      type: buffer.type,
      base: at,
      skip: 0,
      bytes: Math.min(buffer.bytes, (access.extent as Extent).bytes),
    };
    const details = { target: origin, epoch: ownLock(origin), writes, extent, disp: target.rank };
    const own = this.make(origin, call, { kind: "buffer", ...details, op, hasRequest });
    access.inWindow = [...(access.inWindow ?? []), own];
    this.judge(own);
  }

  private typed({ lane }: Call, { type: handle, count, at }: Items): TypedItems {
    // Libraries take any datatype for no data.
    const type = count === 0 ? BASIC_TYPES[0] : this.model.objects.type(rankOf(lane), handle);
    return { type, count, at, bytes: Math.max(0, count * type.size) || 0 };
  }

  private make(origin: Part, call: Call, details: Details): Access {
    const { lane } = call;
    const { kind, target, epoch, writes, extent } = details;
    const { fetches = false, reduction = null, op = -1, hasRequest = false, disp = 0, after = null } = details;
    const access: Access = {
      kind,
      lane,
      call,
      origin,
      target,
      epoch,
      writes,
      fetches,
      reduction,
      op,
      hasRequest,
      disp,
      extent,
      after,
      clock: this.clocks.of(lane),
      preview: null,
      series: "",
      order: -1,
      inWindow: null,
      releasedBy: null,
      completedBy: null,
      done: null,
    };
    if (this.model.history && kind !== "buffer") this.windows.accesses.push(access);
    return access;
  }

  private judge(access: Access): void {
    const { kind, target, epoch, call } = access;
    const post = epoch?.kind === "start" ? epoch.partners.get(target) : null;
    if (!target.note || post === undefined) {
      target.deferred.push(access);
      return;
    }
    if (kind !== "store" && kind !== "buffer") {
      (access.extent as Extent).base = access.disp * target.note.dispUnit;
    }
    const ranges = this.rangesOf(access);
    if (access.writes && kind !== "store") this.doubtful?.noteWrite(access, ranges);
    access.preview = null;
    const outside = kind === "store" || kind === "buffer" ? null : rangeFault(access, ranges);
    if (outside) {
      this.windows.faults.suspect(call, outside);
      access.clock = null;
      return;
    }
    // MPI_Win_start may return before the post, but its accesses wait for it.
    if (post && access.clock) access.clock = this.clocks.join(access.clock, post.opened);
    if (access.writes && kind !== "store" && kind !== "buffer") this.noteUpdate(access, post);
    access.series = seriesOf(access, ranges);
    const shadow = this.shadowOf(target);
    shadow.check(access, ranges, (earlier) => {
      const { faults } = this.windows;
      if (faults.log.knows(earlier.call, call)) return;
      const faultOf = (): Fault => raceFault(this.model, earlier, access);
      if (!this.doubtful?.takes(earlier, access, faultOf)) faults.add(faultOf());
    });
    if (awaitsRequest(access) && !access.done) shadow.addPending(access, ranges);
    else shadow.add(access, ranges);
    access.clock = null;
  }

  private noteUpdate(access: Access, post: Epoch | null): void {
    const { epoch, target, lane, call, kind, clock } = access;
    if (!epoch || !clock) return;
    if (!isLock(epoch)) {
      this.assertions.updated(access, post ?? target.open.find(({ index }) => index === epoch.index));
      return;
    }
    const extent = access.extent as Extent;
    const { updates } = target;
    const release = { lane, timeNs: call.enterNs, clock };
    if (kind === "accumulate" || extent.bytes <= FLAG_BYTES) target.flags.add(release);
    if (kind !== "accumulate") return;
    updates.all.add(release);
    if (updates.byElement.size >= MAX_ELEMENTS) {
      this.model.unchecked.add(TOO_MANY_ELEMENTS);
      updates.byElement.clear();
      updates.wide = updates.all.copy();
    }
    const element = elementOf(extent);
    if (element !== null && !updates.byElement.has(element)) updates.byElement.set(element, new Releases());
    (element === null ? updates.wide : updates.byElement.get(element))?.add(release);
  }

  private release(access: Access, call: Call, timeNs: number): void {
    if (access.releasedBy) return;
    const { kind, epoch, fetches } = access;
    this.buffers.release(access);
    for (const one of [access, ...(access.inWindow ?? [])]) {
      one.releasedBy = call;
      if (one.kind !== "buffer" && !one.fetches) continue;
      this.finish(one, call, timeNs);
      if (awaitsRequest(one) && one.order >= 0) this.shadowOf(one.target).complete(one, this.rangesOf(one));
    }
    if (kind !== "accumulate" || !fetches || !epoch || !isLock(epoch)) return;
    if (!this.fetched.has(call)) this.fetched.set(call, []);
    this.fetched.get(call)?.push(access);
  }

  private finish(access: Access, call: Call, timeNs: number): void {
    access.completedBy = call;
    if (this.latestDone?.timeNs !== timeNs || this.latestDone.lane !== call.lane)
      this.latestDone = { lane: call.lane, timeNs };
    access.done = this.latestDone;
  }

  private rangesOf({ extent }: Access): Ranges {
    const ranges = "type" in extent ? rangesOf(extent) : extent;
    if (!ranges) this.model.unchecked.add(`races of accesses with more than ${MAX_RUNS} separate runs of bytes`);
    return ranges ?? [];
  }

  private shadowOf(target: Part): Shadow<Access> {
    const { clocks, model } = this;
    target.shadow ??= new Shadow<Access>({
      conflict,
      isOrdered: ({ done }, { lane, clock }) => clocks.knows(lane, clock ?? [], done),
      isOver: ({ done }) => done !== null && clocks.isKnownToAll(target.window.comm.members, done),
      overflowed: () => model.unchecked.add("races with the older ones of millions of unordered accesses to a window"),
    });
    return target.shadow;
  }
}

/** The epoch in which the rank has locked its own part. */
function ownLock(part: Part): Epoch | null {
  const covers = ({ kind, peers }: Epoch): boolean => kind === "lock-all" || (kind === "lock" && peers[0] === part);
  return part.open.find((epoch) => covers(epoch) && !epoch.closedBy && Number.isFinite(epoch.openedBy.leaveNs)) ?? null;
}

/** Whether its request, which may complete out of order, completes it at its target. */
function awaitsRequest({ hasRequest, fetches, kind }: Access): boolean {
  return hasRequest && (fetches || kind === "buffer");
}

/** The first byte of an access to one element. */
function elementOf({ type, base, bytes }: Extent): number | null {
  return type.layout === null && bytes === type.size ? base : null;
}
