// Finds the declaration of a buffer in the Fortran unit of its call. On anything but plain code it gives no answer.
import type { Place } from "../../trace/events";
import { splitList } from "./call-text";
import { type DeclaredBuffer, type Element, evaluate } from "./declaration";

const UNIT = /^\s*(?!end\b)(?:[\w()=*]+\s+)*?(program|subroutine|function)\s+\w+\s*(?:\((.*?)\))?/i;
const DECLARATION =
  /^\s*(integer|real|double\s*precision)\s*(?:\*\s*(\d+)|\(\s*(?:kind\s*=\s*)?(\d+)\s*\))?\s*(?:(,.*?)?::|(?<=[\s)])(?=[a-z]))(.*)$/i;
/** These lay variables side by side, give names another meaning, or bring in text that the trace lacks. */
const NOT_PLAIN = /^\s*(#|(common|equivalence|dimension|block|associate|select\s+type|interface|type(?!\s*\())\b)/i;

interface Statement {
  text: string;
  line: number;
}

/** `argument` is the text of an argument of the call at `call`. */
export function declaredInFortran(text: string, call: Place, argument: string): DeclaredBuffer | null {
  const name = /^([a-z]\w*)\s*(\([^()]*\))?$/i.exec(argument)?.[1];
  const statements = statementsOf(text.split(/\r\n?|\n/, call.line - 1), /\.(f|for|f77)$/i.test(call.file));
  const start = statements.findLastIndex(
    (statement) => UNIT.test(statement.text) || /^\s*end\s*interface/i.test(statement.text),
  );
  const unit = statements.slice(start);
  const head = UNIT.exec(unit[0]?.text ?? "");
  if (!name || !head || unit.some((statement) => NOT_PLAIN.test(statement.text))) return null;

  const entities = unit.flatMap(({ text, line }) => {
    const [, type, star, kind, attributes = "", list] = DECLARATION.exec(text) ?? [];
    return (type ? (splitList(`${list})`) ?? []) : []).map((entity) => ({
      type,
      size: star ?? kind,
      attributes,
      entity,
      line,
    }));
  });
  const entityOf = (wanted: string) =>
    entities.find(({ entity }) => /\w+/.exec(entity)?.[0].toLowerCase() === wanted.toLowerCase());
  const found = entityOf(name);
  if (!found) return null;
  const { type, size, attributes, entity, line } = found;
  const element: Element = {
    representation: /^integer/i.test(type) ? "signed" : "float",
    bytes: Number(size ?? (/^double/i.test(type) ? 8 : 4)),
  };
  const isParameter = (head[2] ?? "").split(",").some((dummy) => dummy.trim().toLowerCase() === name.toLowerCase());

  const constant = (word: string): string | null => {
    const named = entityOf(word);
    return named && /parameter/i.test(named.attributes) ? `(${named.entity.split("=")[1]})` : null;
  };
  const shape = /^\s*\w+\s*\((.*)/s.exec(entity)?.[1] ?? /dimension\s*\((.*)/i.exec(attributes)?.[1];
  let elements = 1;
  for (const bounds of shape === undefined ? [] : (splitList(shape) ?? [""])) {
    const [upper, lower = "1"] = bounds.split(":").reverse();
    elements *= (evaluate(upper, constant) ?? Number.NaN) - (evaluate(lower, constant) ?? Number.NaN) + 1;
  }
  const roomBytes = elements > 0 && !isParameter ? elements * element.bytes : null;
  const written = type.toLowerCase() + (size ? `(${size})` : "");
  return { name, line, type: written, element, roomBytes, isParameter, isPromotable: size === undefined };
}

/** Joins continued lines, and drops comments and strings. */
function statementsOf(lines: readonly string[], isFixedForm: boolean): Statement[] {
  const statements: Statement[] = [];
  let isContinued = false;
  for (const [i, line] of lines.entries()) {
    const text = line.replace(/"[^"]*"|'[^']*'|!.*/g, "").trimEnd();
    if (text === "" || (isFixedForm && /^[c*]/i.test(text))) continue;
    const last = statements.at(-1);
    const marked = isFixedForm && /^ {5}[^ 0]/.test(text);
    const code = (marked ? text.slice(6) : text).replace(/^\s*&|&$/g, "");
    if (last && (isContinued || marked)) last.text += code;
    else statements.push({ text: code, line: i + 1 });
    isContinued = text.endsWith("&");
  }
  return statements;
}
