import { runInThisContext } from "node:vm";
import { CallChains } from "../../compiler/call-chains";
import type { Linker, LoadedProgram, LoopSyntax, PollLoop, Program } from "../../compiler/program";
import { PromiseWatch } from "../../compiler/promises";
import type { Site } from "../../trace/events";
import { linkImports } from "./imports";
import { Stacks } from "./stacks";

export function loadProgram(program: Program): LoadedProgram {
  const link: (linker: Linker) => () => Promise<unknown> = runInThisContext(program.code, { filename: program.url });
  const chains = new CallChains(program.calls);
  const stacks = new Stacks(program, chains);
  const polls = program.calls.filter(({ loop }) => loop !== undefined);
  const loopsByPlace = new Map(polls.map((call) => [chains.intern(call), call.loop]));
  const hasSleepingPolls = polls.some(({ loop }) => loop === "sleeping");
  const loops = new Map<Site, LoopSyntax>();
  let promises = new PromiseWatch(program.promises);
  let earlierResources: string[] = [];

  // The name differs where no announced call leads straight here, as with a getter or a bound method.
  const site = (method: string): Site | null => chains.take(method) ?? stacks.site(site);
  return {
    calls: program.calls,
    async run(api: object): Promise<unknown> {
      chains.current = chains.none;
      promises = new PromiseWatch(program.promises);
      if (hasSleepingPolls) earlierResources = process.getActiveResourcesInfo();
      Error.prepareStackTrace = stacks.format;
      // To a debugger, a promise that is returned and not awaited looks as if its rejection were handled.
      return await link({ chains, promises, ...linkImports(program.entry, api) })();
    },
    site,
    frames: (error) => stacks.frames(error),
    directCaller: (callee) => stacks.site(callee, true),
    unsettled: () => promises.unsettled(),
    classWith: (method) => program.classMethods.find(([name]) => name === method)?.[1],
    pollLoop(pollSite: Site): PollLoop {
      let loop = loops.get(pollSite);
      if (loop === undefined) {
        loop = loopsByPlace.get(chains.intern(pollSite)) ?? "unknown";
        loops.set(pollSite, loop);
      }
      if (loop !== "sleeping") return loop;
      return hasOtherWork(earlierResources) ? "bounded" : "endless";
    },
  };
}

/** Whether the thread waits for more timers, files or sockets, of any kind, than it did before the program started. */
function hasOtherWork(earlier: readonly string[]): boolean {
  const now = process.getActiveResourcesInfo();
  const count = (kinds: readonly string[], kind: string): number => kinds.filter((each) => each === kind).length;
  return now.some((kind) => count(now, kind) > count(earlier, kind));
}
