/** The key under which a public object keeps what only the library sees. */
export const STATE: unique symbol = Symbol("rankscope.state");
export const DESCRIBE: unique symbol = Symbol.for("rankscope.describe");
const INSPECT: unique symbol = Symbol.for("nodejs.util.inspect.custom");

export interface Description {
  summary: string;
  fields: Record<string, unknown>;
}

/** An object that says what it is when it is printed, or shown in a debugger. Doing so is no MPI call. */
export abstract class Described {
  /** @internal */
  abstract [DESCRIBE](): Description;

  /** One line that says what this is. */
  toString(): string {
    return this[DESCRIBE]().summary;
  }

  /** @internal */
  [INSPECT](): string {
    return this.toString();
  }
}

const SHOWN_ITEMS = 12;

/** "[0, 1, 2]", cut short where it is long. */
export function listed(items: readonly unknown[]): string {
  const rest = items.length > SHOWN_ITEMS ? `, … ${items.length - SHOWN_ITEMS} more` : "";
  return `[${items.slice(0, SHOWN_ITEMS).join(", ")}${rest}]`;
}

/** "1 byte", "8 bytes". */
export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}
