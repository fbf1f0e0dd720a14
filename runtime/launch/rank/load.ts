import { runInThisContext } from "node:vm";
import type { Linker, LoadedProgram, PollLoop, Program } from "../../compiler/program";
import type { Site } from "../../trace/events";
import { linkImports } from "./imports";
import { Stacks } from "./stacks";

const NOTHING: readonly never[] = [];

/** The index of the call that was last announced on this thread, or -1 once it has been used. */
let announced = -1;

function at<T>(call: number, lastArgument: T): T {
  announced = call;
  return lastArgument;
}

function mark(call: number): readonly never[] {
  announced = call;
  return NOTHING;
}

export function loadProgram(program: Program): LoadedProgram {
  const link: (linker: Linker) => () => Promise<unknown> = runInThisContext(program.code, { filename: program.url });
  const stacks = new Stacks(program);
  const sites = program.calls.map((call) => stacks.intern(call));
  // Property keys are internalised, so that comparing one with a literal compares pointers.
  const methods = program.calls.map(({ method }) => Object.keys({ [method]: 0 })[0]);
  const loops = new Map(sites.map((site, index) => [site, program.calls[index].loop]));

  const site = (method: string): Site | null => {
    const call = announced;
    announced = -1;
    return call >= 0 && methods[call] === method ? sites[call] : stacks.caller(site);
  };
  return {
    async run(api: object): Promise<unknown> {
      announced = -1;
      Error.prepareStackTrace = stacks.format;
      return link({ at, mark, ...linkImports(program.entry, api) })();
    },
    site,
    frames: (error) => stacks.frames(error),
    pollLoop(pollSite: Site): PollLoop {
      const loop = loops.get(pollSite) ?? "unknown";
      if (loop !== "napping") return loop;
      return process.getActiveResourcesInfo().length === 0 ? "endless" : "bounded";
    },
  };
}
