// A bundle's side of cached-start.ts. Both functions also work in a bundle that was started otherwise.
import { setUsualBudget } from "./optimizer";

export interface Starter {
  /** A script from bytecode cannot import by itself. */
  import(url: string): Promise<unknown>;
  covers(work: string): boolean;
  save(work: readonly string[]): void;
}

declare const starter: Starter | undefined;

export function importModule(url: string): Promise<unknown> {
  return typeof starter === "object" ? starter.import(url) : import(url);
}

/** Bytecode holds the functions that have run. It is saved anew when the bundle has done a new kind of work. */
export function keepBytecode(work: readonly string[]): void {
  if (typeof starter !== "object" || work.every(starter.covers)) return;
  setUsualBudget();
  starter.save(work);
}
