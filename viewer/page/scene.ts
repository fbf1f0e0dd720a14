// The model, arranged by lane for drawing. A scene is built anew whenever the model has taken more events.
import type { Analysis } from "../../runtime/analysis/analysis";
import type { FindingDetail } from "../../runtime/analysis/fault";
import type { History } from "../../runtime/analysis/model/history";
import { OPERATION_KINDS } from "../../runtime/analysis/model/kinds";
import type { Model } from "../../runtime/analysis/model/model";
import type { LaneInfo, Output, Region } from "../../runtime/analysis/model/types";
import type { Finding } from "../../runtime/analysis/report";
import { type Statistics, statisticsOf } from "../../runtime/analysis/statistics/statistics";
import { type WaitStates, waitStatesOf } from "../../runtime/analysis/statistics/wait-states";
import { groupBy } from "../../runtime/analysis/text";
import type { EventOf } from "../../runtime/trace/events";
import { type Lane, rankOf } from "../../runtime/trace/lane";
import { COLLECTIVE, EXCHANGE, LOCAL, RECEIVE, SEND, WAIT } from "./tones";

export const SEND_KIND = OPERATION_KINDS.indexOf("send");
export const RECV_KIND = OPERATION_KINDS.indexOf("recv");

/** Deeper regions are not drawn. */
const MAX_REGION_DEPTH = 4;

export interface Row {
  /** Its position in `Scene.rows`. */
  index: number;
  lane: Lane;
  info: LaneInfo;
  /** Call ids, in order. */
  ids: Int32Array;
  outputs: readonly Output[];
  /** By depth. */
  regions: readonly (readonly Region[])[];
}

/** Each call's operations, as a chain of ids that ends in -1: `first[call]`, then `next[operation]`. */
export interface Chains {
  first: Int32Array;
  next: Int32Array;
}

export class Scene {
  readonly model: Model;
  readonly history: History;
  /** By rank, then thread. */
  readonly rows: readonly Row[];
  readonly started: Chains;
  readonly completed: Chains;
  /** By call id. */
  readonly tones: Uint8Array;
  readonly findings: readonly (Finding & FindingDetail)[];
  /** By call id: the first finding in which it takes part. */
  readonly faults = new Map<number, Finding>();

  private readonly byLane: ReadonlyMap<Lane, Row>;
  private figures: Statistics | null = null;
  private waits: WaitStates | null = null;

  constructor(
    analysis: Analysis,
    /** By thread: who started it, and when. */
    readonly spawns: ReadonlyMap<Lane, EventOf<"spawn">>,
  ) {
    const { model } = analysis;
    const history = model.history as History;
    this.model = model;
    this.history = history;
    this.rows = rowsOf(model, history);
    this.byLane = new Map(this.rows.map((row) => [row.lane, row]));
    this.started = chain(history, history.operations.call);
    this.completed = chain(history, history.operations.completedBy);
    this.tones = tonesOf(history);
    this.findings = analysis.findings().map((finding) => ({ ...finding, ...analysis.detailOf(finding) }));
    for (const finding of this.findings.toReversed()) for (const { id } of finding.calls) this.faults.set(id, finding);
  }

  get statistics(): Statistics {
    this.figures ??= statisticsOf(this.model);
    return this.figures;
  }

  get waitStates(): WaitStates {
    this.waits ??= waitStatesOf(this.model, this.history);
    return this.waits;
  }

  /** Visits what the call starts, and then what it completes. A blocking call's own operations come twice. */
  forEachOperation(call: number, visit: (operation: number) => void): void {
    for (let id = this.started.first[call]; id >= 0; id = this.started.next[id]) visit(id);
    for (let id = this.completed.first[call]; id >= 0; id = this.completed.next[id]) visit(id);
  }

  rowOf(lane: Lane): Row {
    return this.byLane.get(lane) as Row;
  }
}

function rowsOf(model: Model, history: History): Row[] {
  const outputs = groupBy(history.outputs, ({ lane }) => lane);
  const regions = groupBy(
    history.regions.filter(({ depth }) => depth < MAX_REGION_DEPTH),
    ({ lane }) => lane,
  );
  return model.lanes
    .toSorted((a, b) => rankOf(a.lane) - rankOf(b.lane) || a.lane - b.lane)
    .map((info, index) => ({
      index,
      info,
      lane: info.lane,
      ids: history.callsOf(info.lane),
      outputs: outputs.get(info.lane) ?? [],
      regions: [...groupBy(regions.get(info.lane) ?? [], ({ depth }) => depth).values()],
    }));
}

function chain({ calls, operations }: History, callOf: Int32Array): Chains {
  const first = new Int32Array(calls.length).fill(-1);
  const next = new Int32Array(operations.length);
  for (let operation = operations.length - 1; operation >= 0; operation--) {
    const call = callOf[operation];
    if (call < 0) continue;
    next[operation] = first[call];
    first[call] = operation;
  }
  return { first, next };
}

function tonesOf({ calls, operations, names }: History): Uint8Array {
  const byName = names.items.map((name) =>
    /^MPI_(Wait|Test(?!_cancelled))|join/i.test(name) ? WAIT : /^MPI_(I?m)recv/i.test(name) ? RECEIVE : LOCAL,
  );
  const tones = new Uint8Array(calls.length);
  for (let call = 0; call < calls.length; call++) tones[call] = byName[calls.name[call]];
  for (let operation = 0; operation < operations.length; operation++) {
    const call = operations.call[operation];
    const tone =
      operations.collective[operation] >= 0 ? COLLECTIVE : operations.kind[operation] === SEND_KIND ? SEND : RECEIVE;
    tones[call] = tones[call] === LOCAL || tones[call] === tone ? tone : EXCHANGE;
  }
  return tones;
}
