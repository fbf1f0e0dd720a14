// What a program's text shows to be outside the search's control.
import type { Program } from "../compiler/program";

const CLOCK = /\b(wtime|hrtime|uptime|Date|performance\.now)\b/;
const SEEDED_RANDOM = /\bMath\.random\b/;
const OTHER_RANDOM = /\b(random(Int|Bytes|UUID|FillSync)|getRandomValues)\b/;
const SHARED_MEMORY = /\b(SharedArrayBuffer|allocateShared)\b/;

/** For each source of values: whether they may decide what the program does. */
export interface Steering {
  clock: boolean;
  seededRandom: boolean;
  otherRandom: boolean;
}

/** `sources` has the text of the threads' modules too, which are only searched for the names. */
export async function steeringOf(program: Program, sources: Readonly<Record<string, string>>): Promise<Steering> {
  const threads = Object.entries(sources).flatMap(([file, text]) => (file in program.sources ? [] : text));
  const by = async (source: RegExp): Promise<boolean> => {
    if (threads.some((text) => source.test(text))) return true;
    return source.test(program.code) && (await import("./steering")).steers(program.code, source);
  };
  return { clock: await by(CLOCK), seededRandom: await by(SEEDED_RANDOM), otherRandom: await by(OTHER_RANDOM) };
}

/** Whether lanes may reach each other through memory, outside MPI. */
export function sharesMemory({ code, calls }: Program): boolean {
  const startsThreads = calls.some(({ method }) => method === "startThread");
  return SHARED_MEMORY.test(code) && (startsThreads || /\ballocateShared\b/.test(code));
}
