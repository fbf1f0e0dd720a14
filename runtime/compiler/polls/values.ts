// What can be said of a value from one turn of a loop to the next, while every poll fails.

/** The same on every turn. */
export const STEADY = 0;
/** It comes from code that cannot be analysed. */
export const OPAQUE = 1;
/** It may change: a counter or a clock. */
export const CHANGING = 2;
export type Level = typeof STEADY | typeof OPAQUE | typeof CHANGING;

/** What testSome gives when it fails. */
export const EMPTY_LIST: readonly never[] = [];

export type Value = Level | { readonly known: unknown };

export function levelOf(...values: readonly Value[]): Level {
  return Math.max(STEADY, ...values.map((value) => (typeof value === "number" ? value : STEADY))) as Level;
}

/** Undefined where it is not known. */
export function truthOf(value: Value): boolean | undefined {
  return typeof value === "number" ? undefined : Boolean(value.known);
}

export function isSame(a: Value, b: Value): boolean {
  return typeof a === "number" || typeof b === "number" ? a === b : a.known === b.known;
}

type Operator = (a: number, b: number) => unknown;

const nullish = (value: unknown): unknown => value ?? null;
const OPERATORS: Readonly<Record<string, Operator>> = {
  "===": (a, b) => a === b,
  "!==": (a, b) => a !== b,
  "==": (a, b) => nullish(a) === nullish(b),
  "!=": (a, b) => nullish(a) !== nullish(b),
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  ">": (a, b) => a > b,
  ">=": (a, b) => a >= b,
};

export function combine(operator: string, a: Value, b: Value): Value {
  if (typeof a === "number" || typeof b === "number" || !(operator in OPERATORS)) return levelOf(a, b);
  return { known: OPERATORS[operator](a.known as number, b.known as number) };
}
