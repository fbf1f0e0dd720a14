// The notes about a lane, its current call, or the job as a whole.
import type { EventOf, TraceEvent } from "../../trace/events";
import { rankOf } from "../../trace/lane";
import { invalidTrace, type LiveLane, NEVER } from "./live";
import type { Model } from "./model";

export function applyLaneNote(model: Model, lane: LiveLane, event: TraceEvent): void {
  const { history } = model;
  const { timeNs } = event;
  switch (event.kind) {
    case "arguments":
      lane.call?.note({ arguments: { ...lane.call.extras?.arguments, ...event.values } });
      break;
    case "error":
      lane.call?.note({ error: { errorClass: String(event.errorClass), message: String(event.message) } });
      break;
    case "repolled": {
      const { lastCall } = lane;
      lastCall?.note({ repolls: (lastCall.extras?.repolls ?? 0) + Number(event.count) });
      if (lastCall?.extras) history?.extras.set(lastCall.id, lastCall.extras);
      break;
    }
    case "join":
      lane.call?.note({ joins: model.laneOf(event.child).lane });
      break;
    case "spawn":
      model.causality.link(lane.lane, timeNs, model.laneOf(event.child).lane, timeNs);
      model.listener.spawned?.(lane.lane, event.child);
      break;
    case "revoke":
      model.revoked.add(model.objects.view(rankOf(lane.lane), event.comm).comm);
      break;
    case "mask":
      lane.mask = event.state;
      break;
    case "region": {
      const { regions } = lane;
      const [name, site, depth] = [String(event.name), event.site, regions.length];
      regions.push({ lane: lane.lane, name, site, depth, startNs: timeNs, endNs: NEVER });
      history?.regions.push(regions[depth]);
      break;
    }
    case "region-end": {
      const region = lane.regions.pop();
      if (region) region.endNs = timeNs;
      break;
    }
    case "output":
      history?.outputs.push({ lane: lane.lane, timeNs, stream: event.stream, text: String(event.text) });
      break;
    case "threads":
      model.lanes[rankOf(lane.lane)].threads = { count: Number(event.count), parked: new Set(event.parked) };
      break;
    case "unmodelled":
      unmodelled(model, lane, event);
      break;
    case "unchecked":
      model.unchecked.add(String(event.what));
      break;
    case "sources":
      model.sources.add(event.sources);
      break;
    case "start":
      lane.startNs = timeNs;
      break;
    case "exit":
      exit(model, lane, event);
      break;
    case "end":
      if (!Array.isArray(event.polling)) invalidTrace("the end of the job is malformed");
      model.end = event;
      model.listener.ended?.();
  }
}

function unmodelled(model: Model, { call }: LiveLane, { messages, why }: EventOf<"unmodelled">): void {
  call?.note({ unmodelled: true });
  model.hasHiddenOrder = true;
  if (messages) model.hasHiddenMessages = true;
  const name = call?.name ?? "a call";
  const what = messages ? "how messages match, and who waits for whom" : `what ${name} does, and waits in it`;
  model.unchecked.add(`${what}: ${why ?? `Rankscope does not model ${messages ? name : "that call"}`}`);
}

function exit(model: Model, lane: LiveLane, { failure, timeNs }: Pick<EventOf<"exit">, "failure" | "timeNs">): void {
  if (lane.exitNs !== NEVER) return;
  const rank = rankOf(lane.lane);
  if (failure && failure.kind !== "injected" && failure.kind !== "out-of-memory") {
    const lists = failure.kind === "mpi-error" ? [failure.frames, failure.related] : [failure.frames];
    if (!lists.every((list) => Array.isArray(list) && list.every(Boolean))) invalidTrace("a failure is malformed");
  }
  lane.exitNs = timeNs;
  lane.failure = failure ?? null;
  if (failure?.kind === "injected") model.killed.add(rank);
  model.listener.exited?.(lane);
  // The end of a process is the end of its threads.
  if (model.isTraced && lane.lane === rank) {
    for (const thread of model.lanesOf(rank)) if (thread !== lane) exit(model, thread, { timeNs });
  }
  if (model.endedRanks.has(rank) || !model.lanesOf(rank).every((other) => other.exitNs !== NEVER && !other.failure))
    return;
  if (model.lifecycle?.lacksFinalize(rank)) return;
  model.endedRanks.add(rank);
  model.listener.rankEnded?.(rank);
}
