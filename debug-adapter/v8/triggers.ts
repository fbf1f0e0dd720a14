// Turns the user's breakpoints into V8's, each with a call of the agent as its condition.
import {
  type Conditions,
  type LineBreakpoint,
  parseHitCondition,
  passesHitTest,
  splitLogMessage,
} from "../breakpoints";
import { AGENT } from "./agent";
import { compileExpression } from "./source/expressions";
import type { Place, Script } from "./source/script";

export interface Trigger {
  place: Place;
  /** The source of the agent's Trigger; null where the place is only watched. */
  code: string | null;
  /** The agent needs the variables here, to find a waypoint by their values. */
  readsVariables?: boolean;
}

/** Null if the script does not hold the breakpoint's file. Throws an Error that tells the user what is wrong. */
export function placeOf({ path, line, column = 0 }: LineBreakpoint, script: Script): Place | null {
  const places = script.breakablePlaces(path);
  if (!places) return null;
  const onLine = places.filter(({ site }) => site.line === line);
  const place =
    onLine.find(({ site }) => site.column >= column) ?? onLine.at(-1) ?? places.find(({ site }) => site.line > line);
  if (!place) throw new Error("No statement runs at or after this line.");
  return place;
}

/** Throws an Error that tells the user what is wrong. */
export function triggerAt(place: Place, breakpoint: Conditions & { id: number; logMessage?: string }): Trigger {
  const { id, condition, hitCondition, logMessage } = breakpoint;
  const thunk = (expression: string): string => {
    try {
      return `() => ${compileExpression(expression, place.script.bindingsAt(place))}`;
    } catch (error) {
      throw new Error(`Cannot read "${expression}": ${(error as Error).message}.`);
    }
  };
  const fields = [`id: ${id}`];
  if (condition?.trim()) fields.push(`condition: ${thunk(condition)}`);
  const hitTest = parseHitCondition(hitCondition);
  if (hitTest) fields.push(`count: (hits) => (${passesHitTest})(${JSON.stringify(hitTest)}, hits)`);
  if (logMessage) {
    const parts = splitLogMessage(logMessage).map((part, index) => (index % 2 ? thunk(part) : JSON.stringify(part)));
    fields.push(`log: [${parts.join(", ")}]`);
  }
  return { place, code: `{ ${fields.join(", ")} }` };
}

/** The source of the argument of the agent's `fingerprint`. */
export function variablesAt(place: Place): string {
  const listed = place.script.bindingsAt(place).filter(({ group }) => group !== null);
  return `[${listed.map(({ compiled }) => `() => ${compiled}`).join(", ")}]`;
}

/** V8 allows one breakpoint at a place, so all triggers there share it. By the place's key. */
export function conditionsOf(triggers: readonly Trigger[]): Map<string, { place: Place; condition: string }> {
  return new Map(
    triggers.map(({ place }) => {
      const here = triggers.filter((other) => other.place.key === place.key);
      const args = [JSON.stringify(place.key), `[${here.flatMap(({ code }) => code ?? []).join(", ")}]`];
      if (here.some(({ readsVariables }) => readsVariables)) args.push(variablesAt(place));
      return [place.key, { place, condition: `${AGENT}.pass(${args.join(", ")})` }];
    }),
  );
}
