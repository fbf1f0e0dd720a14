// Finds the declaration of a buffer in C or C++. It is no parser: on anything but plain code it gives no answer.
import type { Place } from "../../trace/events";
import { splitList } from "./call-text";
import { type DeclaredBuffer, type Element, evaluate } from "./declaration";

const QUALIFIERS = /\b(const|constexpr|static|volatile|register|extern|restrict|__restrict(__)?)\b|\bstd::/g;
const TYPE =
  /^\s*(vector\s*<[\w\s]+>|(?:(?:unsigned|signed|char|short|int|long|float|double)\b\s*)+|u?int\d+_t\b|size_t\b)/;
/** The start of a statement that may declare something of a type that is not known here. */
const OTHER_DECLARATION =
  /^\s*(?!(?:return|else|do|case|goto|delete|throw)\b)[A-Za-z_][\w:]*\s*(?:<|[\s*&]+[A-Za-z_([])/;
const ARGUMENT = /^(&?)\s*([A-Za-z_]\w*)\s*((?:\[[^\][]*\]\s*)*)(\.data\(\))?$/;
const POINTER_BYTES = 8;

/** The calls of one file tend to come together. */
let latest: ({ text: string } & ReturnType<typeof preprocess>) | undefined;

/** `argument` is the text of an argument of the call at `call`. Only C can be sure that a name is a global. */
export function declaredInC(text: string, call: Place, argument: string, mayBeGlobal: boolean): DeclaredBuffer | null {
  const [, ampersand, name, subscripts, data] = ARGUMENT.exec(argument) ?? [];
  if (!name) return null;
  if (latest?.text !== text) latest = { text, ...preprocess(text) };
  const { code, macros } = latest;
  if ([name, "int", "long", "float", "double"].some((word) => macros.has(word))) return null;
  const lines = code.split("\n", call.line);
  const before = [...lines.slice(0, -1), lines[lines.length - 1].slice(0, call.column - 1)].join("\n");
  const found = findDeclarator(visiblePart(before), name, mayBeGlobal);
  if (!found) return null;

  const { type, declarator, isParameter, line } = found;
  const [, stars, dims] =
    new RegExp(String.raw`^([\s*]*)${name}\s*((?:\[[^\][]*\]\s*)*)(?:[=({].*)?$`, "s").exec(declarator) ?? [];
  if (stars === undefined) return null;
  const lengthsOf = (brackets: string): (number | null)[] =>
    [...brackets.matchAll(/\[(.*?)\]/gs)].map(([, length]) => evaluate(length, (word) => macros.get(word) ?? null));
  const [lengths, indexes] = [lengthsOf(dims), lengthsOf(subscripts)];
  const isVector = type.startsWith("vector");
  const pointers = stars.replace(/\s/g, "").length;
  const elementType = isVector ? type.replace(/^.*<\s*|\s*>$/g, "") : type;
  const element = elementOf(elementType);
  if (!element) return null;
  const about = { name, line, type: elementType, isParameter, element: element.bytes > 1 ? element : null };
  if (isVector) {
    const isData = data ? !ampersand && indexes.length === 0 : ampersand && indexes.length === 1;
    return isData && pointers + lengths.length === 0 ? { ...about, roomBytes: null } : null;
  }
  if (data || pointers + (pointers > 0 ? lengths.length : 0) > 1) return null;
  if (pointers === 1 || (isParameter && lengths.length > 0)) {
    if (ampersand && indexes.length === 0)
      return { ...about, element: null, roomBytes: POINTER_BYTES, isPointerItself: true };
    return ampersand || indexes.length === 0 ? { ...about, roomBytes: null, isPointer: true } : null;
  }
  if (!ampersand && indexes.length >= lengths.length) return null;
  // An index that is not known only makes the room smaller.
  let [elements, offset] = [1, 0];
  for (let axis = lengths.length - 1; axis >= 0; axis--) {
    offset += (indexes[axis] ?? 0) * elements;
    elements *= lengths[axis] ?? Number.NaN;
  }
  return { ...about, roomBytes: elements > 0 ? (elements - offset) * element.bytes : null };
}

function elementOf(type: string): Element | null {
  if (!TYPE.test(type) || type.replace(TYPE, "") !== "" || /long.*double/.test(type)) return null;
  const bits = /int(\d+)_t/.exec(type)?.[1];
  const sizes: [RegExp, number][] = [
    [/char/, 1],
    [/short/, 2],
    [/long|double|size_t/, 8],
  ];
  const bytes = bits ? Number(bits) / 8 : (sizes.find(([words]) => words.test(type))?.[1] ?? 4);
  if (/float|double/.test(type)) return { representation: "float", bytes };
  return { representation: /unsigned|uint|size_t/.test(type) ? "unsigned" : "signed", bytes };
}

/** Stands before each line that a conditional may leave out. */
const CONDITIONAL = "@";

/** Blanks comments, literals and directives, and keeps the lines. A macro that may have another value maps to null. */
function preprocess(text: string): { code: string; macros: Map<string, string | null> } {
  const macros = new Map<string, string | null>();
  const plain = text
    .replace(/\r\n?/g, "\n")
    .replace(/\/\/.*|\/\*[\s\S]*?\*\/|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'/g, blank);
  let depth = 0;
  let isContinued = false;
  const lines = plain.split("\n").map((line) => {
    const [, directive, name, rest] = /^\s*#\s*(\w+)\s*(\w*)(.*)/.exec(line) ?? [];
    const isDirective = directive !== undefined || isContinued;
    isContinued = isDirective && line.endsWith("\\");
    if (directive?.startsWith("if")) depth++;
    else if (directive === "endif") depth--;
    else if (directive === "define" || directive === "undef")
      macros.set(name, depth > 0 || macros.has(name) ? null : rest);
    if (isDirective) return "";
    return depth > 0 ? line.replace(/^\s|^/, CONDITIONAL) : line;
  });
  return { code: lines.join("\n"), macros };
}

function blank(text: string): string {
  return text.replace(/[^\n]/g, " ");
}

/** The text with only the line ends of every closed block, so that what is left is in scope at its end. */
function visiblePart(before: string): string {
  const parts: string[] = [""];
  for (const piece of before.split(/([{}])/)) {
    if (piece === "{") parts.push("");
    else if (piece !== "}") parts[parts.length - 1] += piece;
    else if (parts.length > 1) {
      const inner = (parts.pop() as string).replace(/[^\n]+/g, "");
      // An initialiser does not end its statement.
      parts[parts.length - 1] += /=\s*$/.test(parts[parts.length - 1].slice(-80)) ? `0${inner}` : `${inner};`;
    }
  }
  return parts.join("{");
}

interface Declarator {
  type: string;
  declarator: string;
  isParameter: boolean;
  line: number;
}

/** The innermost declaration of the name. Null if there is none, or if one that is not plain could hide it. */
function findDeclarator(visible: string, name: string, mayBeGlobal: boolean): Declarator | null {
  const mention = new RegExp(String.raw`(?<![\w.>])${name}\b`);
  const declares = new RegExp(String.raw`^[\s*&(]*${name}\b`);
  // The function's body: the first open block that follows a list of parameters.
  const firstBrace = visible.search(/(?<=\)[\s\w]*)\{/);
  for (const { 0: statement, index } of [...visible.matchAll(/[^;{]*[;{]?/g)].reverse()) {
    const at = statement.search(mention);
    if (at < 0) continue;
    const opensBlock = statement.endsWith("{");
    if (statement.includes(CONDITIONAL) || (index < firstBrace && !opensBlock && !mayBeGlobal)) return null;
    const text = statement.replace(QUALIFIERS, " ").replace(/[;{]$/, "");
    const line = visible.slice(0, index + at).split("\n").length;
    const isHeader = opensBlock && index + statement.length - 1 === firstBrace;
    // A loop, a lambda or a handler declares names inside parentheses.
    const hasInnerDeclaration =
      new RegExp(String.raw`[(,]\s*[\w:<>\s]+[\s*&>]${name}\b`).test(text) &&
      /\b(for|if|while|catch)\b|\]\s*\(/.test(text);
    if (hasInnerDeclaration) return null;
    const items = isHeader ? splitList(text.slice(text.indexOf("(") + 1)) : [text];
    for (const item of items ?? []) {
      if (!mention.test(item)) continue;
      const type = TYPE.exec(item)?.[1];
      if (!type && (isHeader || OTHER_DECLARATION.test(item))) return null;
      const declarator = type && splitList(`${item.replace(TYPE, "")})`)?.find((each) => declares.test(each));
      if (type && declarator)
        return { type: type.trim().replace(/\s+/g, " "), declarator: declarator.trim(), isParameter: isHeader, line };
    }
    if (opensBlock && /\)/.test(text) && OTHER_DECLARATION.test(text) && !/^\s*(for|if|while|switch)\b/.test(text))
      return null;
  }
  return null;
}
