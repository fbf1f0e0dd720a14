// Short values that JSON carries without loss. It is ten times quicker for them than V8's serialiser and `inspect`.
import { inspect } from "node:util";

const MAX_ITEMS = 64;
const MAX_STRING_LENGTH = 256;
const NEEDS_ESCAPES = /[^ -&(-[\]-~]/;
const IDENTIFIER = /^[a-zA-Z_]\w*$/;

let itemsLeft = 0;
/** JSON would make two objects of one that occurs twice. */
let objects: object[] = [];

/** The value's text as `inspect` writes it, or null where it is long or JSON would change it. */
export function plainText(value: unknown): string | null {
  itemsLeft = MAX_ITEMS;
  objects = [];
  return textOf(value);
}

function textOf(value: unknown): string | null {
  if (--itemsLeft < 0) return null;
  if (typeof value === "number") return Number.isFinite(value) && (value !== 0 || 1 / value > 0) ? `${value}` : null;
  if (typeof value === "string") {
    if (value.length > MAX_STRING_LENGTH) return null;
    return NEEDS_ESCAPES.test(value) ? inspect(value, { breakLength: Infinity }) : `'${value}'`;
  }
  if (typeof value === "boolean" || value === null) return `${value}`;
  if (typeof value !== "object" || objects.includes(value)) return null;
  objects.push(value);
  const prototype = Object.getPrototypeOf(value);
  const isArray = prototype === Array.prototype;
  if (isArray ? (value as unknown[]).length > itemsLeft : prototype !== Object.prototype) return null;
  const keys = Object.keys(value);
  // An array may have holes, and properties of other names, which come last.
  if (isArray && (keys.length !== (value as unknown[]).length || (keys.at(-1) ?? "-1") !== `${keys.length - 1}`))
    return null;
  let items = "";
  for (let i = 0; i < keys.length; i++) {
    const key = keys[i];
    const item = textOf((value as Record<string, unknown>)[key]);
    if (item === null) return null;
    const label = isArray ? "" : `${IDENTIFIER.test(key) ? key : inspect(key)}: `;
    items += `${i === 0 ? " " : ", "}${label}${item}`;
  }
  if (items !== "") items += " ";
  return isArray ? `[${items}]` : `{${items}}`;
}
