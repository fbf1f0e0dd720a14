import { CHANGING, isSame, type Level, levelOf, STEADY, type Value } from "./values";

/** Stands for every element of every collection. */
export const ELEMENTS = "[]";

/** The variables ("x") and properties (".x") that a loop writes. What is known of one only ever gets less. */
export class Variables {
  /** Set whenever a write changes what is known. */
  changed = false;
  private readonly values = new Map<string, Value>();
  /** Those that start afresh on each turn, and so carry nothing from one to the next. */
  private readonly fresh = new Set<string>();
  /** What the others are set to. */
  private readonly carried = new Map<string, Value>();

  get(name: string): Value {
    return this.values.get(name) ?? STEADY;
  }

  /** Also for a variable that every turn sets to a constant. */
  declare(name: string, value: Value | null): void {
    this.fresh.add(name);
    if (value !== null) this.join(name, value, STEADY);
  }

  /** `settles`: writing the value again and again leads nowhere new. `guard` is what decides whether it is written. */
  write(name: string, value: Value, settles: boolean, guard: Level): void {
    if (this.fresh.has(name)) {
      this.join(name, value, guard);
      return;
    }
    const steady = settles && isSame(this.carried.get(name) ?? value, value);
    this.carried.set(name, value);
    this.join(name, steady ? levelOf(value, guard) : CHANGING, guard);
  }

  private join(name: string, value: Value, guard: Level): void {
    const earlier = this.values.get(name);
    const isOneValue = typeof value !== "number" && isSame(earlier ?? value, value);
    const joined = isOneValue ? value : levelOf(earlier ?? STEADY, value, guard);
    this.changed ||= earlier === undefined || !isSame(earlier, joined);
    this.values.set(name, joined);
  }
}
