// The debugger's helper inside each worker. Breakpoint conditions call it, so that a condition, a hit count or a
// logpoint costs no pause. The installers are sent as source text: they must use nothing outside themselves.
import { CALLS_GLOBAL, EVALUATING_GLOBAL } from "../../runtime/launch/job-types";
import type { Waypoint } from "../live/limits";
import type { Logged } from "../printer";
import { valueTools } from "./agent-values";

export const AGENT = "__rankscopeAgent";
export const AGENT_URL = "rankscope:agent";
export const LOG_BINDING = "__rankscopeLog";
/** What runtime/launch/embedded/lane/halts.ts offers: `api` and `failureOf`. */
export const LIBRARY = 'globalThis[Symbol.for("rankscope.library")]';

/** What the agent sends through LOG_BINDING. */
export type AgentMessage = { logged: Logged } | { printed: string };

/** A breakpoint as the agent sees it. */
interface Trigger {
  id: number;
  condition?(): unknown;
  count?(hits: number): boolean;
  log?: (string | (() => unknown))[];
}

export interface AgentState {
  /** The key of the watched place that was passed last, and how often since the lane's last MPI call or stop. */
  lastKey: string;
  lastPass: number;
  /** The breakpoints that asked for the present pause, and what went wrong in a condition. */
  stoppedBy: number[];
  problem: string | null;
  /** The latest time that a breakpoint would have stopped the lane: with the latest pass, and without. */
  lastHit: Waypoint | null;
  earlierHit: Waypoint | null;
  /** A replay has given up looking for the turn of a loop in which the lane was paused. */
  gaveUp: boolean;
}

const NAMES = { agent: AGENT, log: LOG_BINDING, calls: CALLS_GLOBAL, evaluating: EVALUATING_GLOBAL };

function installAgent(names: typeof NAMES, values: ReturnType<typeof valueTools>): void {
  const globals = globalThis as unknown as Record<string, unknown>;
  /** Comparing variables at each turn of a loop is slow. */
  const SEARCH_MS = 3000;

  let state: AgentState;
  let hits: Record<number, number>;
  let calls: number;
  /** By key: the passes of watched places since the last MPI call, and since the last stop if that is later. */
  let sinceCall: Record<string, number>;
  let sinceStop: Record<string, number>;
  /** Set in a replay: the waypoints that are still ahead. */
  let route: Waypoint[] | null;
  let programUrl: string;
  let waypointPasses: number;
  let searchStartMs: number | null;
  let stepTargets: Set<string>;
  let programConsole: PropertyDescriptor | undefined;

  const send = (message: AgentMessage): void => (globals[names.log] as (text: string) => void)(JSON.stringify(message));
  const logText = (part: string | (() => unknown)): string => {
    try {
      const value = typeof part === "string" ? part : part();
      return typeof value === "string" ? value : values.brief(value, 100);
    } catch (error) {
      return `<${error}>`;
    }
  };
  const fires = ({ id, condition, count, log }: Trigger, pass: number): boolean => {
    try {
      if (condition && !condition()) return false;
    } catch (error) {
      state.problem = String(error);
      return true;
    }
    hits[id] = (hits[id] ?? 0) + 1;
    if (count && !count(hits[id])) return false;
    if (log && !route) send({ logged: { id, calls, pass, text: log.map(logText).join("") } });
    return !log;
  };
  const stackDepth = (): number => {
    const { prepareStackTrace, stackTraceLimit } = Error;
    Error.stackTraceLimit = Number.POSITIVE_INFINITY;
    Error.prepareStackTrace = (_, frames) =>
      frames.filter((frame) => frame.getFileName() === programUrl && !frame.isAsync()).length;
    const depth = new Error().stack as unknown as number;
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
    return depth;
  };
  const hasValues = (wanted: string, variables: (() => unknown)[]): boolean => {
    if (values.fingerprint(variables) === wanted) return true;
    searchStartMs ??= process.uptime() * 1000;
    if (process.uptime() * 1000 - searchStartMs < SEARCH_MS) return false;
    state.gaveUp = true;
    return true;
  };
  const reaches = (waypoint: Waypoint | undefined, key: string, variables: (() => unknown)[]): boolean =>
    waypoint?.key === key &&
    waypoint.calls === calls &&
    (waypoint.values === undefined || hasValues(waypoint.values, variables)) &&
    (waypoint.depth === undefined || waypoint.depth === stackDepth() || state.gaveUp) &&
    ++waypointPasses >= waypoint.pass;

  const agent = {
    ...values,
    /** What the user has declared in the Debug Console. */
    declared: {} as Record<string, unknown>,
    declaredNames: (): string[] => Object.keys(agent.declared),
    /** The results of the `await`s in one input of that console. */
    awaited: [] as unknown[],

    /** Before each lane. With a route, the lane stops only at its end. */
    reset(url: string, waypoints: Waypoint[] | null): void {
      state = {
        lastKey: "",
        lastPass: 0,
        stoppedBy: [],
        problem: null,
        lastHit: null,
        earlierHit: null,
        gaveUp: false,
      };
      [hits, calls, sinceCall, sinceStop, stepTargets] = [{}, 0, {}, {}, new Set()];
      [programUrl, route, waypointPasses, searchStartMs] = [url, waypoints, 0, null];
      agent.declared = {};
    },

    endReplay(): void {
      route = null;
    },

    /** Watched places at which the lane pauses, whatever their triggers say. */
    pauseAt(keys: string[]): void {
      stepTargets = new Set(keys);
    },

    state: (): AgentState => state,

    /** Whether to pause here. */
    pass(key: string, triggers: Trigger[], variables: (() => unknown)[] = []): boolean {
      if (calls !== globals[names.calls]) [calls, sinceCall, sinceStop] = [globals[names.calls] as number, {}, {}];
      sinceCall[key] = (sinceCall[key] ?? 0) + 1;
      sinceStop[key] = (sinceStop[key] ?? 0) + 1;
      Object.assign(state, { problem: null, lastKey: key, lastPass: sinceStop[key], earlierHit: state.lastHit });
      globals[names.evaluating] = true;
      state.stoppedBy = triggers.filter((trigger) => fires(trigger, sinceCall[key])).map(({ id }) => id);
      globals[names.evaluating] = false;
      if (state.stoppedBy.length > 0) state.lastHit = { key, calls, pass: sinceCall[key] };
      if (!route) return state.stoppedBy.length > 0 || stepTargets.has(key);
      if (!reaches(route[0], key, variables)) return false;
      [route, waypointPasses, searchStartMs] = [route.slice(1), 0, null];
      return route.length === 0;
    },

    /** Until the pause ends, the user's expressions cannot communicate, and what they print goes to the Debug Console. */
    evaluating(): void {
      globals[names.evaluating] = true;
      programConsole = Object.getOwnPropertyDescriptor(globalThis, "console");
      const get = (): Console => values.consoleFor((printed) => send({ printed }));
      Object.defineProperty(globalThis, "console", { get, configurable: true });
    },

    /** With `wasStop`, the lane has stopped in the user's code. */
    endPause(wasStop: boolean): void {
      if (wasStop) sinceStop = {};
      globals[names.evaluating] = false;
      if (programConsole) Object.defineProperty(globalThis, "console", programConsole);
      programConsole = undefined;
    },
  };
  Object.defineProperty(globalThis, names.agent, { value: agent });
}

export const AGENT_SOURCE = `(${installAgent})(${JSON.stringify(NAMES)}, (${valueTools})())\n//# sourceURL=${AGENT_URL}`;
