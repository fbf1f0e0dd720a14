// The part of the agent that looks at values. It is sent as source text: it must use nothing outside itself.
import type { ArrayData, Purpose } from "../debuggee";

export interface Description {
  text: string;
  type: string;
  /** Set for arrays. */
  length?: number;
  holdsNumbers?: boolean;
  digest?: string;
  expandable: boolean;
  /** Its children are not its properties, so no expression reaches them. */
  opaque: boolean;
  /** The getters that the program has given it, inherited ones too. */
  getters: string[];
}

interface ValueTools {
  brief(value: unknown, maxArrayLength: number): string;
  describe(value: unknown, purpose: Purpose): Description;
  /** An object whose own properties are the value's children. */
  children(value: object, start: number, count: number): object;
  members(value: object): string[];
  numbers(value: unknown, start: number, count: number): ArrayData;
  /** The primitive values among these variables, as text. */
  fingerprint(variables: (() => unknown)[]): string;
  consoleFor(write: (text: string) => void): Console;
}

export function valueTools(): ValueTools {
  const DESCRIBE = Symbol.for("rankscope.describe");
  const MAX_ENTRIES = 1000;
  const MAX_TEXT = 400;
  type Described = { [DESCRIBE]?(): { summary: string; fields: Record<string, unknown> } };

  const load = process.getBuiltinModule ?? ((name: string) => process.mainModule?.require(name));
  const inspect = (value: unknown, options: object): string => load("node:util").inspect(value, options);
  const digestOf = (value: unknown): string => {
    const whole = { depth: null, maxArrayLength: null, maxStringLength: null };
    const contents = ArrayBuffer.isView(value) ? (value as Uint8Array) : inspect(value, whole);
    return load("node:crypto").createHash("sha256").update(contents).digest("hex");
  };
  const brief = (value: unknown, maxArrayLength: number): string =>
    inspect(value, { depth: 1, maxArrayLength, breakLength: Number.POSITIVE_INFINITY, compact: true });
  const described = (value: unknown): ReturnType<NonNullable<Described[typeof DESCRIBE]>> | undefined =>
    (value as Described | null | undefined)?.[DESCRIBE]?.();
  const isList = (value: unknown): value is ArrayLike<unknown> =>
    Array.isArray(value) || (ArrayBuffer.isView(value) && !(value instanceof DataView));
  const isNumber = (value: unknown): boolean => ["number", "bigint", "boolean"].includes(typeof value);
  const holdsNumbers = (value: unknown): boolean =>
    isList(value) && (isNumber(value[0]) || (isList(value[0]) && isNumber(value[0][0])));
  const chainOf = (value: object): object[] => {
    const chain: object[] = [];
    for (let link = value; link && link !== Object.prototype && link !== Function.prototype; ) {
      chain.push(link);
      link = Object.getPrototypeOf(link);
    }
    return chain;
  };
  const gettersOf = (value: object): string[] => {
    const isPrograms = (link: object, name: string): boolean => {
      const get = Object.getOwnPropertyDescriptor(link, name)?.get;
      return get !== undefined && !Function.prototype.toString.call(get).endsWith("[native code] }");
    };
    const names = chainOf(value).flatMap((link) =>
      Object.getOwnPropertyNames(link).filter((name) => isPrograms(link, name)),
    );
    return [...new Set(names)];
  };
  const typeOf = (value: unknown): string =>
    typeof value === "object" && value ? (Object.getPrototypeOf(value)?.constructor?.name ?? "Object") : typeof value;

  return {
    brief,

    describe(value, purpose) {
      const [type, own] = [typeOf(value), described(value)];
      if (own) {
        return { text: own.summary, type, expandable: Object.keys(own.fields).length > 0, opaque: true, getters: [] };
      }
      const isObject = typeof value === "object" && value !== null;
      let text = value instanceof Error ? String(value) : null;
      if (purpose === "whole" && isObject) text = inspect(value, { depth: 6, maxArrayLength: 10_000 });
      text ??= brief(value, 16);
      if (purpose !== "whole" && text.length > MAX_TEXT) text = `${text.slice(0, MAX_TEXT)}…`;
      const digest = purpose === "digest" ? digestOf(value) : undefined;
      if (isList(value)) {
        const list = { length: value.length, holdsNumbers: holdsNumbers(value) };
        return { text, type, digest, ...list, expandable: true, opaque: false, getters: [] };
      }
      const opaque = [Map, Set, ArrayBuffer, SharedArrayBuffer, DataView].some((kind) => value instanceof kind);
      const getters = opaque || typeof value === "symbol" ? [] : gettersOf(value as object);
      const expandable = isObject || getters.length > 0 || Object.keys(value as object).length > 0;
      return { text, type, digest, expandable, opaque, getters };
    },

    children(value, start, count) {
      const own = described(value);
      if (own) return { ...own.fields };
      if (isList(value)) {
        const page: Record<number, unknown> = {};
        for (let i = start; i < Math.min(value.length, start + count); i++) page[i] = value[i];
        return page;
      }
      if (value instanceof ArrayBuffer || value instanceof SharedArrayBuffer) return { bytes: new Uint8Array(value) };
      if (value instanceof DataView) return { bytes: new Uint8Array(value.buffer, value.byteOffset, value.byteLength) };
      if (!(value instanceof Map || value instanceof Set)) return value;
      const entries: Record<string, unknown> = { size: value.size };
      let index = 0;
      for (const [key, entry] of value.entries()) {
        if (index === MAX_ENTRIES) break;
        const name = `[${value instanceof Map ? brief(key, 4) : index}]`;
        entries[name in entries ? `${name} #${index}` : name] = entry;
        index++;
      }
      return entries;
    },

    members(value) {
      // An array's own properties are its indices.
      const isIndexed = isList(value) || value instanceof String;
      const names = chainOf(value).flatMap((link) =>
        isIndexed && link === value ? [] : Object.getOwnPropertyNames(link),
      );
      return names.filter((name) => name !== "constructor" && /^(?!__)[A-Za-z_$][\w$]*$/.test(name));
    },

    numbers(value, start, count) {
      if (!isList(value) || (value.length > 0 && !holdsNumbers(value))) throw "This is not an array of numbers.";
      const rowLength = isList(value[0]) ? value[0].length : undefined;
      const length = value.length * (rowLength ?? 1);
      const at = (index: number): unknown =>
        rowLength ? (value[Math.floor(index / rowLength)] as unknown[] | undefined)?.[index % rowLength] : value[index];
      const values = Array.from({ length: Math.max(0, Math.min(count, length - start)) }, (_, index) => {
        const item = at(start + index);
        const number = isNumber(item) ? Number(item) : Number.NaN;
        const isExact = typeof item === "bigint" ? Number.isSafeInteger(number) : Number.isFinite(number);
        return isExact ? number : String(item);
      });
      return { type: typeOf(value), length, values, rowLength };
    },

    fingerprint(variables) {
      const texts = variables.map((read) => {
        try {
          const value = read();
          return isNumber(value) ? String(value) : typeof value === "string" ? value.length : "";
        } catch {
          // It has not been declared yet.
          return "";
        }
      });
      return texts.join();
    },

    consoleFor(write) {
      const stream = { write } as NodeJS.WritableStream;
      return new (load("node:console").Console)({ stdout: stream, ignoreErrors: false, colorMode: false });
    },
  };
}
