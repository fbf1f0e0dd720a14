import type { AnyNode, CallExpression, Program as Tree } from "acorn";
import type { LoopSyntax } from "../program";
import { Functions, isFunction } from "./functions";
import { LoopInterpreter } from "./loop-interpreter";
import { isLoop, isTestedLoop } from "./syntax";
import { TimerAwaits } from "./timer-awaits";
import { OPAQUE, STEADY } from "./values";

const MAX_CALLER_DEPTH = 4;

export interface PollFacts {
  readonly loop: LoopSyntax;
  /** Set where a turn of the loop in which every poll fails changes nothing: whether a turn has one poll or several. */
  readonly idle?: "one" | "several";
}

interface LoopVerdict extends PollFacts {
  /** The calls that poll in a turn in which every poll fails. */
  readonly pollingCalls?: ReadonlySet<AnyNode>;
}

/** Says of a poll whether the program can get past it while it fails. */
export class PollLoops {
  private functions: Functions | null = null;
  private timerAwaits: TimerAwaits | null = null;
  private readonly verdicts = new Map<AnyNode, LoopVerdict>();

  constructor(
    private readonly tree: Tree,
    private readonly code: string,
    private readonly methodOf: (call: CallExpression) => string,
  ) {}

  /** One endless loop around the call is enough. Otherwise the outermost decides, since it may repeat the others. */
  describe(call: AnyNode, depth = 0): PollFacts {
    this.functions ??= new Functions(this.tree);
    this.timerAwaits ??= new TimerAwaits(this.tree, this.code, this.functions);
    const { functions, timerAwaits, verdicts } = this;
    let outermost: LoopSyntax | null = null;
    let node = functions.parentOf(call);
    for (; node && !isFunction(node); node = functions.parentOf(node)) {
      if (!isLoop(node)) continue;
      const verdict = verdicts.get(node) ?? this.judge(node, functions, timerAwaits);
      verdicts.set(node, verdict);
      outermost = verdict.loop;
      if (!isEndless(outermost)) continue;
      return { loop: outermost, idle: verdict.pollingCalls?.has(call) ? verdict.idle : undefined };
    }
    // At the top level, a poll outside any loop is made once.
    if (!node) return { loop: outermost ?? "bounded" };
    const callers =
      depth < MAX_CALLER_DEPTH ? functions.callsOf(node)?.map((caller) => this.describe(caller, depth + 1)) : null;
    if (!callers) return { loop: outermost ?? "unknown" };
    if (!callers.every(({ loop }) => isEndless(loop))) {
      return { loop: outermost ?? (callers.some(({ loop }) => loop === "bounded") ? "bounded" : "unknown") };
    }
    const idle = callers.every(({ idle }) => idle === "one") ? "one" : "several";
    return {
      loop: callers.every(({ loop }) => loop === "endless") ? "endless" : "sleeping",
      idle: callers.every((caller) => caller.idle) ? idle : undefined,
    };
  }

  private judge(loop: AnyNode, functions: Functions, timerAwaits: TimerAwaits): LoopVerdict {
    if (!isTestedLoop(loop)) return { loop: "bounded" };
    const interpreter = new LoopInterpreter(loop, functions, timerAwaits, this.methodOf);
    const exit = interpreter.exitLevel();
    const { effects, awaits } = interpreter;
    if (exit !== STEADY) return { loop: exit === OPAQUE && !awaits ? "unknown" : "bounded" };
    return { loop: awaits ? "sleeping" : "endless", idle: effects.idleness(loop), pollingCalls: effects.pollingCalls };
  }
}

function isEndless(loop: LoopSyntax): boolean {
  return loop === "endless" || loop === "sleeping";
}
