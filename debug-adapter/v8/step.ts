import type { Resumption } from "./inspector";
import { isInUserCode, type Pause } from "./pause";
import type { Place } from "./source/script";
import type { Span } from "./source/syntax";

const COMMANDS = { over: "Debugger.stepOver", in: "Debugger.stepInto", out: "Debugger.stepOut" } as const;

/** One step of the user's. It may take several of V8's, which forgets its own at every halt. */
export class Step {
  private readonly depth: number;
  private readonly statement: Span | null;
  private readonly visited = new Set<number>();
  private interrupted = false;

  /** With `targetId`, a step in enters only that call of the statement. */
  constructor(
    private readonly kind: keyof typeof COMMANDS,
    private readonly origin: Pause,
    private readonly targetId?: number,
  ) {
    const place = origin.frames[0]?.place;
    this.depth = origin.frames.length;
    const syntax = place?.script.syntax;
    if (!place) this.statement = null;
    else this.statement = targetId === undefined ? syntax.simpleStatementAt(place.offset) : syntax.headAt(place.offset);
  }

  /** What to tell V8 at this pause, or null when the step is over. */
  next(pause: Pause): Resumption | null {
    const { kind, statement, visited } = this;
    if (pause.cause.kind === "glue") {
      return kind === "in" || pause.frames.length === 0 ? "Debugger.stepInto" : "Debugger.stepOut";
    }
    if (!isInUserCode(pause)) {
      this.interrupted = true;
      visited.clear();
      // A throw goes on to its handler, where V8 stops as it would have without this pause.
      return pause.cause.kind === "exception" && pause.cause.by !== "library" ? COMMANDS[kind] : "Debugger.stepOut";
    }
    const { offset } = pause.frames[0].place;
    const deeper = pause.frames.length - this.depth;
    const isAstray = this.interrupted || (pause.cause.kind === "trigger" && pause !== this.origin && deeper > 0);
    if (isAstray && kind !== "in" && deeper >= (kind === "out" ? 0 : 1)) return "Debugger.stepOut";
    if (this.targetId !== undefined && deeper > 0) {
      const caller = pause.frames[deeper].place;
      return caller.script.syntax.callAt(caller.offset)?.end === this.targetId ? null : "Debugger.stepOut";
    }
    this.interrupted = false;

    // V8 stops several times in some statements. A place that comes again is another turn of a loop.
    const inStatement = deeper === 0 && statement !== null && offset >= statement.start && offset < statement.end;
    if (pause !== this.origin && (!inStatement || visited.has(offset))) return null;
    visited.add(offset);
    return COMMANDS[kind];
  }
}

/**
 * Works around two faults of V8. It loses a step when a function returns through a `finally` block, and it ends the
 * process on a step out of an async generator. `ends` are the places where the step must be caught instead.
 */
export function safeResumption({ frames, cause }: Pause, command: Resumption): { command: Resumption; ends: Place[] } {
  if (command === "Debugger.resume") return { command, ends: [] };
  const ends: Place[] = [];
  let safe: Resumption = command;
  // The second frame matters when the step returns into the end of its `finally` block.
  for (const [index, { place, frame }] of frames.slice(0, 2).entries()) {
    const { script, offset } = place;
    const isTop = index === 0 && cause.kind !== "halt" && cause.kind !== "runtime";
    const leaves = isTop && (command === "Debugger.stepOut" || frame.returnValue !== undefined);
    const isFatal = leaves && script.syntax.isInAsyncGenerator(offset);
    if (isFatal) safe = "Debugger.resume";
    if (!isFatal && !script.syntax.returnsThroughFinally(offset)) continue;
    const caller = frames[index + 1]?.place;
    const mayLeave = leaves || script.syntax.mayReturnFrom(offset);
    if (caller) ends.push(...script.placesAround(caller));
    else if (mayLeave && script.syntax.isInAsyncFunction(offset)) ends.push(...script.placesThatAwait(place));
  }
  return { command: safe, ends };
}
