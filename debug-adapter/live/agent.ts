// The debugger's helper inside each worker. Breakpoint conditions call it, so that a condition, a hit count or a
// logpoint costs no pause. `installAgent` travels as text: it can use nothing outside itself.
import { CALLS_GLOBAL, EVALUATING_GLOBAL } from "../../runtime/launch/job-types";
import type { Detail } from "../debuggee";

export const AGENT = "__rankscopeAgent";
export const AGENT_URL = "rankscope:agent";
export const LOG_BINDING = "__rankscopeLog";

/** One passing of a place, told from all others in a way that a replay can repeat. */
export interface Moment {
  /** The place's key. */
  key: string;
  /** How many MPI calls the lane has entered. */
  calls: number;
  /** By key: how often watched places have been passed since the last of those calls, at least. */
  passes: Record<string, number>;
}

/** A breakpoint as the agent sees it. */
interface Trigger {
  id: number;
  condition?(): unknown;
  count?(hits: number): boolean;
  log?: (string | (() => unknown))[];
}

export interface Logged {
  id: number;
  /** Which hit of that breakpoint this is, on this lane. */
  hit: number;
  text: string;
}

export interface AgentState {
  passes: Record<string, number>;
  /** The breakpoints that asked for the present pause, and what went wrong in a condition. */
  stoppedBy: number[];
  problem: string | null;
  /** The latest time that a breakpoint would have stopped the lane: with the latest passing, and without. */
  lastHit: Moment | null;
  earlierHit: Moment | null;
  lastKey: string;
}

export interface Description {
  text: string;
  type: string;
  /** Set for arrays. */
  length?: number;
  digest?: string;
  expandable: boolean;
  /** Its children are not its properties, so that no expression reaches them. */
  opaque: boolean;
}

interface Names {
  agent: string;
  log: string;
  calls: string;
  evaluating: string;
}

function installAgent(names: Names): void {
  const globals = globalThis as unknown as Record<string, unknown>;
  const DESCRIBE = Symbol.for("rankscope.describe");
  const MAX_ENTRIES = 1000;
  type Described = { [DESCRIBE]?(): { summary: string; fields: Record<string, unknown> } };

  let state: AgentState;
  let hits: Record<number, number>;
  let calls: number;
  let travelling: boolean;
  let goal: Moment | null;

  const load = process.getBuiltinModule ?? ((name: string) => process.mainModule?.require(name));
  const inspect = (value: unknown, options: object): string => load("node:util").inspect(value, options);
  const digestOf = (value: unknown): string => {
    const whole = { depth: null, maxArrayLength: null, maxStringLength: null };
    const contents = ArrayBuffer.isView(value) ? (value as Uint8Array) : inspect(value, whole);
    return load("node:crypto").createHash("sha256").update(contents).digest("hex");
  };
  const brief = (value: unknown, maxArrayLength: number): string =>
    inspect(value, { depth: 1, maxArrayLength, breakLength: Number.POSITIVE_INFINITY, compact: true });
  const described = (value: unknown): ReturnType<NonNullable<Described[typeof DESCRIBE]>> | undefined =>
    (value as Described | null | undefined)?.[DESCRIBE]?.();
  const isList = (value: unknown): value is ArrayLike<unknown> =>
    Array.isArray(value) || (ArrayBuffer.isView(value) && !(value instanceof DataView));
  const passes = (): Record<string, number> => {
    if (calls !== globals[names.calls]) [calls, state.passes] = [globals[names.calls] as number, {}];
    return state.passes;
  };
  const logText = (part: string | (() => unknown)): string => {
    try {
      const value = typeof part === "string" ? part : part();
      return typeof value === "string" ? value : brief(value, 100);
    } catch (error) {
      return `<${error}>`;
    }
  };
  const fires = ({ id, condition, count, log }: Trigger): boolean => {
    try {
      if (condition && !condition()) return false;
    } catch (error) {
      state.problem = String(error);
      return true;
    }
    hits[id] = (hits[id] ?? 0) + 1;
    if (count && !count(hits[id])) return false;
    if (log && !travelling) {
      const logged: Logged = { id, hit: hits[id], text: log.map(logText).join("") };
      (globals[names.log] as (payload: string) => void)(JSON.stringify(logged));
    }
    return !log;
  };

  const agent = {
    reset(): void {
      state = { passes: {}, stoppedBy: [], problem: null, lastHit: null, earlierHit: null, lastKey: "" };
      [hits, calls] = [{}, 0];
    },

    /** While it travels, a lane stops at its goal alone. */
    aim(isTravelling: boolean, moment: Moment | null): void {
      [travelling, goal] = [isTravelling, moment];
    },

    state(): AgentState {
      passes();
      return state;
    },

    /** Whether to stop here. */
    pass(key: string, triggers: Trigger[]): boolean {
      const counts = passes();
      counts[key] = (counts[key] ?? 0) + 1;
      state.problem = null;
      state.lastKey = key;
      state.earlierHit = state.lastHit;
      globals[names.evaluating] = true;
      state.stoppedBy = triggers.filter(fires).map(({ id }) => id);
      globals[names.evaluating] = false;
      if (state.stoppedBy.length > 0) state.lastHit = { key, calls, passes: { ...counts } };
      if (!travelling) return state.stoppedBy.length > 0;
      if (goal?.key !== key || goal.calls !== calls) return false;
      return Object.entries(goal.passes).every(([place, count]) => (counts[place] ?? 0) >= count);
    },

    describe(value: unknown, detail: Detail): Description {
      const isObject = typeof value === "object" && value !== null;
      const type = isObject ? (Object.getPrototypeOf(value)?.constructor?.name ?? "Object") : typeof value;
      const own = described(value);
      if (own) return { text: own.summary, type, expandable: Object.keys(own.fields).length > 0, opaque: true };
      let text = typeof value === "string" ? JSON.stringify(value) : value instanceof Error ? String(value) : null;
      if (detail === "whole" && isObject) text = inspect(value, { depth: 6, maxArrayLength: 10_000 });
      text ??= brief(value, 16);
      if (detail !== "whole" && text.length > 400) text = `${text.slice(0, 400)}…`;
      const digest = detail === "digest" ? digestOf(value) : undefined;
      const opaque = [Map, Set, ArrayBuffer, SharedArrayBuffer, DataView].some((kind) => value instanceof kind);
      return { text, type, length: isList(value) ? value.length : undefined, expandable: isObject, opaque, digest };
    },

    /** An object whose own properties are the value's children. */
    children(value: object, start: number, count: number): object {
      const own = described(value);
      if (own) return { ...own.fields };
      if (isList(value)) {
        const page: Record<number, unknown> = {};
        for (let i = start; i < Math.min(value.length, start + count); i++) page[i] = value[i];
        return page;
      }
      if (value instanceof ArrayBuffer || value instanceof SharedArrayBuffer) return { bytes: new Uint8Array(value) };
      if (value instanceof DataView) return { bytes: new Uint8Array(value.buffer, value.byteOffset, value.byteLength) };
      if (!(value instanceof Map || value instanceof Set)) return value;
      const entries: Record<string, unknown> = { size: value.size };
      let index = 0;
      for (const [key, entry] of value.entries()) {
        if (index === MAX_ENTRIES) break;
        const name = `[${value instanceof Map ? brief(key, 4) : index}]`;
        entries[name in entries ? `${name} #${index}` : name] = entry;
        index++;
      }
      return entries;
    },
  };
  Object.defineProperty(globalThis, names.agent, { value: agent });
}

const NAMES: Names = { agent: AGENT, log: LOG_BINDING, calls: CALLS_GLOBAL, evaluating: EVALUATING_GLOBAL };

export const AGENT_SOURCE = `(${installAgent})(${JSON.stringify(NAMES)})\n//# sourceURL=${AGENT_URL}`;
