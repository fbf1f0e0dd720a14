// Logical time: every call is as far left as its causes allow, and a collective's calls share a column.
// A unit is a pixel at the zoom where the labels just fit.
import { NEVER } from "../../../runtime/analysis/model/live";
import { rankOf } from "../../../runtime/trace/lane";
import { LOCAL, shortName } from "../categories";
import { type Row, type Scene, SEND_KIND } from "../scene";
import { type Axis, placeNotes, type Track } from "./axis";
import { firstAbove } from "./bisect";

const GAP = 14;
const INSET = 14;
/** A receive ends this long after its send starts, which slants the arrow. */
const MESSAGE_LEAD = 2 * INSET + 34;
const LOCAL_WIDTH = 7;
const NOTE_WIDTH = 5;
/** How far a call that never returns reaches past all others. */
const OPEN_TAIL = 70;
/** Room for the text of a lane's last printed line. */
const MAX_TEXT_TAIL = 170;
const UNPLACED = -1;

function labelWidth(text: string): number {
  return 18 + 6.6 * Math.min(24, Math.max(4, text.length));
}

/** A row's printed lines and region borders, which take room between its calls. */
interface Notes {
  timesNs: Float64Array;
  /** The room after each, until it is placed; then its position. */
  places: Float64Array;
  placed: number;
}

/** How far the layout of one lane has got. */
interface LaneProgress {
  row: Row;
  track: Track;
  notes: Notes;
  /** The call whose start is known and whose end is not; UNPLACED before a thread has begun. */
  index: number;
}

export function logicalAxis(scene: Scene, real: Axis): Axis {
  const { history, categories, findingByCall, unmodelled } = scene;
  const widths = history.names.items.map((name) => labelWidth(shortName(name)));
  const bodyOf = (call: number): number =>
    categories[call] === LOCAL && !findingByCall.has(call) && !unmodelled.has(call)
      ? LOCAL_WIDTH
      : widths[history.calls.name[call]];
  const lanes = new Layout(scene, bodyOf).run();

  const edge = lanes.reduce((last, { track }) => Math.max(last, track.exitAt), 0);
  const hasOpenCall = ({ ids }: Row): boolean => history.calls.leaveNs[ids[ids.length - 1]] === NEVER;
  const to = edge + (scene.rows.some(hasOpenCall) ? OPEN_TAIL : 0);
  const tracks = lanes.map(({ row, track, notes }): Track => {
    const isAlive = row.info.exitNs === NEVER;
    if (isAlive && hasOpenCall(row)) track.end[row.ids.length - 1] = to;
    const exitAt = isAlive ? to : track.exitAt;
    return {
      ...track,
      exitAt,
      ...placeNotes(row, exitAt, (timeNs) => notes.places[firstAbove(notes.timesNs, timeNs) - 1] ?? exitAt),
    };
  });
  const textEnd = ({ outputs }: Row, i: number): number =>
    (tracks[i].outputs.at(-1) ?? 0) + Math.min(MAX_TEXT_TAIL, 6 * (outputs.at(-1)?.text.length ?? 0));
  const last = scene.rows.reduce((end, row, i) => Math.max(end, textEnd(row, i)), to);
  return { kind: "logical", tracks, realTracks: real.tracks, from: 0, to: last, inset: INSET, bodyOf };
}

class Layout {
  private readonly lanes: LaneProgress[];
  /** By call id: where it started, before any move to its collective's column. */
  private readonly starts: Float64Array;
  /** By collective: the next part to look at, and the end of the column so far. */
  private readonly unseenParts: Int32Array;
  private readonly columnEnds: Float64Array;
  /** By call id: the lanes that wait for its start to be placed. */
  private readonly waiting = new Map<number, LaneProgress[]>();
  private readonly ready: LaneProgress[];
  /** The unplaced call that the latest `endOf` met, or UNPLACED. */
  private missing = UNPLACED;

  constructor(
    private readonly scene: Scene,
    private readonly bodyOf: (call: number) => number,
  ) {
    const { calls, collectives } = scene.history;
    this.starts = new Float64Array(calls.length).fill(UNPLACED);
    this.unseenParts = collectives.lastPart.slice(0, collectives.length);
    this.columnEnds = new Float64Array(collectives.length);
    this.lanes = scene.rows.map((row) => {
      const [start, end] = [new Float64Array(row.ids.length), new Float64Array(row.ids.length)];
      const track = { start, end, startAt: 0, exitAt: 0, outputs: new Float64Array(0), regions: [] };
      return { row, track, notes: notesOf(scene, row), index: UNPLACED };
    });
    this.ready = [...this.lanes];
  }

  run(): LaneProgress[] {
    for (;;) {
      for (let progress = this.ready.pop(); progress; progress = this.ready.pop()) this.advance(progress);
      const stuck = this.lanes.filter(({ row, index }) => index >= 0 && index < row.ids.length);
      if (stuck.length === 0) return this.lanes;
      // Some collectives cannot share a column: a member left early, and the others' arrival depends on that.
      // If there is no such member, the call that returned first is placed, as all its causes have been.
      const { leaveNs } = this.scene.history.calls;
      const leftNs = ({ row, index }: LaneProgress): number => leaveNs[row.ids[index]];
      const early = stuck.filter(({ row, index }) => this.onlySends(row.ids[index]));
      const released = early.length > 0 ? early : [stuck.reduce((a, b) => (leftNs(b) < leftNs(a) ? b : a))];
      const ends = released.map(({ row, index }) => this.endOf(row.ids[index]));
      for (const [i, progress] of released.entries()) this.finish(progress, ends[i]);
      for (const progress of released) this.ready.push(progress);
    }
  }

  private advance(progress: LaneProgress): void {
    if (progress.index === UNPLACED && !this.begin(progress)) return;
    const { ids } = progress.row;
    while (progress.index < ids.length) {
      const end = this.endOf(ids[progress.index]);
      if (this.missing !== UNPLACED) {
        this.waitFor(this.missing, progress);
        return;
      }
      this.finish(progress, end);
    }
  }

  /** A thread begins after the call that started it. A traced program's threads have none, and begin after MPI_Init. */
  private begin(progress: LaneProgress): boolean {
    const { history, spawns } = this.scene;
    const { lane, ids } = progress.row;
    const spawn = spawns.get(lane);
    const [init] = history.callsOf(rankOf(lane));
    const followsInit = lane !== rankOf(lane) && history.calls.leaveNs[init] <= history.calls.enterNs[ids[0]];
    const afterInit = followsInit ? init : undefined;
    const parent = spawn ? history.callsOf(spawn.lane)[history.callCountAt(spawn.lane, spawn.timeNs) - 1] : afterInit;
    if (parent !== undefined && this.starts[parent] === UNPLACED) {
      this.waitFor(parent, progress);
      return false;
    }
    progress.track.startAt = parent === undefined ? 0 : this.starts[parent] + this.bodyOf(parent);
    this.startNext(progress, progress.track.startAt);
    return true;
  }

  private finish(progress: LaneProgress, end: number): void {
    const { track, row, index } = progress;
    const call = row.ids[index];
    if (!this.showsWait(call)) track.start[index] = end - this.bodyOf(call);
    track.end[index] = end;
    this.startNext(progress, end);
  }

  private startNext(progress: LaneProgress, after: number): void {
    const { track, row, notes } = progress;
    const index = ++progress.index;
    const isLast = index === row.ids.length;
    const untilNs = isLast ? NEVER : this.scene.history.calls.enterNs[row.ids[index]];
    let at = after + GAP / 2;
    for (; notes.placed < notes.timesNs.length && notes.timesNs[notes.placed] <= untilNs; notes.placed++) {
      const room = notes.places[notes.placed];
      notes.places[notes.placed] = at + NOTE_WIDTH / 2;
      at += room;
    }
    at += GAP / 2;
    if (isLast) {
      track.exitAt = at;
      return;
    }
    const call = row.ids[index];
    track.start[index] = at;
    this.starts[call] = at;
    const waiters = this.waiting.get(call);
    if (!waiters) return;
    this.waiting.delete(call);
    for (const waiter of waiters) this.ready.push(waiter);
  }

  private waitFor(call: number, progress: LaneProgress): void {
    const waiters = this.waiting.get(call);
    if (waiters) waiters.push(progress);
    else this.waiting.set(call, [progress]);
  }

  /** The earliest end that the call's placed causes allow. */
  private endOf(call: number): number {
    const { history, started, completed, oneSided } = this.scene;
    const { operations, calls } = history;
    this.missing = UNPLACED;
    let end = this.starts[call] + this.bodyOf(call);
    const isOpen = calls.leaveNs[call] === NEVER;
    const { first, next } = isOpen ? started : completed;
    for (let operation = first[call]; operation >= 0; operation = next[operation]) {
      const partner = operations.partner[operation];
      if (operations.collective[operation] >= 0) {
        end = Math.max(end, this.columnEnd(operations.collective[operation]));
      } else if (partner >= 0 && !isOpen && !operations.buffered[operation] && !operations.abandoned[operation]) {
        const lead = operations.kind[operation] === SEND_KIND ? INSET : MESSAGE_LEAD;
        end = Math.max(end, this.startOf(operations.call[partner]) + lead);
      }
    }
    const causes = oneSided.causes.size === 0 ? undefined : oneSided.causes.get(call);
    if (causes)
      for (const cause of causes) end = Math.max(end, this.startOf(cause) + this.bodyOf(cause) + this.bodyOf(call));
    const joined = isOpen || history.extras.size === 0 ? undefined : history.extras.get(call)?.joins;
    const last = joined === undefined ? undefined : history.callsOf(joined).at(-1);
    return last === undefined ? end : Math.max(end, this.startOf(last) + this.bodyOf(last) + 2 * GAP);
  }

  private columnEnd(collective: number): number {
    const { operations } = this.scene.history;
    const { unseenParts, columnEnds } = this;
    for (let part = unseenParts[collective]; part >= 0; part = unseenParts[collective]) {
      const call = operations.call[part];
      if (this.startOf(call) < 0) break;
      columnEnds[collective] = Math.max(columnEnds[collective], this.starts[call] + this.bodyOf(call));
      unseenParts[collective] = operations.previousPart[part];
    }
    return columnEnds[collective];
  }

  private startOf(call: number): number {
    if (this.starts[call] !== UNPLACED) return this.starts[call];
    this.missing = call;
    return Number.NEGATIVE_INFINITY;
  }

  /** The flow of the blocking collective that the call is, if it is one. */
  private flowOf(call: number): string | undefined {
    const { operations, signatures } = this.scene.history;
    const part = this.scene.started.first[call];
    if (part < 0 || operations.collective[part] < 0 || !operations.blocking[part]) return undefined;
    return signatures[operations.signature[part]].arguments?.flow;
  }

  /** Whether it is a collective that has returned, and needed no other member's data. */
  private onlySends(call: number): boolean {
    const { calls, operations } = this.scene.history;
    const isRoot = operations.worldPeer[this.scene.started.first[call]] === rankOf(calls.lane[call]);
    return calls.leaveNs[call] !== NEVER && this.flowOf(call) === (isRoot ? "from-root" : "to-root");
  }

  /** A collective that need not synchronise is moved to its column, with no waiting drawn before it. */
  private showsWait(call: number): boolean {
    const { model, history } = this.scene;
    const flow = this.flowOf(call);
    if (flow === undefined) return true;
    return history.calls.leaveNs[call] !== NEVER && (flow === "all" || model.header.settings.buffering === "none");
  }
}

function notesOf({ history }: Scene, { lane, outputs, regions }: Row): Notes {
  const notes = outputs.map(({ timeNs }) => ({ timeNs, room: NOTE_WIDTH }));
  for (const { name, startNs, endNs } of regions.flat()) {
    const holdsCalls = history.callCountAt(lane, startNs) < history.callCountAt(lane, endNs);
    notes.push({ timeNs: startNs, room: holdsCalls ? NOTE_WIDTH : labelWidth(name) - GAP });
    if (endNs !== NEVER) notes.push({ timeNs: endNs, room: NOTE_WIDTH });
  }
  notes.sort((a, b) => a.timeNs - b.timeNs);
  const column = (key: "timeNs" | "room"): Float64Array => Float64Array.from(notes.map((note) => note[key]));
  return { timesNs: column("timeNs"), places: column("room"), placed: 0 };
}
