import type { Span } from "../source/syntax";
import type { Resumption } from "./inspector";
import { isInUserCode, type Pause } from "./pause";

const COMMANDS = { over: "Debugger.stepOver", in: "Debugger.stepInto", out: "Debugger.stepOut" } as const;

/** One step of the user's. It may take several of V8's, which forgets its own at every halt. */
export class Step {
  private readonly depth: number;
  private readonly statement: Span | null;
  private readonly visited = new Set<number>();
  private interrupted = false;

  constructor(
    private readonly kind: keyof typeof COMMANDS,
    private readonly origin: Pause,
  ) {
    const place = origin.frames[0]?.place;
    this.depth = origin.frames.length;
    this.statement = place ? place.script.syntax.simpleStatementAt(place.script.offsetOf(place)) : null;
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
      return "Debugger.stepOut";
    }
    const { place } = pause.frames[0];
    const offset = place.script.offsetOf(place);
    const deeper = pause.frames.length - this.depth;
    if (this.interrupted && kind !== "in" && deeper >= (kind === "out" ? 0 : 1)) return "Debugger.stepOut";
    this.interrupted = false;

    // V8 stops several times in some statements. A place that comes again is another turn of a loop.
    const inStatement = deeper === 0 && statement !== null && offset >= statement.start && offset < statement.end;
    if (pause !== this.origin && (!inStatement || visited.has(offset))) return null;
    visited.add(offset);
    return COMMANDS[kind];
  }
}
