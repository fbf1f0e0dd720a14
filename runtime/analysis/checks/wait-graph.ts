// Finds the deadlocks in an AND/OR wait-for graph, and tells their causes from the lanes that they merely hold up.

import { ANY } from "../../trace/events";
import { type Lane, rankOf } from "../../trace/lane";
import { placeKey, siteKey } from "../../trace/sites";
import { type Party, type Picture, partyOf, type WaitNode } from "../fault";
import { connectedGroups } from "../merge";
import { collectiveName } from "../model/collectives";
import { describeCommunicator } from "../model/communicators";
import type { Operation } from "../model/types";
import { describeEnvelope, type Need, type Wait } from "../model/waits";
import { formatLane, formatLanes, formatRanks, groupBy } from "../text";

export interface WaitGraph {
  /** A lane that has neither a wait nor `ended` may still do anything. */
  waits: ReadonlyMap<Lane, Wait>;
  ended: ReadonlySet<Lane>;
  lanesOf(rank: number): readonly Lane[];
}

/** One cause of deadlock. The waits hold only the needs that can never be met. */
export interface Deadlock {
  atFault: Wait[];
  /** Lanes that wait for those at fault. */
  heldUp: Wait[];
  /** The ended lanes that those at fault wait for. */
  ended: Lane[];
  /** Empty if there is none. */
  cycle: Lane[];
  edges: ReadonlyMap<Lane, readonly Lane[]>;
}

export function findDeadlocks(graph: WaitGraph): Deadlock[] {
  const stuck = stuckAmong(graph, [...graph.waits.values()]);
  const edges = new Map<Lane, Lane[]>();
  for (const { lane, needs } of stuck.values()) {
    const targets = needs.flatMap((need) => need.from.flatMap((from) => providers(graph, need, from)));
    const waitsForItself = needs.some(({ from, any }) => !any && from.includes(lane));
    const isBlocker = (other: Lane): boolean => (other === lane ? waitsForItself : cannotAct(graph, stuck, other));
    edges.set(lane, [...new Set(targets)].filter(isBlocker));
  }
  const targetsOf = (lane: Lane): readonly Lane[] => edges.get(lane) ?? [];
  const reversed = groupBy(
    [...edges].flatMap(([lane, targets]) => targets.map((target) => [target, lane])),
    ([target]) => target,
  );
  const waitersOf = (lane: Lane): Lane[] => reversed.get(lane)?.map(([, waiter]) => waiter) ?? [];
  const waitOf = (lane: Lane): Wait => stuck.get(lane) as Wait;

  // A cause is a strongly connected component that would stay stuck even if all other lanes went on.
  const causes = components([...stuck.keys()], targetsOf, waitersOf)
    .map((lanes) => [...stuckAmong(graph, lanes.filter((lane) => stuck.has(lane)).map(waitOf)).keys()])
    .filter((lanes) => lanes.length > 0);
  const endedOf = (lanes: Lane[]): Lane[] => lanes.flatMap(targetsOf).filter((lane) => graph.ended.has(lane));
  const collectivesOf = (lane: Lane): unknown[] =>
    waitOf(lane).needs.flatMap(({ operation }) => operation?.collective ?? []);
  // Any thread could serve a wait for its rank, but a cycle reads best through the ones that were meant to.
  const likelyTargetsOf = (lane: Lane): Lane[] =>
    waitOf(lane).needs.flatMap((need) =>
      need.from.flatMap((from) => {
        const threads = providers(graph, need, from).filter((other) => other !== lane && stuck.has(other));
        const comm = need.operation?.comm;
        const onSameComm = threads.filter((other) => waitOf(other).call.comm === comm);
        const wantingMask = threads.filter((other) => waitOf(other).needs[0].kind === "mask");
        const notJoining = threads.filter((other) => waitOf(other).needs[0].kind !== "thread");
        return [onSameComm, wantingMask, notJoining].find((choice) => choice.length > 0) ?? threads;
      }),
    );
  const cycleIn = (lanes: Lane[]): Lane[] => {
    const start = lanes.find((lane) => waitOf(lane).needs[0].kind !== "thread") ?? lanes[0];
    const likely = shortestCycle(start, lanes, likelyTargetsOf);
    return likely.length > 0 ? likely : shortestCycle(start, lanes, targetsOf);
  };
  return connectedGroups(causes, (lanes) => [
    ...lanes.flatMap((lane) => [placeKey(waitOf(lane).call.site), ...collectivesOf(lane)]),
    ...endedOf(lanes),
  ]).map((group) => {
    const core = new Set(group.flat());
    const collectives = new Set([...core].flatMap(collectivesOf));
    const reached = new Set(core);
    for (const lane of reached) for (const waiter of waitersOf(lane)) reached.add(waiter);
    const lanes = [...reached].sort((a, b) => a - b);
    const atFault = new Set(lanes.filter((l) => core.has(l) || collectivesOf(l).some((c) => collectives.has(c))));
    const cycles = group.map(cycleIn).filter((cycle) => cycle.length > 0);
    return {
      atFault: [...atFault].map(waitOf),
      heldUp: lanes.filter((lane) => !atFault.has(lane)).map(waitOf),
      ended: [...new Set(endedOf([...core]))].sort((a, b) => a - b),
      cycle: cycles.sort((a, b) => a[0] - b[0])[0] ?? [],
      edges,
    };
  });
}

function providers(graph: WaitGraph, { kind }: Need, from: number): readonly Lane[] {
  return kind === "thread" || kind === "mask" ? [from] : graph.lanesOf(from);
}

function cannotAct(graph: WaitGraph, stuck: ReadonlyMap<Lane, Wait>, lane: Lane): boolean {
  return stuck.has(lane) || graph.ended.has(lane);
}

/** Releases every wait that the lanes which can move might end, until none is left to release. */
function stuckAmong(graph: WaitGraph, waits: readonly Wait[]): Map<Lane, Wait> {
  const stuck = new Map(waits.map((wait) => [wait.lane, wait]));
  const canBeMet = (need: Need): boolean => {
    const canAct = (from: number): boolean =>
      providers(graph, need, from).some((lane) => !cannotAct(graph, stuck, lane));
    return need.any ? need.from.some(canAct) : need.from.every(canAct);
  };
  // Passes alternate in direction, so that a chain of waits in either direction takes only two.
  for (let order = [...waits], before = -1; before !== stuck.size; order = order.reverse()) {
    before = stuck.size;
    for (const { lane, needs, any } of order) {
      if (stuck.has(lane) && (any ? needs.some(canBeMet) : needs.every(canBeMet))) stuck.delete(lane);
    }
  }
  for (const [lane, wait] of stuck) stuck.set(lane, { ...wait, needs: wait.needs.filter((need) => !canBeMet(need)) });
  return stuck;
}

type Neighbours = (lane: Lane) => readonly Lane[];

/** Kosaraju's algorithm, without recursion. */
function components(lanes: readonly Lane[], forward: Neighbours, backward: Neighbours): Lane[][] {
  const finished: Lane[] = [];
  const unplaced = new Set<Lane>();
  const stack: [Lane | null, Iterator<Lane>][] = [[null, lanes.values()]];
  while (stack.length > 0) {
    const [lane, rest] = stack[stack.length - 1];
    const { done, value } = rest.next();
    if (done) {
      stack.pop();
      if (lane !== null) finished.push(lane);
    } else if (!unplaced.has(value)) {
      unplaced.add(value);
      stack.push([value, forward(value).values()]);
    }
  }
  return finished.reverse().flatMap((start) => {
    if (!unplaced.delete(start)) return [];
    const component = [start];
    for (const lane of component) for (const other of backward(lane)) if (unplaced.delete(other)) component.push(other);
    return [component.sort((a, b) => a - b)];
  });
}

function shortestCycle(start: Lane, lanes: readonly Lane[], targetsOf: Neighbours): Lane[] {
  const inside = new Set(lanes);
  const cameFrom = new Map<Lane, Lane | null>([[start, null]]);
  for (const lane of cameFrom.keys()) {
    for (const target of targetsOf(lane)) {
      if (target === start && (lane !== start || lanes.length === 1)) {
        const cycle: Lane[] = [];
        for (let at: Lane | null = lane; at !== null; at = cameFrom.get(at) ?? null) cycle.push(at);
        return cycle.reverse();
      }
      if (inside.has(target) && !cameFrom.has(target)) cameFrom.set(target, lane);
    }
  }
  return [];
}

/** "for a message from rank 1, tag 7": what follows "waits". */
function describeNeed({ kind, from, operation, text }: Need): string {
  if (kind === "other") return text ?? `for ${formatRanks(from)}`;
  if (kind === "thread") return `for ${formatLanes(from)} to end`;
  if (kind === "mask") return `for the context-id mask${from.length > 0 ? `, which ${formatLanes(from)} holds` : ""}`;
  const { comm, lane, collective } = operation as Operation;
  if (kind === "message") return `for a message ${describeEnvelope(operation as Operation)}`;
  if (kind === "receive") return `for its message ${describeEnvelope(operation as Operation)}, to be received`;
  const where = collective?.series === "group" ? "" : ` on ${describeCommunicator(comm, rankOf(lane))}`;
  return `for ${formatRanks(from)} to join ${collectiveName(operation as Operation)}${where}`;
}

function describeNeeds({ needs, any, call }: Wait, verb: string): string {
  const texts = [...new Set(needs.slice(0, 64).map(describeNeed))];
  const conjunction = any ? " or " : " and ";
  const rest = texts.length > 2 ? `${conjunction}${needs.length - 2} more` : "";
  return `${call.poll ? "polls" : verb} ${texts.slice(0, 2).join(conjunction)}${rest}`;
}

/** The calls at fault, then the calls that started what they wait for. `verb` is "waits" or "would wait". */
export function partiesOf({ atFault }: Deadlock, verb: string): Party[] {
  const starters = atFault.flatMap(({ needs, call }) =>
    [...groupBy(needs, (need) => siteKey(need.operation?.call.site ?? null)).values()].flatMap(([need]) => {
      const polled = need.call.id === call.id ? [] : [partyOf(need.call, `polls ${describeNeed(need)}`)];
      const starter = need.operation?.call;
      const label = need.operation?.blocking ? "sends the message" : "starts the request";
      return starter && starter.id !== need.call.id ? [...polled, partyOf(starter, label)] : polled;
    }),
  );
  const others = atFault.flatMap(({ needs }) => needs.flatMap(({ parties }) => parties ?? []));
  return [...atFault.map((wait) => partyOf(wait.call, describeNeeds(wait, verb))), ...starters, ...others];
}

/** "ranks 0-2", "rank 1 / thread 2", "threads of ranks 0-1". */
export function describeLanesAtFault({ atFault }: Deadlock): string {
  const lanes = atFault.map(({ lane }) => lane);
  const hasThreads = lanes.length > 1 && lanes.some((lane) => lane !== rankOf(lane));
  return hasThreads ? `threads of ${formatRanks(lanes.map(rankOf))}` : formatLanes(lanes);
}

/** "rank 0 → rank 1 → rank 0", shortened in the middle. */
export function describeCycle(cycle: readonly Lane[]): string {
  const names = [...cycle, cycle[0]].map(formatLane);
  return (names.length > 7 ? [...names.slice(0, 4), "…", ...names.slice(-2)] : names).join(" → ");
}

export function pictureOf({ atFault, heldUp, cycle, edges }: Deadlock, verb: string): Picture {
  const lanes = new Set([...atFault, ...heldUp].map(({ lane }) => lane));
  const nodeOf = (wait: Wait, isAtFault: boolean): WaitNode => ({
    lane: wait.lane,
    call: wait.call,
    state: wait.call.name,
    label: describeNeeds(wait, verb),
    waitsFor: (edges.get(wait.lane) ?? []).filter((lane) => lanes.has(lane) || !edges.has(lane)),
    any: wait.needs.length > 1 ? wait.any : wait.needs[0].operation?.peer === ANY,
    atFault: isAtFault,
  });
  const nodes = [...atFault.map((wait) => nodeOf(wait, true)), ...heldUp.map((wait) => nodeOf(wait, false))];
  for (const lane of new Set(nodes.flatMap((node) => node.waitsFor))) {
    if (lanes.has(lane)) continue;
    nodes.push({
      lane,
      call: null,
      state: "finished",
      label: "has finished",
      waitsFor: [],
      any: false,
      atFault: true,
    });
  }
  return { kind: "wait-for", nodes: nodes.sort((a, b) => a.lane - b.lane), cycle };
}
