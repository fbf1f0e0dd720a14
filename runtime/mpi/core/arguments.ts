// Checks of plain arguments. Every message says what was passed and what is allowed.
import { ANY_SOURCE, ANY_TAG, PROC_NULL, ROOT, UNDEFINED } from "../constants";
import { counted, Described } from "./described";
import { type ErrorClass, type MPIError, mpiError } from "./errors";

export const MAX_INT = 2 ** 31 - 1;
const CONSTANT_NAMES = new Map(
  Object.entries({ ANY_SOURCE, ANY_TAG, PROC_NULL, ROOT, UNDEFINED }).map(([name, value]) => [value, `MPI.${name}`]),
);

/** A value as a message names it. */
export function show(value: unknown): string {
  switch (typeof value) {
    case "number":
      return CONSTANT_NAMES.get(value) ?? String(value);
    case "bigint":
      return `the bigint ${value}n`;
    case "string":
      return `the string ${JSON.stringify(value.length > 24 ? `${value.slice(0, 24)}…` : value)}`;
    case "symbol":
      return value.description ?? "a symbol";
    case "function":
      return "a function";
    case "object":
      return value === null ? "null" : showObject(value);
    default:
      return String(value);
  }
}

function showObject(value: object): string {
  if (value instanceof Described) return `"${value}"`;
  if (Array.isArray(value)) return `a plain array of ${counted(value.length, "element")}`;
  const name = value.constructor?.name;
  if (!name || name === "Object") return "a plain object";
  return `${/^[AEIO]/.test(name) ? "an" : "a"} ${name}`;
}

/** "`name` is `value`, but `expectation`". */
export function badArgument(
  errorClass: ErrorClass,
  name: string,
  value: unknown,
  expectation: string,
  help?: string,
): MPIError {
  return mpiError(errorClass, `${name} is ${show(value)}, but ${expectation}`, { help: help ?? valueHelp(value) });
}

function valueHelp(value: unknown): string | undefined {
  if (value === undefined) return "look for an argument that is missing, or a name that is misspelt.";
  if (typeof value !== "number" || Number.isInteger(value) || !Number.isFinite(value)) return undefined;
  return "`/` does not round in TypeScript; use Math.floor(a / b).";
}

export function isWithin(value: unknown, min: number, max: number): value is number {
  return Number.isInteger(value) && (value as number) >= min && (value as number) <= max;
}

/** The whole numbers that an argument may be, and the class of the error where it is not. */
export interface Domain {
  readonly errorClass: ErrorClass;
  readonly min: number;
  readonly max: number;
}

export const COUNT: Domain = { errorClass: "MPI_ERR_COUNT", min: 0, max: Number.MAX_SAFE_INTEGER };
export const WHOLE: Domain = { errorClass: "MPI_ERR_ARG", min: Number.MIN_SAFE_INTEGER, max: Number.MAX_SAFE_INTEGER };

export function between(min: number, max = Number.MAX_SAFE_INTEGER, errorClass: ErrorClass = "MPI_ERR_ARG"): Domain {
  return { errorClass, min, max };
}

function outside(value: unknown, name: string, { errorClass, min, max }: Domain): MPIError {
  if (max < min) return badArgument(errorClass, name, value, "there is none to choose from");
  let range = ` from ${min} to ${max}`;
  if (max === Number.MAX_SAFE_INTEGER) range = min === Number.MIN_SAFE_INTEGER ? "" : `, ${min} or more`;
  return badArgument(errorClass, name, value, `it must be a whole number${range}`);
}

export function integer(value: unknown, name: string, domain: Domain): number {
  if (!isWithin(value, domain.min, domain.max)) throw outside(value, name, domain);
  // Turns -0 into 0.
  return value + 0;
}

/** The number of entries that a list must have, and what each stands for. */
export type Length = readonly [entries: number, onePer: string];

/** A typed array serves as a list too. The result is a copy. */
export function list(value: unknown, name: string, length?: Length, errorClass: ErrorClass = "MPI_ERR_ARG"): unknown[] {
  if (!Array.isArray(value) && !(ArrayBuffer.isView(value) && "length" in value)) {
    throw badArgument(errorClass, name, value, "it must be an array");
  }
  const items = Array.from(value as ArrayLike<unknown>);
  if (length && items.length !== length[0]) {
    const has = counted(items.length, "entry", "entries");
    throw mpiError(errorClass, `${name} has ${has}, but it must have ${length[0]}: one per ${length[1]}`);
  }
  return items;
}

export function integers(value: unknown, name: string, domain: Domain, length?: Length): number[] {
  return list(value, name, length, domain.errorClass === "MPI_ERR_RANK" ? undefined : domain.errorClass).map(
    (item, i) => {
      if (!isWithin(item, domain.min, domain.max)) throw outside(item, `${name}[${i}]`, domain);
      return item + 0;
    },
  );
}

/** C's 0 and 1 pass too. */
export function flag(value: unknown, name: string): boolean {
  if (typeof value === "boolean" || value === 0 || value === 1) return Boolean(value);
  throw badArgument("MPI_ERR_ARG", name, value, "it must be true or false");
}

export function flags(value: unknown, name: string, length: Length): boolean[] {
  return list(value, name, length).map((item, i) => flag(item, `${name}[${i}]`));
}

export function text(value: unknown, name: string): string {
  if (typeof value !== "string") throw badArgument("MPI_ERR_ARG", name, value, "it must be a string");
  return value;
}

export function callable(value: unknown, name: string): void {
  if (typeof value !== "function") throw badArgument("MPI_ERR_ARG", name, value, "it must be a function");
}

export function oneOf<T extends string>(value: unknown, name: string, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  throw badArgument("MPI_ERR_ARG", name, value, `it must be ${choices.map((choice) => `"${choice}"`).join(" or ")}`);
}
