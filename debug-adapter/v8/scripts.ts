import type { Program } from "../../runtime/compiler/program";
import type { Site } from "../../runtime/trace/events";
import type { Breakpoints, FunctionBreakpoint, LineBreakpoint, Placement } from "../breakpoints";
import { unknownFunction } from "../mpi/call-names";
import { compileExpression } from "./source/expressions";
import { Script } from "./source/script";
import { placeOf, type Trigger, triggerAt } from "./triggers";

/** The program and its threads' modules, with the user's breakpoints in them. */
export class Scripts {
  private readonly byUrl = new Map<string, Script>();
  private readonly triggers = new Map<Script, { specs: string; triggers: Trigger[] }>();

  constructor(
    private readonly breakpoints: Breakpoints,
    private readonly onLoad: () => void,
  ) {}

  of(program: Program): Script {
    const known = this.byUrl.get(program.url);
    if (known) return known;
    const script = new Script(program);
    this.byUrl.set(program.url, script);
    this.onLoad();
    return script;
  }

  /** Of the breakpoints that are valid. */
  triggersIn(script: Script): Trigger[] {
    const { lines, functions } = this.breakpoints;
    const [known, specs] = [this.triggers.get(script), JSON.stringify([lines, functions])];
    if (known?.specs === specs) return known.triggers;
    const results = [
      ...lines.map((line) => attempt(() => lineTriggers(line, script))),
      ...functions.map((each) => attempt(() => functionTriggers(each, script))),
    ];
    const triggers = results.flatMap((result) => (typeof result === "string" ? [] : result));
    this.triggers.set(script, { specs, triggers });
    return triggers;
  }

  place(breakpoint: LineBreakpoint): Placement {
    const found = attempt(() => this.all.flatMap((script) => lineTriggers(breakpoint, script)));
    if (typeof found === "string") return { problem: found };
    if (found.length > 0) return { site: found[0].place.site };
    return { problem: "This file is not part of the program, or of a thread that has started.", pending: true };
  }

  checkFunction(breakpoint: FunctionBreakpoint): string | null {
    const { name, call, condition } = breakpoint;
    const found = attempt(() => {
      if (condition?.trim()) compileExpression(condition, []);
      return this.all.flatMap((script) => functionTriggers(breakpoint, script));
    });
    if (typeof found === "string") return found;
    if (call || found.length > 0) return null;
    return unknownFunction(
      name,
      this.all.flatMap((script) => script.functionNames()),
    );
  }

  breakableSites(path: string): Site[] {
    const places = this.all.map((script) => script.breakablePlaces(path)).find(Boolean) ?? [];
    return places.map(({ site }) => site);
  }

  private get all(): Script[] {
    return [...this.byUrl.values()];
  }
}

function lineTriggers(breakpoint: LineBreakpoint, script: Script): Trigger[] {
  const place = placeOf(breakpoint, script);
  return place ? [triggerAt(place, breakpoint)] : [];
}

function functionTriggers(breakpoint: FunctionBreakpoint, script: Script): Trigger[] {
  return script.functionStarts(breakpoint.name).map((place) => triggerAt(place, breakpoint));
}

/** The triggers, or what is wrong. */
function attempt(make: () => Trigger[]): Trigger[] | string {
  try {
    return make();
  } catch (error) {
    return (error as Error).message;
  }
}
