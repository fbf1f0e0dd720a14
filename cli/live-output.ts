import { isatty } from "node:tty";
import type { EventOf, TraceEvent } from "../runtime/trace/events";
import { type Lane, rankOf } from "../runtime/trace/lane";
import { colorsFor } from "./terminal";

type StreamName = EventOf<"output">["stream"];

/** On a terminal, a line that stays unfinished this long is shown as it is: it may be a prompt. */
const PROMPT_DELAY_MS = 100;
const MAX_HELD_CHARACTERS = 1 << 16;
const HUES = ["cyan", "yellow", "green", "magenta", "blue"] as const;

interface Unfinished {
  lane: Lane;
  stream: StreamName;
  text: string;
}

/** Prints the ranks' output as it comes, in whole lines, each behind its rank: `[3] text`. */
export class LiveOutput {
  private readonly colors = { stdout: colorsFor(process.stdout), stderr: colorsFor(process.stderr) };
  private readonly unfinished = new Map<string, Unfinished>();
  /** The line that is on the screen without its end. */
  private open: Unfinished | null = null;
  private batch = "";
  private batchStream: StreamName = "stdout";
  private promptTimer: NodeJS.Timeout | undefined;

  apply(event: TraceEvent): void {
    if (event.kind === "output") this.print(event);
    // The terminal has echoed the answer to a prompt, with its line end.
    else if (event.kind === "input" && isatty(0)) this.open = null;
  }

  private print({ lane, stream, text }: EventOf<"output">): void {
    const key = `${lane} ${stream}`;
    const line = this.unfinished.get(key) ?? { lane, stream, text: "" };
    this.unfinished.set(key, line);
    const pieces = text.split("\n");
    for (const [index, piece] of pieces.entries()) {
      line.text += piece;
      if (index < pieces.length - 1) this.show(line, true);
    }
    if (line.text.length > MAX_HELD_CHARACTERS) this.show(line, false);
    if (line.text !== "" && process[stream].isTTY) {
      this.promptTimer ??= setTimeout(() => this.showUnfinished(), PROMPT_DELAY_MS);
    }
  }

  end(): void {
    this.showUnfinished();
    if (this.open) this.write(this.open.stream, "\n");
    this.open = null;
    this.flush();
  }

  private showUnfinished(): void {
    clearTimeout(this.promptTimer);
    this.promptTimer = undefined;
    for (const line of this.unfinished.values()) if (line.text !== "") this.show(line, false);
  }

  private show(line: Unfinished, ended: boolean): void {
    const { open } = this;
    if (open && open !== line) this.write(open.stream, "\n");
    const rank = rankOf(line.lane);
    const prefix = open === line ? "" : `${this.colors[line.stream][HUES[rank % HUES.length]](`[${rank}]`)} `;
    this.write(line.stream, `${prefix}${line.text}${ended ? "\n" : ""}`);
    this.open = ended ? null : line;
    line.text = "";
  }

  /** One write for all that arrives together. */
  private write(stream: StreamName, text: string): void {
    if (stream !== this.batchStream || this.batch.length > MAX_HELD_CHARACTERS) this.flush();
    if (this.batch === "") queueMicrotask(() => this.flush());
    this.batchStream = stream;
    this.batch += text;
  }

  private flush(): void {
    if (this.batch !== "") process[this.batchStream].write(this.batch);
    this.batch = "";
  }
}
