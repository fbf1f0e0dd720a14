import type { AnyNode, CallExpression, Program as Tree } from "acorn";
import type { LoopSyntax } from "../program";
import { Functions, isFunction } from "./functions";
import { TimerAwaits } from "./timer-awaits";
import { isLoop, judgeLoop } from "./turns";

const MAX_CALLER_DEPTH = 4;

export interface PollFacts {
  readonly loop?: LoopSyntax;
  /** Set where a turn of the loop in which every poll fails changes nothing: whether a turn has one poll or several. */
  readonly idle?: "one" | "several";
}

/** Says of a poll whether the program can get past it while it fails. */
export class PollLoops {
  private functions: Functions | null = null;
  private timerAwaits: TimerAwaits | null = null;
  private readonly verdicts = new Map<AnyNode, LoopSyntax>();

  constructor(
    private readonly tree: Tree,
    private readonly code: string,
    private readonly methodOf: (call: CallExpression) => string,
  ) {}

  /** What a poll's call site records. */
  describe(call: AnyNode): PollFacts {
    return { loop: this.around(call) };
  }

  /** One endless loop around the call is enough. Otherwise the outermost decides, since it may repeat the others. */
  around(call: AnyNode, depth = 0): LoopSyntax {
    this.functions ??= new Functions(this.tree);
    this.timerAwaits ??= new TimerAwaits(this.tree, this.code, this.functions);
    const { functions, timerAwaits, verdicts } = this;
    let verdict: LoopSyntax | null = null;
    let node = functions.parentOf(call);
    for (; node && !isFunction(node); node = functions.parentOf(node)) {
      if (!isLoop(node)) continue;
      verdict = verdicts.get(node) ?? judgeLoop(node, functions, timerAwaits, this.methodOf);
      verdicts.set(node, verdict);
      if (verdict === "endless" || verdict === "napping") return verdict;
    }
    // At the top level, a poll outside any loop is made once.
    if (!node) return verdict ?? "bounded";
    const callers =
      depth < MAX_CALLER_DEPTH ? functions.callsOf(node)?.map((caller) => this.around(caller, depth + 1)) : null;
    if (!callers) return verdict ?? "unknown";
    if (callers.every((caller) => caller === "endless")) return "endless";
    if (callers.every((caller) => caller === "endless" || caller === "napping")) return "napping";
    return verdict ?? (callers.includes("bounded") ? "bounded" : "unknown");
  }
}
