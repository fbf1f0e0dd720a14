// Where a run's time and bytes went. It reads the history's columns, so it costs a few steps per call.
import type { Place, Site } from "../../trace/events";
import { rankOf } from "../../trace/lane";
import type { History } from "../model/history";
import { TRAITS_BY_INDEX } from "../model/kinds";
import type { Model } from "../model/model";
import { type CriticalPath, criticalPathOf } from "./critical-path";
import { WAIT_KINDS, type WaitKind, waitStatesOf } from "./wait-states";

/** The messages and one-sided accesses that moved data from one world rank to another. */
export interface Traffic {
  from: number;
  to: number;
  count: number;
  bytes: number;
}

export type WaitTimes = Record<`${WaitKind}Ns`, number>;

export interface ProfileRow extends WaitTimes {
  name: string;
  /** Null in the profile by call. In the profile by caller, the line that leads to the calls. */
  site: Site | null;
  count: number;
  totalNs: number;
  maxNs: number;
  /** Sent. */
  bytes: number;
}

export interface RankTimes extends WaitTimes {
  rank: number;
  /** From start to exit, and inside calls; both summed over its threads. */
  totalNs: number;
  mpiNs: number;
}

export interface Statistics {
  /** From the first lane's start to the last event. */
  durationNs: number;
  calls: number;
  collectives: number;
  /** Only the pairs that have traffic, by sender and then receiver. */
  matrix: Traffic[];
  /** All three by falling `totalNs`. */
  byCall: ProfileRow[];
  byLine: ProfileRow[];
  /** For each line that calls a function of the program's: the MPI calls made beneath it, at any depth. */
  byCaller: ProfileRow[];
  ranks: RankTimes[];
  waits: WaitTimes;
  criticalPath: CriticalPath;
}

/** Needs a model with history. */
export function statisticsOf(model: Model): Statistics {
  const { history, timeNs: endNs } = model;
  if (!history) throw new Error("the model keeps no history");
  const { calls, operations } = history;
  const states = waitStatesOf(model, history);
  const ranks = Array.from({ length: model.ranks }, (_, rank) => ({ rank, totalNs: 0, mpiNs: 0, ...noWaits() }));
  let startNs = endNs;
  for (const lane of model.lanes) {
    startNs = Math.min(startNs, lane.startNs);
    ranks[rankOf(lane.lane)].totalNs += Math.max(0, Math.min(lane.exitNs, endNs) - lane.startNs);
  }

  const lines = new Map<number, ProfileRow>();
  const rowOf = (id: number): ProfileRow => {
    const key = (calls.site[id] + 1) * history.names.items.length + calls.name[id];
    let row = lines.get(key);
    if (!row) {
      const { name, site } = history.call(id);
      row = emptyRow(name, site);
      lines.set(key, row);
    }
    return row;
  };
  const waits = noWaits();
  const waitKeys = WAIT_KINDS.map((kind) => `${kind}Ns` as const);
  for (const { lane, exitNs } of model.lanes) {
    const rank = ranks[rankOf(lane)];
    let busyUntilNs = 0;
    for (const id of history.callsOf(lane)) {
      const row = rowOf(id);
      const leaveNs = Math.min(calls.leaveNs[id], exitNs, endNs);
      const ns = leaveNs - calls.enterNs[id];
      row.count++;
      row.totalNs += ns;
      row.maxNs = Math.max(row.maxNs, ns);
      // A call made by a callback lies inside another.
      if (leaveNs > busyUntilNs) rank.mpiNs += ns;
      busyUntilNs = Math.max(busyUntilNs, leaveNs);
      if (states.cause[id] < 0) continue;
      const key = waitKeys[states.kind[id]];
      const waitedNs = calls.enterNs[states.cause[id]] - calls.enterNs[id];
      row[key] += waitedNs;
      rank[key] += waitedNs;
      waits[key] += waitedNs;
    }
  }
  for (let id = 0; id < operations.length; id++) {
    const { data, isTraffic } = TRAITS_BY_INDEX[operations.kind[id]];
    const isSent = data === "out" && (!isTraffic || operations.worldPeer[id] >= 0);
    if (isSent && operations.bytes[id] > 0) rowOf(operations.call[id]).bytes += operations.bytes[id];
  }

  return {
    durationNs: endNs - startNs,
    calls: calls.length,
    collectives: history.collectives.length,
    matrix: matrixOf(history, model.ranks),
    byCall: merged(lines.values(), () => [null]),
    byLine: merged(lines.values(), (site) => (site ? [site] : [])),
    byCaller: merged(lines.values(), (site) => site?.callers ?? []),
    ranks,
    waits,
    criticalPath: criticalPathOf(model, history, states),
  };
}

function noWaits(): WaitTimes {
  return { lateSenderNs: 0, lateReceiverNs: 0, collectiveNs: 0 };
}

function emptyRow(name: string, site: Site | null): ProfileRow {
  return { name, site, count: 0, totalNs: 0, maxNs: 0, bytes: 0, ...noWaits() };
}

/** Adds each row to the sum for its call on each line that `placesOf` gives. */
function merged(rows: Iterable<ProfileRow>, placesOf: (site: Site | null) => readonly (Place | null)[]): ProfileRow[] {
  const sums = new Map<string, ProfileRow>();
  for (const row of rows) {
    // A recursion passes a line more than once, and counts there once.
    const places = new Map(placesOf(row.site).map((place) => [`${row.name}:${place?.line}:${place?.file}`, place]));
    for (const [key, place] of places) {
      const sum =
        sums.get(key) ?? emptyRow(row.name, place && { file: place.file, line: place.line, column: place.column });
      sums.set(key, sum);
      sum.maxNs = Math.max(sum.maxNs, row.maxNs);
      for (const field of ["count", "totalNs", "bytes", "lateSenderNs", "lateReceiverNs", "collectiveNs"] as const) {
        sum[field] += row[field];
      }
    }
  }
  return [...sums.values()].sort((a, b) => b.totalNs - a.totalNs);
}

function matrixOf({ calls, operations }: History, ranks: number): Traffic[] {
  const cells = new Map<number, Traffic>();
  for (let id = 0; id < operations.length; id++) {
    const peer = operations.worldPeer[id];
    const { isTraffic, data } = TRAITS_BY_INDEX[operations.kind[id]];
    if (!isTraffic || peer < 0 || operations.cancelled[id]) continue;
    const own = rankOf(calls.lane[operations.call[id]]);
    const from = data === "out" ? own : peer;
    const to = data === "out" ? peer : own;
    let cell = cells.get(from * ranks + to);
    if (!cell) {
      cell = { from, to, count: 0, bytes: 0 };
      cells.set(from * ranks + to, cell);
    }
    cell.count++;
    cell.bytes += operations.bytes[id];
  }
  return [...cells.values()].sort((a, b) => a.from - b.from || a.to - b.to);
}
