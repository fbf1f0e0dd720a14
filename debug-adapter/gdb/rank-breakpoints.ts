// The user's breakpoints in one rank's gdb. gdb tests conditions; hit counts and logpoints are ours.
import { realpathSync } from "node:fs";
import type { Lane } from "../../runtime/trace/lane";
import {
  type Breakpoints,
  type Conditions,
  type DataBreakpoint,
  type FunctionBreakpoint,
  HitCounts,
  type LineBreakpoint,
  type Placement,
  splitLogMessage,
} from "../breakpoints";
import type { Stop } from "../debuggee";
import { type Gdb, GdbError } from "./connection";
import { needsRewriting, Scope } from "./expressions";
import type { GdbPause } from "./inferior";
import { type Fields, quote } from "./mi";

type Breakpoint = LineBreakpoint | FunctionBreakpoint | DataBreakpoint;

/** A DataBreakpoint's `location`, as JSON. A local variable has the frame that holds it. */
export interface Watched {
  expression: string;
  frame?: { name: string; depth: number };
}

interface Installed {
  breakpoint: Breakpoint;
  /** gdb's number; null if gdb does not have it. */
  number: string | null;
  gdbTestsCondition: boolean;
}

export interface BreakpointListener {
  placed(id: number, placement: Placement): void;
  /** `text` is null for a pass that is only counted. */
  log(id: number, text: string | null): void;
  warn(text: string): void;
}

export class RankBreakpoints {
  private readonly installed = new Map<number, Installed>();
  private readonly hits = new HitCounts();

  constructor(
    private readonly lane: Lane,
    private readonly gdb: Gdb,
    private readonly store: Breakpoints,
    private readonly listener: BreakpointListener,
  ) {}

  /** Whether `update` has anything to do. */
  get isStale(): boolean {
    const wanted = this.wanted(true);
    return wanted.length !== this.installed.size || wanted.some(({ id }) => !this.installed.has(id));
  }

  /** The rank must be paused, or not yet started. */
  async update(withData: boolean): Promise<void> {
    const wanted = this.wanted(withData);
    for (const [id, { number }] of this.installed) {
      if (wanted.some((each) => each.id === id)) continue;
      this.installed.delete(id);
      if (number !== null) await this.gdb.send(`-break-delete ${number}`);
    }
    for (const breakpoint of wanted) if (!this.installed.has(breakpoint.id)) await this.install(breakpoint);
  }

  /** For `=breakpoint-modified`: a breakpoint in a library has its place once that is loaded. */
  modified(bkpt: Fields): void {
    const found = [...this.installed.values()].find(({ number }) => number === bkpt.number);
    if (found && !("location" in found.breakpoint)) this.listener.placed(found.breakpoint.id, placementOf(bkpt));
  }

  /** The condition that gdb has tested at this pause. */
  testedCondition({ event }: GdbPause): string | undefined {
    const found = [...this.installed.values()].find(({ number }) => number === event.bkptno);
    return found?.gdbTestsCondition ? found.breakpoint.condition : undefined;
  }

  /** Whether the user's breakpoints stop the rank here. Logpoints print, unless `silent`. */
  async stopAt(pause: GdbPause, silent: boolean): Promise<Stop | null> {
    const { event, nextCall } = pause;
    const watch = event.wpt ?? event["hw-rwpt"] ?? event["hw-awpt"];
    const all = [...this.installed.values()];
    const reported = all.find(({ number }) => number !== null && number === (event.bkptno ?? watch?.number));
    if (reported && "location" in reported.breakpoint) return this.dataStop(reported, reported.breakpoint, pause);
    const onCall = all.filter(
      ({ breakpoint }) => nextCall !== null && "call" in breakpoint && breakpoint.call === nextCall,
    );
    const hit: Breakpoint[] = [];
    for (const { breakpoint, gdbTestsCondition } of reported ? [reported] : onCall) {
      if (!(await this.fires(breakpoint, pause, !!reported && gdbTestsCondition))) continue;
      if (!("logMessage" in breakpoint && breakpoint.logMessage)) hit.push(breakpoint);
      else this.listener.log(breakpoint.id, silent ? null : await this.logText(breakpoint.logMessage, pause));
    }
    if (hit.length === 0) return null;
    return {
      reason: "call" in hit[0] ? "function breakpoint" : "breakpoint",
      hitBreakpointIds: hit.map(({ id }) => id),
    };
  }

  private wanted(withData: boolean): Breakpoint[] {
    const { lines, functions, data } = this.store;
    return [...lines, ...functions, ...data.filter(({ lane }) => withData && lane === this.lane)];
  }

  private async install(breakpoint: Breakpoint): Promise<void> {
    const entry: Installed = { breakpoint, number: null, gdbTestsCondition: false };
    this.installed.set(breakpoint.id, entry);
    try {
      if ("location" in breakpoint) {
        const access = { write: "watch", read: "rwatch", readWrite: "awatch" }[breakpoint.access];
        const { expression }: Watched = JSON.parse(breakpoint.location);
        const said = await this.gdb.console(`with language c -- ${access} ${expression}`);
        entry.number = /atchpoint (\d+)/.exec(said)?.[1] ?? null;
      } else if ("path" in breakpoint || !/^p?mpix?_/i.test(breakpoint.name)) {
        await this.insert(entry, breakpoint);
      }
    } catch (error) {
      if (!(error instanceof GdbError)) throw error;
      this.listener.placed(breakpoint.id, { problem: error.message });
    }
  }

  private async insert(entry: Installed, breakpoint: LineBreakpoint | FunctionBreakpoint): Promise<void> {
    const { gdb } = this;
    const isLine = "path" in breakpoint;
    const location = isLine
      ? `-f --source ${quote(realPath(breakpoint.path))} --line ${breakpoint.line}`
      : `--function ${quote(breakpoint.name.replace(/\(\)$/, ""))}`;
    const { bkpt } = await gdb.send(`-break-insert ${location}`);
    const placement = placementOf(bkpt);
    const condition = breakpoint.condition?.trim();
    try {
      // A short name for an MPI call, such as "send", may also be a function of the C library.
      if (!isLine && !("site" in placement)) throw new GdbError("The program has no such function.");
      entry.gdbTestsCondition = !!condition && "site" in placement && !needsRewriting(condition, placement.site.file);
      if (entry.gdbTestsCondition) await gdb.console(`condition ${bkpt.number} ${condition}`);
    } catch (error) {
      await gdb.send(`-break-delete ${bkpt.number}`);
      throw error;
    }
    entry.number = bkpt.number;
    this.listener.placed(breakpoint.id, placement);
  }

  private async dataStop(entry: Installed, breakpoint: DataBreakpoint, pause: GdbPause): Promise<Stop | null> {
    const { frame }: Watched = JSON.parse(breakpoint.location);
    if (frame && !pause.frames.some(({ name, depth }) => name === frame.name && depth === frame.depth)) {
      await this.gdb.send(`-break-delete ${entry.number}`);
      entry.number = null;
      this.listener.warn(`${frame.name} has returned, so ${breakpoint.label} is no longer watched.`);
      return null;
    }
    // The tracer reads buffers for their previews.
    if (pause.inside === "tracer" || !(await this.fires(breakpoint, pause, false))) return null;
    const { old, new: now, value } = pause.event.value ?? {};
    const text =
      old === undefined
        ? `${breakpoint.label} is ${now ?? value}`
        : `${breakpoint.label} has changed from ${old} to ${now}`;
    this.listener.warn(text);
    return { reason: "data breakpoint", text, hitBreakpointIds: [breakpoint.id] };
  }

  private async fires(breakpoint: Conditions & { id: number }, pause: GdbPause, isTested: boolean): Promise<boolean> {
    const condition = breakpoint.condition?.trim();
    // gdb stops at a condition that it cannot evaluate, and says so only in its log.
    const hasFailed = this.gdb.log.includes("Error in testing");
    this.gdb.log = "";
    try {
      if (condition && (!isTested || hasFailed) && !(await this.scopeAt(pause).isTrue(condition))) return false;
    } catch (error) {
      this.listener.warn(`The breakpoint's condition failed: ${(error as Error).message}`);
      return true;
    }
    return this.hits.accepts(breakpoint);
  }

  private async logText(message: string, pause: GdbPause): Promise<string> {
    const textOf = async (expression: string): Promise<string> => this.scopeAt(pause).text(expression);
    const parts = splitLogMessage(message).map((part, index) =>
      index % 2 ? textOf(part).catch((error: Error) => `<${error.message}>`) : part,
    );
    return (await Promise.all(parts)).join("");
  }

  private scopeAt(pause: GdbPause): Scope {
    if (pause.frames.length === 0) throw new GdbError("The rank is outside the program's code.");
    return new Scope(this.gdb, pause, pause.frames[0]);
  }
}

function placementOf(bkpt: Fields): Placement {
  const { fullname, line } = bkpt.line ? bkpt : (bkpt.locations?.[0] ?? {});
  if (line && fullname) return { site: { file: fullname, line: Number(line), column: 0 } };
  return { problem: "The program has no code at or after this line.", pending: true };
}

function realPath(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path;
  }
}
