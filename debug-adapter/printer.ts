import { formatFinding } from "../runtime/analysis/format-finding";
import type { Output } from "../runtime/analysis/model/types";
import type { Finding } from "../runtime/analysis/report";
import { formatLane } from "../runtime/analysis/text";
import type { Lane } from "../runtime/trace/lane";
import type { Client } from "./client";

/** A logpoint's message, and where in its lane's run it was logged. */
export interface Logged {
  id: number;
  /** The number of MPI calls that the lane had made, and how often it had passed the logpoint since the last. */
  calls: number;
  pass: number;
  text: string;
}

/** One stream of one lane. */
interface Stream {
  /** Hashes of the whole lines that the user has seen, and the unfinished line after them. */
  shown: number[];
  shownRest: string;
  /** The same for the current run: how many lines it has printed, and what it has printed since. */
  lines: number;
  rest: string;
}

type Console = Pick<Client, "print" | "say">;

/** Shows the user each thing once, however often a replay repeats it. */
export class Printer {
  private readonly streams = new Map<string, Stream>();
  private readonly lastLogged = new Map<string, Logged>();
  private readonly shownFindings = new Set<string>();
  private hasDiverged = false;

  constructor(private readonly client: Console) {}

  beginRun(): void {
    for (const stream of this.streams.values()) [stream.lines, stream.rest] = [0, ""];
    this.hasDiverged = false;
  }

  /** A replay's line is printed only if it is new or differs from the earlier one, and then whole. */
  output({ lane, stream: name, text }: Pick<Output, "lane" | "stream" | "text">): void {
    const stream = this.streams.get(`${lane}:${name}`) ?? { shown: [], shownRest: "", lines: 0, rest: "" };
    this.streams.set(`${lane}:${name}`, stream);
    for (const piece of text.match(/[^\n]*\n|[^\n]+/g) ?? []) {
      const { fresh, differs } = advance(stream, piece);
      if (differs) this.diverged(`${formatLane(lane)} prints something else than before`);
      if (fresh !== "") this.client.print(lane, name, fresh);
    }
  }

  /** Says so once in each run. */
  diverged(how: string): void {
    if (this.hasDiverged) return;
    this.hasDiverged = true;
    const causes = "A value that was set by hand, or that came from a file or an unrecorded clock, can cause this.";
    this.client.say(`The replay diverged: ${how}. ${causes}`, "important");
  }

  log(lane: Lane, logged: Logged): void {
    const last = this.lastLogged.get(`${lane}:${logged.id}`);
    if (last && (logged.calls - last.calls || logged.pass - last.pass) <= 0) return;
    this.lastLogged.set(`${lane}:${logged.id}`, logged);
    this.client.print(lane, "console", `${logged.text}\n`);
  }

  findings(findings: readonly Finding[], sources: Readonly<Record<string, string>>): void {
    // A finding's wording and its further sites may change as the run goes on.
    const keyOf = ({ rule, sites: [first] }: Finding): string => `${rule}:${first?.line}:${first?.file}`;
    for (const finding of findings.filter((each) => !this.shownFindings.has(keyOf(each)))) {
      this.client.say(formatFinding(finding, { sources }), finding.severity === "error" ? "stderr" : "console");
      this.shownFindings.add(keyOf(finding));
    }
  }
}

/** Adds a piece of one line to the current run's output, and returns the text that the user has not seen. */
function advance(stream: Stream, piece: string): { fresh: string; differs: boolean } {
  const { shown, shownRest, lines: index, rest } = stream;
  const line = rest + piece;
  const isWhole = piece.endsWith("\n");
  [stream.lines, stream.rest] = isWhole ? [index + 1, ""] : [index, line];
  if (index < shown.length) {
    if (!isWhole || shown[index] === hashOf(line)) return { fresh: "", differs: false };
    shown[index] = hashOf(line);
    return { fresh: line, differs: true };
  }
  // Comparing lengths first keeps a long line that is printed in small pieces cheap.
  const continues = rest.length === shownRest.length;
  if (!continues && shownRest.startsWith(line)) return { fresh: "", differs: false };
  const differs = !continues && !line.startsWith(shownRest);
  if (isWhole) shown.push(hashOf(line));
  stream.shownRest = stream.rest;
  return { fresh: continues ? piece : differs ? line : line.slice(shownRest.length), differs };
}

/** FNV-1a. */
function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return hash;
}
