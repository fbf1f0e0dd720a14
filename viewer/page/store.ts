// The page's state, and the values that are derived from it.
import type { Snapshot } from "../../runtime/analysis/model/snapshot";
import type { Cut } from "../../runtime/analysis/model/types";
import type { Lane } from "../../runtime/trace/lane";
import { type Filter, Matches, NO_FILTER, type Selection } from "./filter";
import type { Editor } from "./host";
import type { Scene } from "./scene";
import type { Tab } from "./tabs";
import type { Palette } from "./theme";
import { type Axis, type AxisKind, realAxis, timeAt } from "./timeline/axis";
import { logicalAxis } from "./timeline/logical-axis";
import type { TrafficKind } from "./traffic";

/** A position on one of the axes. On the other axis, it has a different position on each lane. */
export interface Cursor {
  axis: AxisKind;
  position: number;
}

export interface State {
  scene: Scene;
  /** After going back: the run that `scene` repeats, which went further. */
  earlierRun: Scene | null;
  palette: Palette;
  /** "low" has the details beside the timeline, and the others below it. Only "wide" has a pane for the selection. */
  layout: "wide" | "narrow" | "low";
  /** The room in the details' panel. */
  pane: { widthPx: number; heightPx: number };
  /** Whether the low layout shows the details. Null until the user chooses. */
  showsDetails: boolean | null;
  /** The trace is still growing. */
  isLive: boolean;
  canGoBack: boolean;
  /** Null until the user chooses. */
  chosenAxis: AxisKind | null;
  filter: Filter;
  selection: Selection | null;
  /** Null stands for the end of the trace. */
  cursor: Cursor | null;
  showsPath: boolean;
  /** A request to bring something into view; each is a new object. */
  reveal: { what: "selection" | "cursor" } | null;
  /** Null until the user chooses. */
  tab: Tab | null;
  /** The ids of what the tabs for communicators, topology and datatypes show. */
  comm: number | null;
  datatype: number | null;
  /** Which two dimensions of a grid its slices show. */
  plane: number;
  measure: "count" | "bytes";
  traffic: TrafficKind | "all";
  profileBy: "byCall" | "byLine" | "byCaller";
}

/** What is forgotten when another trace begins, as it refers to the old one. */
export const TRACE_DEFAULTS = { selection: null, cursor: null, comm: null, datatype: null, plane: 0 } as const;

const DEFAULTS: Omit<State, "scene" | "palette"> = {
  ...TRACE_DEFAULTS,
  earlierRun: null,
  layout: "wide",
  pane: { widthPx: 800, heightPx: 300 },
  showsDetails: null,
  isLive: false,
  canGoBack: false,
  chosenAxis: null,
  filter: NO_FILTER,
  showsPath: false,
  reveal: null,
  tab: null,
  measure: "count",
  traffic: "all",
  profileBy: "byCall",
};

const SMALL_RANKS = 64;
const SMALL_CALLS_PER_LANE = 200;

export class Store {
  state: State;

  private readonly listeners: { keys: readonly (keyof State)[]; run: () => void }[] = [];
  private readonly changed = new Set<keyof State>();
  private readonly real = cached(realAxis);
  private readonly logical = cached((scene: Scene) => logicalAxis(scene, this.real(scene)));
  private readonly matching = cached((scene: Scene, filter: Filter) => new Matches(scene, filter));
  private readonly moment = cached((scene: Scene, cursor: Cursor | null) =>
    cursor ? scene.model.at(this.cutOf(cursor)) : scene.model.now(),
  );
  /** What happened before an event. */
  readonly pastOf = cached((scene: Scene, selection: Selection) => {
    const { lane, toNs } = spanOf(scene, selection);
    return scene.model.pastOf(lane, toNs);
  });

  constructor(
    initial: Pick<State, "scene" | "palette"> & Partial<State>,
    readonly editor: Editor,
  ) {
    this.state = { ...DEFAULTS, ...initial };
  }

  /** Listeners run once, after the current task, however many changes it makes. */
  set(patch: Partial<State>): void {
    const wasIdle = this.changed.size === 0;
    for (const key of Object.keys(patch) as (keyof State)[]) if (patch[key] !== this.state[key]) this.changed.add(key);
    this.state = { ...this.state, ...patch };
    if (wasIdle && this.changed.size > 0) queueMicrotask(() => this.notify());
  }

  /** Runs it now, and after each change to one of `keys`. */
  watch(keys: readonly (keyof State)[], run: () => void): void {
    this.listeners.push({ keys, run });
    run();
  }

  /** Selects an event, and puts the cursor at its start. */
  select(selection: Selection, { reveal }: { reveal: boolean }): void {
    const { axis } = this;
    const { from } = placeOf(this.state.scene, axis, selection);
    this.set({
      selection,
      cursor: { axis: axis.kind, position: from },
      ...(reveal && { reveal: { what: "selection" } }),
    });
  }

  get axis(): Axis {
    const { scene, earlierRun, chosenAxis } = this.state;
    const isSmall = [scene, earlierRun ?? scene].every(
      ({ model, rows }) => model.ranks <= SMALL_RANKS && rows.every(({ ids }) => ids.length <= SMALL_CALLS_PER_LANE),
    );
    return this.axisOf(chosenAxis ?? (isSmall ? "logical" : "real"));
  }

  get matches(): Matches {
    return this.matching(this.state.scene, this.state.filter);
  }

  /** The job at the cursor. */
  get snapshot(): Snapshot {
    return this.moment(this.state.scene, this.state.cursor);
  }

  cutOf(cursor: Cursor): Cut {
    const { scene } = this.state;
    const axis = this.axisOf(cursor.axis);
    return (lane) => timeAt(axis, scene.rowOf(lane), cursor.position);
  }

  private axisOf(kind: AxisKind): Axis {
    return (kind === "real" ? this.real : this.logical)(this.state.scene);
  }

  private notify(): void {
    const due = this.listeners.filter(({ keys }) => keys.some((key) => this.changed.has(key)));
    this.changed.clear();
    for (const { run } of due) run();
  }
}

export function spanOf({ history, model }: Scene, selection: Selection): { lane: Lane; fromNs: number; toNs: number } {
  const span = (lane: Lane, fromNs: number, toNs: number): ReturnType<typeof spanOf> => ({
    lane,
    fromNs,
    toNs: Math.min(toNs, model.laneOf(lane).exitNs, model.timeNs),
  });
  if (selection.kind === "output") return span(selection.output.lane, selection.output.timeNs, selection.output.timeNs);
  if (selection.kind === "region") return span(selection.region.lane, selection.region.startNs, selection.region.endNs);
  const { lane, enterNs, leaveNs } = history.call(selection.id);
  return span(lane, enterNs, leaveNs);
}

/** The stretch of the axis that an event takes. */
export function placeOf(scene: Scene, axis: Axis, selection: Selection): { from: number; to: number } {
  const row = scene.rowOf(spanOf(scene, selection).lane);
  const track = axis.tracks[row.index];
  if (selection.kind === "output") {
    const at = track.outputs[row.outputs.indexOf(selection.output)];
    return { from: at, to: at };
  }
  const { start, end } = selection.kind === "call" ? track : track.regions[selection.region.depth];
  const index =
    selection.kind === "call"
      ? scene.history.calls.index[selection.id]
      : row.regions[selection.region.depth].indexOf(selection.region);
  return { from: start[index], to: end[index] };
}

/** Remembers the latest result for as long as the arguments stay the same. */
export function cached<Args extends unknown[], Result>(compute: (...args: Args) => Result): (...args: Args) => Result {
  let latest: { args: Args; result: Result } | null = null;
  return (...args) => {
    if (!latest || latest.args.some((arg, i) => arg !== args[i])) latest = { args, result: compute(...args) };
    return latest.result;
  };
}
