// Arrays of C, C++ and Fortran: their shapes, their elements, and their numbers.
import type { ArrayData } from "../debuggee";
import { RequestError } from "../request-error";
import type { Scope } from "./expressions";

export interface ArrayShape {
  /** The expression to which a child's name is added. */
  base: string;
  /** The number of children. */
  length: number;
  /** A child's name, and the expression that reaches it. */
  element(index: number): { name: string; path: string };
  /** The number of values in all dimensions, and the extent of the one that varies fastest if there are several. */
  total: number;
  rowLength?: number;
  /** An expression that holds at least these values in memory order, and the index of its first. */
  slice(start: number, count: number): { expression: string; from: number };
}

const NUMBER =
  /^(?:(?:const|volatile|unsigned|signed|std::)\s*)*(?:(?:short|int|long|float|double|unsigned|bool|_Bool|size_t|u?int\d+_t|MPI_Aint|MPI_Offset|MPI_Count)\b|(?<=signed )char\b|(?:integer|real|logical)\(kind)/;

/** Whether the type is an array of numbers, a vector of them or a pointer to them. */
export function holdsNumbers(type: string): boolean {
  return (
    /[[*(]|^std::(vector|array)</.test(type.replace(/\(kind=\d+\)/, "")) &&
    NUMBER.test(type.replace(/^(const )?std::(vector|array)</, ""))
  );
}

export function parenthesised(expression: string): string {
  return /^[\w$.%:[\](),]+$/.test(expression.replaceAll("->", ".")) && !expression.startsWith("(")
    ? expression
    : `(${expression})`;
}

/** Null for what is no array. `type` is gdb's text, with typedefs resolved. */
export async function shapeOf(scope: Scope, expression: string, type: string): Promise<ArrayShape | null> {
  const base = parenthesised(expression);
  if (scope.isFortran) return fortranShape(base, type);
  const [, container] = /^(?:const )?std::(vector|array)<(?!bool).*>(?: &)?$/.exec(type) ?? [];
  if (container) {
    const first = container === "vector" ? `${base}._M_impl._M_start` : `${base}._M_elems`;
    const size = container === "vector" ? `${base}._M_impl._M_finish - ${first}` : `sizeof ${first} / sizeof *${first}`;
    // Another C++ library has other members. A vector that is not yet constructed has any length.
    const length = Number(await scope.text(size).catch(() => "-1"));
    return length >= 0 && length < 2 ** 40 ? cShape(first, [length]) : null;
  }
  const [, extents] = /^[^(]*?(?:\(&\))?((?:\[\d+\])+)$/.exec(type) ?? [];
  return extents ? cShape(base, extents.match(/\d+/g)?.map(Number) ?? []) : null;
}

function cShape(base: string, extents: number[]): ArrayShape {
  return {
    base,
    length: extents[0],
    element: (index) => ({ name: `[${index}]`, path: `${base}[${index}]` }),
    total: extents.reduce((a, b) => a * b),
    rowLength: extents.length > 1 ? extents.at(-1) : undefined,
    slice: (start, count) => ({
      expression: `(&${base}${"[0]".repeat(extents.length)})[${start}]@${count}`,
      from: start,
    }),
  };
}

/** "real(kind=8), allocatable (-1:2,2)". All its elements are children, in memory order. */
function fortranShape(base: string, type: string): ArrayShape | null {
  const [, text] = / \(((?:-?\d+:)?-?\d+(?:,(?:-?\d+:)?-?\d+)*)\)$/.exec(type) ?? [];
  if (!text) return null;
  const dimensions = text.split(",").map((bounds) => {
    const [upper, lower = 1] = bounds.split(":").map(Number).reverse();
    return { lower, extent: Math.max(0, upper - lower + 1) };
  });
  const total = dimensions.reduce((product, { extent }) => product * extent, 1);
  const last = dimensions[dimensions.length - 1];
  const plane = total / last.extent;
  return {
    base,
    length: total,
    total,
    rowLength: dimensions.length > 1 ? dimensions[0].extent : undefined,
    element(index) {
      let rest = index;
      const subscripts = dimensions.map(({ lower, extent }) => {
        const subscript = lower + (rest % extent);
        rest = Math.floor(rest / extent);
        return subscript;
      });
      return { name: `(${subscripts})`, path: `${base}(${subscripts})` };
    },
    // The array may be a section with strides, so gdb is asked for whole planes and not for memory.
    slice(start, count) {
      const [first, final] = [start, start + count - 1].map((index) => Math.floor(index / plane));
      const range = `${last.lower + first}:${last.lower + final}`;
      return { expression: `${base}(${":,".repeat(dimensions.length - 1)}${range})`, from: first * plane };
    },
  };
}

export async function readNumbers(
  scope: Scope,
  shape: ArrayShape,
  type: string,
  start: number,
  wanted: number,
): Promise<ArrayData> {
  const count = Math.max(0, Math.min(wanted, shape.total - start));
  const data = { type, length: shape.total, rowLength: shape.rowLength, columnMajor: scope.isFortran || undefined };
  if (count === 0) return { ...data, values: [] };
  const { expression, from } = shape.slice(start, count);
  const format = /char|int8_t/.test(type) ? "/d" : "";
  const command = `with print elements unlimited -- output${format} ${await scope.readable(expression)}`;
  const text = await scope.gdb.console(command, scope.where);
  const words: string[] = text.replace(/-?nan\(\w+\)/g, "nan").match(/[^\s{}(),]+/g) ?? [];
  if (/complex/.test(type) || words.includes("=")) throw new RequestError("This is not an array of numbers.");
  return { ...data, values: words.slice(start - from, start - from + count).map(numberOf) };
}

const WORDS: Record<string, number | string> = {
  ...{ nan: "NaN", inf: "Infinity", "-inf": "-Infinity" },
  ...{ true: 1, false: 0, ".TRUE.": 1, ".FALSE.": 0 },
};

function numberOf(word: string): number | string {
  const number = Number(word);
  const isExact = /^-?\d+$/.test(word) ? Number.isSafeInteger(number) : Number.isFinite(number);
  return WORDS[word] ?? (isExact ? number : word);
}
