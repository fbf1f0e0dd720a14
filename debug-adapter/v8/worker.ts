import type { Waypoint } from "../live/limits";
import { MovedOn } from "../request-error";
import { AGENT, AGENT_SOURCE, AGENT_URL, type AgentState, LOG_BINDING } from "./agent";
import { type Resumption, type Target, TargetGone } from "./inspector";
import { conditionsOf, type Trigger } from "./triggers";

/** V8 steps through these scripts without stopping. */
const RUNTIME_SCRIPTS = ["^node:", "[\\\\/]rank(\\.bundle)?\\.js$", `^${AGENT_URL}$`];

/** V8 ignores a caught throw in the scripts above, so the library also hands its errors to this one. */
export const RAISED_URL = "rankscope:raised";
const ON_RAISED = 'globalThis[Symbol.for("rankscope.onRaised")]';
const RETHROW = `${ON_RAISED} = (error) => { try { throw error; } catch {} }\n//# sourceURL=${RAISED_URL}`;

export type ExceptionPauses = "none" | "uncaught" | "all";

const workers = new WeakMap<Target, DebuggedWorker>();

/** For commands whose result nobody needs. A worker may end at any time. */
export function ignoreGone(error: unknown): void {
  if (!(error instanceof TargetGone)) throw error;
}

/** What the debugger has put into one worker. It stays there from run to run. */
export class DebuggedWorker {
  /** By the place's key. */
  private readonly installed = new Map<string, { condition: string; id: Promise<string> }>();
  private updating: Promise<unknown>;
  private exceptions: ExceptionPauses = "none";
  /** V8 keeps a step or a pause that its lane ended before, and would apply it to the worker's next lane. */
  private mayPause = false;
  /** What the agent must hear when the present pause ends. */
  private paused: { isStop: boolean; evaluates: boolean } | null = null;

  static of(target: Target): DebuggedWorker {
    const worker = workers.get(target) ?? new DebuggedWorker(target);
    workers.set(target, worker);
    return worker;
  }

  private constructor(readonly target: Target) {
    this.updating = Promise.all([
      this.enable(),
      target.send("Runtime.addBinding", { name: LOG_BINDING }),
      this.evaluate(AGENT_SOURCE),
    ]).catch(ignoreGone);
  }

  /** Before each lane that the worker runs. */
  async reset(programUrl: string, route: Waypoint[] | null): Promise<void> {
    const { target } = this;
    await this.enqueue(async () => {
      const sent: Promise<unknown>[] = [];
      if (this.mayPause) {
        // This is the only command that cancels a step. It also removes the breakpoints.
        sent.push(target.send("Debugger.disable"), this.enable(), this.pauseOnExceptions("none"));
        this.installed.clear();
        this.mayPause = false;
      }
      sent.push(target.send("Debugger.setSkipAllPauses", { skip: false }));
      await Promise.all([...sent, this.call(`reset(${JSON.stringify(programUrl)}, ${JSON.stringify(route)})`)]);
    });
  }

  state(): Promise<AgentState> {
    return this.call("state()") as Promise<AgentState>;
  }

  /** Calls a method of the agent. */
  call(method: string): Promise<unknown> {
    return this.evaluate(`${AGENT}.${method}`);
  }

  beginPause(): void {
    this.paused = { isStop: false, evaluates: false };
  }

  /** The pause is a stop in the user's code. */
  markStop(): void {
    if (this.paused) this.paused.isStop = true;
  }

  /** Before an expression of the user's. Throws where the pause is over. */
  allowEvaluating(): void {
    if (!this.paused) throw new MovedOn();
    if (!this.paused.evaluates) this.call("evaluating()").catch(ignoreGone);
    this.paused.evaluates = true;
  }

  endPause(): void {
    const { paused } = this;
    this.paused = null;
    if (paused?.isStop || paused?.evaluates) this.call(`endPause(${paused.isStop})`).catch(ignoreGone);
  }

  /** For a paused lane. The command follows the changes of breakpoints that were asked for before it. */
  resume(command: Resumption): void {
    this.endPause();
    if (command !== "Debugger.resume") this.mayPause = true;
    void this.enqueue(async () => void this.target.send(command).catch(() => {}));
  }

  pause(): void {
    this.mayPause = true;
    this.target.send("Debugger.pause").catch(ignoreGone);
  }

  /** Replaces the breakpoints. */
  async watch(triggers: readonly Trigger[], exceptions: ExceptionPauses): Promise<void> {
    const { target, installed } = this;
    const wanted = conditionsOf(triggers);
    await this.enqueue(async () => {
      const sent: Promise<unknown>[] = [];
      for (const [key, { condition, id }] of installed) {
        if (wanted.get(key)?.condition === condition) continue;
        installed.delete(key);
        sent.push(id.then((breakpointId) => target.send("Debugger.removeBreakpoint", { breakpointId })));
      }
      if (sent.length > 0) await Promise.all(sent);
      if (exceptions !== this.exceptions) sent.push(this.pauseOnExceptions(exceptions));
      for (const [key, { place, condition }] of wanted) {
        if (installed.has(key)) continue;
        const { script, lineNumber, columnNumber } = place;
        const id = target
          .send("Debugger.setBreakpointByUrl", { url: script.program.url, lineNumber, columnNumber, condition })
          .then(({ breakpointId }) => breakpointId);
        installed.set(key, { condition, id });
        sent.push(id);
      }
      await Promise.all(sent);
    });
  }

  private enqueue(update: () => Promise<void>): Promise<unknown> {
    const done = this.updating.then(update).catch(ignoreGone);
    this.updating = done.catch(() => {});
    return done;
  }

  private enable(): Promise<unknown> {
    const { target } = this;
    return Promise.all([
      target.send("Debugger.enable"),
      target.send("Debugger.setBlackboxPatterns", { patterns: RUNTIME_SCRIPTS }),
    ]);
  }

  private pauseOnExceptions(state: ExceptionPauses): Promise<unknown> {
    this.exceptions = state;
    return Promise.all([
      this.target.send("Debugger.setPauseOnExceptions", { state }),
      this.evaluate(state === "all" ? RETHROW : `${ON_RAISED} = undefined`),
    ]);
  }

  private async evaluate(expression: string): Promise<unknown> {
    // A running lane evaluates this in an interrupt, perhaps while a function's frame is half built. A pause on top
    // of such a frame fails a check in V8, which ends the process.
    const options = { expression, returnByValue: true, silent: true, disableBreaks: true };
    const { result, exceptionDetails } = await this.target.send("Runtime.evaluate", options).catch((error) => {
      // With no time limit, only the end of the worker terminates it.
      throw /terminated/.test(error.message) ? new TargetGone() : error;
    });
    if (exceptionDetails) throw new Error(`${expression.slice(0, 80)} failed: ${result.description}`);
    return result.value;
  }
}
