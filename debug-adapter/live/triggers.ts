// Turns the user's line breakpoints into V8's, each with a call of the agent as its condition.
import { type LineBreakpoint, parseHitCondition, passesHitTest, splitLogMessage } from "../breakpoints";
import type { Place, Script } from "../source/script";
import { compileExpression } from "../source/syntax";
import { AGENT } from "./agent";

export interface Trigger {
  place: Place;
  /** The source of the agent's Trigger; null where the place is only watched. */
  code: string | null;
}

/** Null if the script does not hold the breakpoint's file. Throws an Error that tells the user what is wrong. */
export function triggerOf(breakpoint: LineBreakpoint, script: Script): Trigger | null {
  const { id, path, line, column = 0, condition, hitCondition, logMessage } = breakpoint;
  const places = script.breakablePlaces(path);
  if (!places) return null;
  const onLine = places.filter(({ site }) => site.line === line);
  const place =
    onLine.find(({ site }) => site.column >= column) ?? onLine.at(-1) ?? places.find(({ site }) => site.line > line);
  if (!place) throw new Error("No statement runs at or after this line.");

  const thunk = (expression: string): string => {
    const bindings = script.syntax.bindingsAt(script.offsetOf(place), place.site.file);
    try {
      return `() => ${compileExpression(expression, bindings)}`;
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

/** V8 allows one breakpoint at a place, so that all triggers there share it. By the place's key. */
export function conditionsOf(triggers: readonly Trigger[]): Map<string, { place: Place; condition: string }> {
  return new Map(
    triggers.map(({ place }) => {
      const codes = triggers.flatMap((other) => (other.place.key === place.key ? (other.code ?? []) : []));
      return [place.key, { place, condition: `${AGENT}.pass(${JSON.stringify(place.key)}, [${codes.join(", ")}])` }];
    }),
  );
}
