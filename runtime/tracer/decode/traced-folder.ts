// Opens the folder that a batch job with the tracer has written, or is still writing.
import { readdirSync } from "node:fs";
import { languageOf } from "../../support/languages";
import type { Site } from "../../trace/events";
import { DEFAULT_SETTINGS, MAX_TRACED_RANKS, type TraceHeader } from "../../trace/header";
import { TraceError } from "../../trace/records";
import type { RankSource } from "../../trace-files/merge/rank-events";
import { SourceLines } from "./source-lines";
import { TracedRank } from "./traced-rank";

export const CALLS_FILE = /^rank-(\d+)\.calls$/;

export function isTracedFolder(folder: string): boolean {
  return readdirSync(folder).some((name) => CALLS_FILE.test(name));
}

/** The ranks' events as they are now. Throws a TraceError. */
export function openTracedFolder(folder: string): RankSource[] {
  const names = readdirSync(folder);
  const header = headerOf(folder, names.filter((name) => CALLS_FILE.test(name)).length);
  const lines = new SourceLines({});
  const supervised = names.includes("rank-0.output");
  return Array.from({ length: header.settings.ranks }, (_, rank) => {
    const source = new TracedRank(folder, rank, header, lines, supervised);
    source.refresh();
    if (!source.calls.origin) throw incomplete(rank);
    return source;
  });
}

function incomplete(rank: number): TraceError {
  return new TraceError(`the folder does not hold a whole job's traces: rank-${rank}.calls is missing or damaged`);
}

/** From rank 0's first calls. Files of an earlier, larger job may still lie in the folder. */
function headerOf(folder: string, files: number): TraceHeader {
  const settings = { ...DEFAULT_SETTINGS, ranks: files };
  const draft = { program: folder, digest: "", engine: "mpi", settings, startedAtMs: 0, sources: {} };
  const first = new TracedRank(folder, 0, draft, new SourceLines({}), true);
  first.refresh();
  const { origin } = first.calls;
  if (!origin) throw incomplete(0);
  let site: Site | null = null;
  for (let event = first.peek(); event && !(site && first.decoder.world); event = first.peek()) {
    if (event.kind === "enter") site ??= event.site;
    first.skip();
  }
  const ranks = first.decoder.world?.size ?? files;
  if (!(ranks >= 1 && ranks <= MAX_TRACED_RANKS)) throw incomplete(0);
  const program = (site?.callers?.at(-1) ?? site)?.file ?? folder;
  const language = languageOf(program);
  return {
    ...draft,
    program,
    language: language && language !== "typescript" ? language : "c",
    settings: { ...settings, ranks },
    startedAtMs: origin.seconds * 1000 + Math.floor(origin.nanoseconds / 1e6),
  };
}
