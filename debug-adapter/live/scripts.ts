import type { Program } from "../../runtime/compiler/program";
import type { Site } from "../../runtime/trace/events";
import type { Breakpoints, LineBreakpoint, Placement } from "../breakpoints";
import { Script } from "../source/script";
import { type Trigger, triggerOf } from "./triggers";

/** The program and its threads' modules, with the user's breakpoints in them. */
export class Scripts {
  private readonly byUrl = new Map<string, Script>();
  private readonly triggers = new Map<Script, Trigger[]>();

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

  forgetTriggers(): void {
    this.triggers.clear();
  }

  triggersIn(script: Script): Trigger[] {
    const triggers =
      this.triggers.get(script) ??
      this.breakpoints.lines
        .map((line) => attempt(line, script))
        .filter((result) => result !== null && "place" in result);
    this.triggers.set(script, triggers);
    return triggers;
  }

  place(breakpoint: LineBreakpoint): Placement {
    for (const script of this.byUrl.values()) {
      const result = attempt(breakpoint, script);
      if (result) return "place" in result ? { site: result.place.site } : result;
    }
    return { problem: "This file is no part of the program, or of a thread that has started.", pending: true };
  }

  breakableSites(path: string): Site[] {
    const places = [...this.byUrl.values()].map((script) => script.breakablePlaces(path)).find(Boolean) ?? [];
    return places.map(({ site }) => site);
  }
}

function attempt(breakpoint: LineBreakpoint, script: Script): Trigger | { problem: string } | null {
  try {
    return triggerOf(breakpoint, script);
  } catch (error) {
    return { problem: (error as Error).message };
  }
}
