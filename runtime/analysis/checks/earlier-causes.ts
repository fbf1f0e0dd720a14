// Remembers harmless-looking calls that turn out to be the real cause of a later fault, and adds them to it.
import type { TraceEvent } from "../../trace/events";
import { type Lane, rankOf } from "../../trace/lane";
import { type Fault, type Party, partyOf } from "../fault";
import type { LiveCall, LiveLane, LiveOperation } from "../model/live";
import type { Model } from "../model/model";
import { describeObject } from "../model/object-names";
import { accepts } from "../model/operations";
import type { Call, MpiObject } from "../model/types";
import type { Need } from "../model/waits";
import { formatLane } from "../text";
import type { Check } from "./check";

interface Cause {
  parties: Party[];
  note: string;
  help: string;
}

export class EarlierCauses implements Check {
  /** By world rank: the latest receive that got its message although the program cancelled it. */
  private readonly uncancelled = new Map<number, LiveOperation>();
  /** By lane: its latest probe, in a rank with several threads. */
  private readonly probes = new Map<Lane, LiveOperation>();
  /** By world rank: the latest wait for a persistent request that has never been started. */
  private readonly idleWaits = new Map<number, { request: MpiObject; call: Call }>();

  constructor(private readonly model: Model) {}

  matched(_send: LiveOperation, recv: LiveOperation): void {
    if (recv.cancelledBy) this.uncancelled.set(rankOf(recv.lane), recv);
  }

  noted(lane: LiveLane, event: TraceEvent): void {
    const { model } = this;
    const rank = rankOf(lane.lane);
    if (event.kind === "cancel") {
      const recv = model.operations.find(lane, event.op);
      if (recv?.kind === "recv" && recv.partner) this.uncancelled.set(rank, recv);
    } else if (event.kind === "probed" && model.lanesOf(rank).length > 1) {
      const probe = (lane.call as LiveCall | null)?.started.at(-1);
      if (probe) this.probes.set(lane.lane, probe);
    } else if (event.kind === "inactive") {
      const request = model.objects.findAny(rank, event.handle);
      if (request && lane.call) this.idleWaits.set(rank, { request, call: lane.call });
    } else if (event.kind === "started" && this.idleWaits.get(rank)?.request.handle === event.handle) {
      this.idleWaits.delete(rank);
    }
  }

  /** The fault, with its real cause if one is known. */
  explain(fault: Fault): Fault {
    const needs = fault.needs ?? [];
    const cause = this.failedCancel(needs) ?? this.neverStarted(needs) ?? this.stolenMessage(fault);
    if (!cause) return fault;
    return {
      ...fault,
      parties: [...fault.parties, ...cause.parties],
      notes: [cause.note, ...fault.notes],
      help: cause.help,
    };
  }

  private failedCancel(needs: readonly Need[]): Cause | null {
    for (const { operation, kind } of needs) {
      const recv = operation && kind === "message" ? this.uncancelled.get(rankOf(operation.lane)) : undefined;
      if (!operation || !recv?.partner || !recv.cancelledBy || !accepts(operation, recv.partner)) continue;
      return {
        parties: [partyOf(recv.call, "took the message"), partyOf(recv.cancelledBy, "too late to cancel")],
        note: `The cancel on ${formatLane(recv.lane)} failed: that receive had already taken the message.`,
        help: "{MPI_Cancel} only asks. See in the wait's status whether it succeeded; if not, the data is in the buffer.",
      };
    }
    return null;
  }

  private neverStarted(needs: readonly Need[]): Cause | null {
    const awaited = new Set(needs.flatMap(({ from, operation }) => (operation ? from : [])));
    const waits = [...this.idleWaits].filter(([rank]) => awaited.has(rank)).sort(([a], [b]) => a - b);
    if (waits.length === 0) return null;
    const [[, first]] = waits;
    return {
      parties: waits.flatMap(([, { request, call }]) => [
        ...(request.madeBy ? [partyOf(request.madeBy, "never started")] : []),
        partyOf(call, "returns at once"),
      ]),
      note: `On ${formatLane(first.call.lane)}, ${describeObject(first.request)} is waited for, but was never started.`,
      help: "a persistent request does nothing until {MPI_Start} or {MPI_Startall}; start it before each wait.",
    };
  }

  private stolenMessage({ rule, parties }: Fault): Cause | null {
    if (rule !== "truncation" && rule !== "deadlock" && rule !== "type-mismatch") return null;
    for (const { lane } of parties) {
      const probe = this.probes.get(lane);
      const taker = probe?.partner?.partner;
      if (!probe || !taker || taker.lane === lane) continue;
      return {
        parties: [partyOf(probe.call, "saw a message"), partyOf(taker.call, "took that message")],
        note: `${formatLane(lane)} probed a message, and ${formatLane(taker.lane)} received it.`,
        help: "with several threads, use {MPI_Mprobe}, which keeps the message for the thread that saw it.",
      };
    }
    return null;
  }
}
