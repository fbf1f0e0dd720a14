// The model, arranged by lane for drawing. A scene is built anew whenever the model has taken more events.
import type { Analysis } from "../../runtime/analysis/analysis";
import type { FindingDetail } from "../../runtime/analysis/fault";
import type { History } from "../../runtime/analysis/model/history";
import { OPERATION_KINDS, type OperationKind } from "../../runtime/analysis/model/kinds";
import type { Model } from "../../runtime/analysis/model/model";
import type { LaneInfo, Output, Region } from "../../runtime/analysis/model/types";
import type { Finding } from "../../runtime/analysis/report";
import { type Statistics, statisticsOf } from "../../runtime/analysis/statistics/statistics";
import { type WaitStates, waitStatesOf } from "../../runtime/analysis/statistics/wait-states";
import { groupBy } from "../../runtime/analysis/text";
import type { EventOf } from "../../runtime/trace/events";
import { type Lane, rankOf } from "../../runtime/trace/lane";
import { ACCESS, COLLECTIVE, EXCHANGE, FILE, LOCAL, RECEIVE, SEND, WAIT } from "./categories";
import { OneSided } from "./one-sided";

export const SEND_KIND = OPERATION_KINDS.indexOf("send");
export const RECV_KIND = OPERATION_KINDS.indexOf("recv");

const KIND_CATEGORIES: Record<OperationKind, number> = {
  send: SEND,
  recv: RECEIVE,
  probe: RECEIVE,
  collective: COLLECTIVE,
  put: ACCESS,
  get: ACCESS,
  accumulate: ACCESS,
  "file-read": FILE,
  "file-write": FILE,
  unknown: LOCAL,
};
/** For the calls that start no operation. */
const NAME_CATEGORIES: readonly [RegExp, number][] = [
  [/^MPI_(Wait|Test(?!_cancelled)|Win_((un)?lock|flush|sync|post|start|complete|wait|test))|join/i, WAIT],
  [/^MPI_I?mrecv/i, RECEIVE],
];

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
  readonly categories: Uint8Array;
  readonly findings: readonly (Finding & FindingDetail)[];
  /** By call id: the first finding in which it takes part, errors before warnings. */
  readonly findingByCall = new Map<number, Finding>();
  /** The parts of the run that were not read or not judged, and what no run of this kind can show. */
  readonly unchecked: readonly string[];
  readonly limits: readonly string[];
  /** The ids of the calls that the model does not know. */
  readonly unmodelled = new Set<number>();
  readonly oneSided: OneSided;

  private readonly byLane: ReadonlyMap<Lane, Row>;
  private cachedStatistics: Statistics | null = null;
  private cachedWaitStates: WaitStates | null = null;

  constructor(
    analysis: Analysis,
    /** By thread: who started it, and when. */
    readonly spawns: ReadonlyMap<Lane, EventOf<"spawn">>,
    /** Why the trace is not whole, or null. */
    damage: string | null,
  ) {
    const { model } = analysis;
    const history = model.history as History;
    this.model = model;
    this.history = history;
    this.rows = rowsOf(model, history);
    this.byLane = new Map(this.rows.map((row) => [row.lane, row]));
    this.started = chain(history, history.operations.call);
    this.completed = chain(history, history.operations.completedBy);
    this.categories = categoriesOf(history);
    this.oneSided = new OneSided(model);
    this.findings = analysis
      .findings()
      .map((finding) => ({ ...finding, ...analysis.detailOf(finding) }))
      .sort((a, b) => Number(b.severity === "error") - Number(a.severity === "error"));
    for (const finding of this.findings.toReversed())
      for (const { id } of finding.calls) this.findingByCall.set(id, finding);
    const gaps = [model.end?.reason === "interrupted" ? "the run was interrupted" : null, damage];
    this.unchecked = [...gaps.flatMap((gap) => (gap ? `the rest of the run: ${gap}` : [])), ...analysis.unchecked()];
    this.limits = analysis.limits();
    for (const [id, extras] of history.extras) if (extras.unmodelled) this.unmodelled.add(id);
    for (const { call } of model.lanes) if (call?.extras?.unmodelled) this.unmodelled.add(call.id);
  }

  get statistics(): Statistics {
    this.cachedStatistics ??= statisticsOf(this.model);
    return this.cachedStatistics;
  }

  get waitStates(): WaitStates {
    this.cachedWaitStates ??= waitStatesOf(this.model, this.history);
    return this.cachedWaitStates;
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

function categoriesOf({ calls, operations, names }: History): Uint8Array {
  const byName = names.items.map((name) => NAME_CATEGORIES.find(([pattern]) => pattern.test(name))?.[1] ?? LOCAL);
  const byKind = OPERATION_KINDS.map((kind) => KIND_CATEGORIES[kind]);
  const categories = new Uint8Array(calls.length);
  for (let call = 0; call < calls.length; call++) categories[call] = byName[calls.name[call]];
  for (let operation = 0; operation < operations.length; operation++) {
    const call = operations.call[operation];
    const category = byKind[operations.kind[operation]];
    const isMixed = categories[call] !== LOCAL && categories[call] !== category;
    // A collective write is a file access first; any other mix is a send and a receive.
    if (!isMixed || category === FILE) categories[call] = category;
    else if (categories[call] !== FILE && category !== LOCAL) categories[call] = EXCHANGE;
  }
  return categories;
}
