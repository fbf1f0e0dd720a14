// The Trace Event JSON that Perfetto reads. It sorts by time itself, so a slice is written once it is over.
import { ANY, type EventOf, type Json, NULL_PEER, type Place, type Site, type TraceEvent } from "../events";
import type { TraceHeader } from "../header";
import { type Lane, laneOf, MAX_THREAD_NUMBER, rankOf, threadOf } from "../lane";
import { type Epoch, Epochs } from "./epochs";
import type { Exporter, Write } from "./exporter";

const PID = 1;
/**
 * Perfetto draws a flow between the starts of two slices, which would reverse the arrow into a receive that waited.
 * So flows join markers of this length, at the start of the sending call and the end of the receiving one.
 */
const MARKER_NS = 1;
/** Accesses to a rank's windows stand on a track of their own, since the rank takes no part in them. */
const WINDOWS_THREAD = MAX_THREAD_NUMBER;

interface Slice {
  name: string;
  startNs: number;
  args: Record<string, Json>;
}

interface CallSlice extends Slice {
  hasSent: boolean;
  /** The receives that it finishes. */
  finishing: number[];
  sync?: EventOf<"window-sync">;
  /** A one-sided access, and the world rank of its target. */
  access?: { what: string; target: number };
}

interface Track {
  tid: number;
  /** Shared by a rank's threads. */
  epochs: Epochs;
  /** No slice starts before this, so that slices nest even where the clock stood still. */
  freeNs: number;
  /** A callback's calls lie inside the call that made it. */
  calls: CallSlice[];
  regions: Slice[];
  /** By operation: the start of each send that is not yet matched. */
  sends: Map<number, number>;
  /** By operation: the send that each unfinished receive has matched. */
  matched: Map<number, { tid: number; startNs: number }>;
}

export class PerfettoExporter implements Exporter {
  private readonly tracks = new Map<Lane, Track>();
  private separator = "";
  private ids = 0;
  private latestNs = 0;

  constructor(private readonly write: Write) {}

  onHeader(header: TraceHeader): void {
    this.write('{"displayTimeUnit":"ns","traceEvents":[\n');
    this.emit({ ph: "M", name: "process_name", pid: PID, args: { name: header.program } });
  }

  onEvent(event: TraceEvent): void {
    const track = this.trackOf(event.lane);
    const call = track.calls.at(-1);
    this.latestNs = Math.max(this.latestNs, event.timeNs);
    switch (event.kind) {
      case "enter":
        track.calls.push({ ...open(track, event.call, event.timeNs, event.site), hasSent: false, finishing: [] });
        break;
      case "leave":
        this.leave(track, event.timeNs);
        break;
      case "send":
        if (!call || event.dest === NULL_PEER) break;
        Object.assign(call.args, { dest: event.dest, sendTag: event.tag, bytes: event.bytes });
        track.sends.set(event.op, call.startNs);
        call.hasSent = true;
        break;
      case "recv":
        if (!call || event.source === NULL_PEER) break;
        Object.assign(call.args, { source: orAny(event.source), recvTag: orAny(event.tag) });
        if (event.blocking) call.finishing.push(event.op);
        break;
      case "complete":
        call?.finishing.push(event.op);
        break;
      case "match": {
        const sender = this.trackOf(event.sendLane);
        const startNs = sender.sends.get(event.sendOp);
        sender.sends.delete(event.sendOp);
        if (startNs !== undefined) this.trackOf(event.recvLane).matched.set(event.recvOp, { tid: sender.tid, startNs });
        break;
      }
      case "collective":
        if (call) Object.assign(call.args, { root: event.root, reduction: event.reduction, bytes: event.bytes });
        break;
      case "comm":
        if (event.of === "window") track.epochs.members.set(event.handle, event.members);
        break;
      case "window-sync":
        if (call) call.sync = event;
        break;
      case "transfer": {
        if (!call) break;
        const { what, peer, bytes, disp, offset } = event as typeof event & { disp?: number; offset?: number };
        Object.assign(call.args, { access: what, target: peer, disp, offset, bytes });
        const target = track.epochs.members.get(event.comm)?.[peer ?? NULL_PEER];
        if (target !== undefined) call.access = { what, target };
        break;
      }
      case "arguments":
        if (call) Object.assign(call.args, event.values);
        break;
      case "error":
        if (call) call.args.error = event.message;
        break;
      case "region":
        track.regions.push(open(track, event.name, event.timeNs, event.site));
        break;
      case "region-end":
        this.close(track, track.regions.pop(), "region", event.timeNs);
        break;
      case "output": {
        const ts = Math.max(event.timeNs, track.freeNs) / 1000;
        this.emit({ ph: "i", s: "t", cat: event.stream, name: event.text.trimEnd(), pid: PID, tid: track.tid, ts });
        break;
      }
    }
  }

  finish(): void {
    for (const track of this.tracks.values()) {
      for (const call of track.calls) call.args.unfinished = true;
      while (track.calls.length > 0) this.leave(track, this.latestNs);
      if (threadOf(track.tid - 1) === 0) {
        for (const epoch of track.epochs.unfinished(this.latestNs)) this.emitEpoch(track, epoch);
      }
      for (const region of track.regions.reverse()) this.close(track, region, "region", this.latestNs);
    }
    this.write("\n]}\n");
  }

  private leave(track: Track, timeNs: number): void {
    const { tid } = track;
    const call = track.calls.pop();
    if (!call) return;
    const endNs = Math.max(timeNs, call.startNs + 2 * MARKER_NS);
    this.close(track, call, "mpi", endNs);
    if (call.hasSent) this.mark("sent", tid, call.startNs);
    const epoch = call.sync && !call.args.error && !call.args.unfinished && track.epochs.synchronised(call.sync, endNs);
    if (epoch) this.emitEpoch(track, epoch);
    if (call.access && !call.args.error) {
      const { what, target } = call.access;
      const memory = this.trackOf(laneOf(target, WINDOWS_THREAD));
      this.mark(what, tid, call.startNs);
      this.mark(what, memory.tid, endNs - MARKER_NS);
      this.emitFlow("access", { tid, startNs: call.startNs }, memory.tid, endNs - MARKER_NS);
    }
    let hasReceived = false;
    for (const op of call.finishing) {
      const send = track.matched.get(op);
      if (!send) continue;
      track.matched.delete(op);
      if (!hasReceived) this.mark("received", tid, endNs - MARKER_NS);
      hasReceived = true;
      this.emitFlow("message", send, tid, endNs - MARKER_NS);
    }
  }

  private emitFlow(name: string, from: { tid: number; startNs: number }, tid: number, endNs: number): void {
    const flow = { cat: name, name, id: ++this.ids, pid: PID };
    this.emit({ ph: "s", ...flow, tid: from.tid, ts: from.startNs / 1000 });
    this.emit({ ph: "f", bp: "e", ...flow, tid, ts: endNs / 1000 });
  }

  /** Epochs do not nest with calls or with each other, so they are asynchronous slices. */
  private emitEpoch({ tid }: Track, { name, window, startNs, endNs }: Epoch): void {
    const slice = { cat: "epoch", name: `Rank ${rankOf(tid - 1)}: ${name}`, id: ++this.ids, pid: PID, tid };
    this.emit({ ph: "b", ...slice, ts: startNs / 1000, args: { window } });
    this.emit({ ph: "e", ...slice, ts: Math.max(startNs, endNs) / 1000 });
  }

  private close(track: Track, slice: Slice | undefined, cat: string, timeNs: number): void {
    if (!slice) return;
    const { name, startNs, args } = slice;
    track.freeNs = Math.max(timeNs, track.freeNs);
    this.emit({
      ph: "X",
      cat,
      name,
      pid: PID,
      tid: track.tid,
      ts: startNs / 1000,
      dur: (track.freeNs - startNs) / 1000,
      args,
    });
  }

  private mark(name: string, tid: number, startNs: number): void {
    this.emit({ ph: "X", cat: "message", name, pid: PID, tid, ts: startNs / 1000, dur: MARKER_NS / 1000 });
  }

  private trackOf(lane: Lane): Track {
    const known = this.tracks.get(lane);
    if (known) return known;
    const tid = lane + 1;
    const thread = threadOf(lane);
    const name = `Rank ${rankOf(lane)}${thread === WINDOWS_THREAD ? " / windows" : thread > 0 ? ` / thread ${thread}` : ""}`;
    this.emit({ ph: "M", name: "thread_name", pid: PID, tid, args: { name } });
    const track: Track = {
      tid,
      epochs: thread > 0 ? this.trackOf(rankOf(lane)).epochs : new Epochs(),
      freeNs: 0,
      calls: [],
      regions: [],
      sends: new Map(),
      matched: new Map(),
    };
    this.tracks.set(lane, track);
    return track;
  }

  private emit(entry: object): void {
    this.write(this.separator + JSON.stringify(entry));
    this.separator = ",\n";
  }
}

function open(track: Track, name: string, timeNs: number, site: Site | null): Slice {
  track.freeNs = Math.max(Math.round(timeNs), track.freeNs);
  const args: Slice["args"] = site ? { site: formatPlace(site) } : {};
  if (site?.callers) args.callers = site.callers.map(formatPlace);
  return { name, startNs: track.freeNs, args };
}

function formatPlace({ file, line, column }: Place): string {
  return [file, line, column].filter(Boolean).join(":");
}

function orAny(value: number): number | string {
  return value === ANY ? "any" : value;
}
