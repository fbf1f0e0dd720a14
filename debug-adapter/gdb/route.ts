// Finds again, in a replay, the very pass of a line at which a rank was stopped.
import type { Waypoint } from "../live/limits";
import { Scope } from "./expressions";
import type { GdbPause, Inferior } from "./inferior";
import { type Fields, quote } from "./mi";

/** Comparing variables at each turn of a loop is slow. */
const SEARCH_MS = 3000;

/** The integers among the innermost frame's variables. */
export async function fingerprint({ gdb }: Inferior, pause: GdbPause): Promise<string> {
  const { variables } = await gdb.send(
    `-stack-list-variables ${new Scope(gdb, pause, pause.frames[0]).where} --simple-values`,
  );
  return (variables as Fields[]).map(({ value }) => (/^-?\d+$/.test(value) ? value : "")).join();
}

export class RouteFollower {
  /** It has given up looking for the turn of a loop in which the rank was paused. */
  gaveUp = false;
  private ahead: Waypoint[];
  private breakpoint: string | null = null;
  private passes = 0;
  private searchStartMs: number | null = null;

  constructor(
    private readonly inferior: Inferior,
    route: readonly Waypoint[],
  ) {
    this.ahead = [...route];
  }

  /** Until the breakpoint is set, the rank must halt before the MPI call that the route starts from. */
  get haltBefore(): number | null {
    return this.ahead.length > 0 && this.breakpoint === null ? this.ahead[0].calls - 1 : null;
  }

  /** Called at every pause of a rank that has made `calls` MPI calls. True at the end of the route. */
  async follow(pause: GdbPause, calls: number): Promise<boolean> {
    if (this.ahead.length > 0 && (await this.reaches(this.ahead[0], pause, calls))) {
      [this.ahead, this.passes, this.searchStartMs] = [this.ahead.slice(1), 0, null];
      await this.clear();
      if (this.ahead.length === 0) return true;
    }
    const [next] = this.ahead;
    const address =
      next && this.breakpoint === null && calls >= next.calls - 1 ? this.inferior.addressOf(next.key) : null;
    if (address === null) return false;
    const condition = next.condition ? `-c ${quote(next.condition)}` : "";
    this.breakpoint = (
      await this.inferior.gdb.send(`-break-insert ${condition} *0x${address.toString(16)}`)
    ).bkpt.number;
    return false;
  }

  async clear(): Promise<void> {
    if (this.breakpoint !== null) await this.inferior.gdb.send(`-break-delete ${this.breakpoint}`);
    this.breakpoint = null;
  }

  private async reaches(waypoint: Waypoint, pause: GdbPause, calls: number): Promise<boolean> {
    const [frame] = pause.frames;
    if (pause.event.reason !== "breakpoint-hit" || frame?.level !== 0 || calls !== waypoint.calls) return false;
    if (this.inferior.keyOf(frame.address) !== waypoint.key || frame.depth !== (waypoint.depth ?? frame.depth))
      return false;
    // Another breakpoint at this address may have caused the pause.
    const { condition, values } = waypoint;
    if (condition && !(await new Scope(this.inferior.gdb, pause, frame).isTrue(condition))) return false;
    if (values !== undefined && values !== (await fingerprint(this.inferior, pause))) {
      this.searchStartMs ??= performance.now();
      if (performance.now() - this.searchStartMs < SEARCH_MS) return false;
      this.gaveUp = true;
    }
    return ++this.passes >= waypoint.pass;
  }
}

/** Counts the breakpoint hits of one rank, so that each can be named as a waypoint. */
export class PassCounts {
  private calls = 0;
  private sinceCall = new Map<string, number>();
  private sinceStop = new Map<string, number>();

  /** Returns the pass counted from the last MPI call, and from the last stop if that is later. */
  count(key: string, calls: number): { sinceCall: number; sinceStop: number } {
    if (calls !== this.calls) [this.calls, this.sinceCall, this.sinceStop] = [calls, new Map(), new Map()];
    const [sinceCall, sinceStop] = [this.sinceCall, this.sinceStop].map((counts) => {
      counts.set(key, (counts.get(key) ?? 0) + 1);
      return counts.get(key) as number;
    });
    return { sinceCall, sinceStop };
  }

  stopped(): void {
    this.sinceStop = new Map();
  }
}
