import type { GdbPause, UserFrame } from "./inferior";

export const CONTINUE = "-exec-continue";

/** Runs until `frame` is the innermost. */
export function returnTo({ thread }: GdbPause, frame: UserFrame | undefined): string {
  return frame && frame.level > 0 ? `-exec-finish --thread ${thread} --frame ${frame.level - 1}` : CONTINUE;
}

/** One step of the user's. It may take several of gdb's, which forgets its own at every interruption. */
export class GdbStep {
  constructor(
    private readonly kind: "over" | "in" | "out",
    private readonly origin: GdbPause,
  ) {}

  /** What to tell gdb at this pause, or null when the step is over. */
  next(pause: GdbPause): string | null {
    const { kind, origin } = this;
    const [from] = origin.frames;
    if (!from) return CONTINUE;
    const maxDepth = { in: Number.POSITIVE_INFINITY, over: from.depth, out: from.depth - 1 }[kind];
    const frame = pause.frames.find(({ depth }) => depth <= maxDepth);
    if (frame?.level !== 0) return returnTo(pause, frame);
    const isOnLine =
      frame.depth === from.depth && frame.site.line === from.site.line && frame.site.file === from.site.file;
    if (pause !== origin && (!isOnLine || pause.event.reason === "end-stepping-range")) return null;
    return `-exec-${kind === "in" ? "step" : "next"} --thread ${pause.thread}`;
  }
}
