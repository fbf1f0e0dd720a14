import { AGENT, AGENT_SOURCE, AGENT_URL, type AgentState, LOG_BINDING, type Moment } from "./agent";
import { type Target, TargetGone } from "./inspector";
import { conditionsOf, type Trigger } from "./triggers";

/** V8 steps through these scripts without stopping. */
const RUNTIME_SCRIPTS = ["^node:", "[\\\\/]rank(\\.bundle)?\\.js$", `^${AGENT_URL}$`];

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

  static of(target: Target): DebuggedWorker {
    const worker = workers.get(target) ?? new DebuggedWorker(target);
    workers.set(target, worker);
    return worker;
  }

  private constructor(readonly target: Target) {
    this.updating = Promise.all([
      target.send("Debugger.enable"),
      target.send("Debugger.setBlackboxPatterns", { patterns: RUNTIME_SCRIPTS }),
      target.send("Runtime.addBinding", { name: LOG_BINDING }),
      target.send("Runtime.evaluate", { expression: AGENT_SOURCE }),
    ]).catch(ignoreGone);
  }

  /** Before each lane that the worker runs. */
  async reset(): Promise<void> {
    await Promise.all([this.target.send("Debugger.setSkipAllPauses", { skip: false }), this.call("reset()")]);
  }

  async aim(travelling: boolean, goal: Moment | null): Promise<void> {
    await this.call(`aim(${travelling}, ${JSON.stringify(goal)})`);
  }

  state(): Promise<AgentState> {
    return this.call("state()") as Promise<AgentState>;
  }

  /** Replaces the breakpoints. */
  async watch(triggers: readonly Trigger[], uncaught: boolean): Promise<void> {
    const { target, installed } = this;
    const wanted = conditionsOf(triggers);
    const update = async (): Promise<void> => {
      const sent: Promise<unknown>[] = [
        target.send("Debugger.setPauseOnExceptions", { state: uncaught ? "uncaught" : "none" }),
      ];
      for (const [key, { condition, id }] of installed) {
        if (wanted.get(key)?.condition === condition) continue;
        installed.delete(key);
        sent.push(id.then((breakpointId) => target.send("Debugger.removeBreakpoint", { breakpointId })));
      }
      if (sent.length > 1) await Promise.all(sent);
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
    };
    this.updating = this.updating.then(update).catch(ignoreGone);
    await this.updating;
  }

  private async call(method: string): Promise<unknown> {
    const expression = `${AGENT}.${method}`;
    const { result, exceptionDetails } = await this.target.send("Runtime.evaluate", {
      expression,
      returnByValue: true,
      silent: true,
    });
    if (exceptionDetails) throw new Error(`${expression} failed: ${result.description}`);
    return result.value;
  }
}
