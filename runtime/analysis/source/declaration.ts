export interface Element {
  representation: "signed" | "unsigned" | "float";
  bytes: number;
}

/** What the declaration of a variable says about a buffer argument that names it. */
export interface DeclaredBuffer {
  name: string;
  line: number;
  /** The type of its elements, as it is written. */
  type: string;
  /** Null where any type may be stored in it, or the argument does not point at its elements. */
  element: Element | null;
  /** The bytes from the argument's address to the variable's end. Null if they are not known. */
  roomBytes: number | null;
  /** A parameter, which may stand for data of any type if the datatype is a parameter too. */
  isParameter: boolean;
  /** A pointer, whose memory may have been made for another type. */
  isPointer?: boolean;
  /** The argument is the address of a pointer. */
  isPointerItself?: boolean;
  /** A compiler's flag can change the size of its elements. */
  isPromotable?: boolean;
}

const MAX_DEPTH = 8;

/** The value of sums and products of whole numbers and named constants. Null for anything else. */
export function evaluate(text: string, constant: (name: string) => string | null, depth = 0): number | null {
  const compact = text.replace(/\s/g, "").replace(/^\(([^()]*)\)$/, "$1");
  if (depth > MAX_DEPTH || !/^-?\w+([-+*]\w+)*$/.test(compact)) return null;
  let sum = 0;
  for (const [, sign, term] of compact.matchAll(/([-+]?)([\w*]+)/g)) {
    let product = sign === "-" ? -1 : 1;
    for (const factor of term.split("*")) {
      const definition = /^\d/.test(factor) ? null : constant(factor);
      // A macro is replaced as text, so a sum without parentheses would bind differently.
      const isSafe = definition !== null && (!/[-+]/.test(definition) || /^\(.*\)$/.test(definition.trim()));
      const value = /^(0|[1-9]\d*)$/.test(factor)
        ? Number(factor)
        : isSafe
          ? evaluate(definition, constant, depth + 1)
          : null;
      if (value === null) return null;
      product *= value;
    }
    sum += product;
  }
  return sum;
}
