// Reads the program's own names from the text around a call. Where the text is not plain, there is no name.
import type { Place, Site } from "../trace/events";
import type { Language } from "../trace/header";
import type { Sources } from "./sources";

const MAX_LINE_CHARS = 400;
/** How many lines a call, or an object literal, may span. */
const MAX_LINES = 12;
const MAX_NAME_CHARS = 40;

/** `row`, `grid.row`, `rows[i]`. */
const TARGET = String.raw`[\w$#]+(?:\.[\w$#]+|\[[^\]]*\])*`;
/** What may stand between an `=` and the name of the called function. */
const CALLEE = String.raw`\s*(?:(?:await|new)\s*)*[\w$#.!?]*$`;
const ASSIGNMENT = new RegExp(
  String.raw`(?:^|[\s;({])(${TARGET})(?:\s*:\s*[\w.|\s]+?)?\s*(?:\?\?|\|\|)?=(?![=>])${CALLEE}`,
);
const CLASS_FIELD = /^\s*(?:(?:private|public|protected|readonly)\s+)+[\w$#]/;
const PROPERTY = new RegExp(String.raw`(?:^|[{,])\s*([\w$]+)\s*:${CALLEE}`);
const RESULT = new RegExp(String.raw`(?:\breturn|=>)${CALLEE}`);
const PYTHON_ASSIGNMENT = new RegExp(String.raw`^\s*(${TARGET})(?:\s*:\s*[\w.]+)?\s*=\s*[\w.]*?(\w+)\(`);

export class VariableNames {
  private readonly objects = new WeakMap<Site, string>();

  constructor(
    private readonly sources: Sources,
    private readonly language: Language,
  ) {}

  /** The variable that gets the object which a call makes: "row", "grid.row". Empty if the text does not show one. */
  ofObject(site: Site | null, call: string): string {
    if (!site) return "";
    let name = this.objects.get(site);
    if (name === undefined) {
      const chain = [site, ...(site.callers ?? [])];
      if (this.language === "typescript") name = this.inTypeScript(chain);
      else name = this.language === "python" ? this.inPython(chain, call) : this.outArgument(site, call);
      if (name.length > MAX_NAME_CHARS) name = "";
      this.objects.set(site, name);
    }
    return name;
  }

  /** The array that a call with one buffer names, as in "field" for `&field[1]`. Empty if the text does not show one. */
  ofBuffer(site: Site | null, call: string): string {
    if (!site || !/^MPI_I?([bsr]?send|m?recv|bcast)(_init)?(_c)?$|^MPI_R?(put|get)$/i.test(call)) return "";
    const isPython = this.language === "python";
    const first = this.argumentsOf(site, isPython ? call.slice("MPI_".length) : call)?.[0] ?? "";
    const pattern = isPython ? /^\[?([\w.]+)(?:[[,].*)?$/s : /^&?((?:\w|\.|->|%)+?)(?:\.data\(\))?\s*(?:[[(+].*)?$/s;
    const name = pattern.exec(first)?.[1] ?? "";
    return name.length <= MAX_NAME_CHARS && !/^(MPI_|NULL$|\d)/i.test(name) ? name : "";
  }

  private inTypeScript([place, ...callers]: readonly Place[]): string {
    const line = place ? this.line(place) : "";
    if (!line || place.column < 1) return "";
    const before = line.slice(0, place.column - 1);
    const target = ASSIGNMENT.exec(before)?.[1];
    if (target && (target.startsWith("this.") || CLASS_FIELD.test(before))) {
      const maker = callers.findIndex((caller) => /\bnew\s/.test(this.line(caller)));
      return member(maker < 0 ? "" : this.inTypeScript(callers.slice(maker)), target.replace(/^this\./, ""));
    }
    if (target) return target;
    const property = PROPERTY.exec(before)?.[1];
    if (property) return member(this.literalAround(place, before, callers), property);
    return RESULT.test(before) ? this.inTypeScript(callers) : "";
  }

  /** The name of the object literal that a place lies in. */
  private literalAround(place: Place, before: string, callers: readonly Place[]): string {
    const earlier = Array.from({ length: MAX_LINES }, (_, i) =>
      this.line({ ...place, line: place.line - MAX_LINES + i }),
    );
    const text = [...earlier, before].join("\n");
    let start = text.length - 1;
    for (let depth = 0; start >= 0 && !(text[start] === "{" && depth === 0); start--) {
      depth += text[start] === "}" ? 1 : text[start] === "{" ? -1 : 0;
    }
    const head = text.slice(0, Math.max(0, start)).replace(/^.*\n/s, "").replace(/\($/, "");
    return RESULT.test(head) ? this.inTypeScript(callers) : (ASSIGNMENT.exec(head)?.[1].replace(/^this\./, "") ?? "");
  }

  /** `call` is null for a function of the program's own. */
  private inPython([place, ...callers]: readonly Place[], call: string | null): string {
    const line = place ? this.line(place) : "";
    if (/^\s*return\s+[\w.]+\([^()]*\)(\.Commit\(\))?\s*$/.test(line)) return this.inPython(callers, null);
    const [, target, method] = PYTHON_ASSIGNMENT.exec(line) ?? [];
    // Python gives no column, so the line's first call must be the one in question.
    const words = method?.toLowerCase().split("_") ?? [];
    if (!target || (call !== null && !words.some((word) => call.toLowerCase().includes(word)))) return "";
    return target.startsWith("self.") ? member(this.inPython(callers, null), target.slice("self.".length)) : target;
  }

  /** C and Fortran return an object through the last argument, but for Fortran's error code. */
  private outArgument(site: Site, call: string): string {
    const given = this.argumentsOf(site, call) ?? [];
    if (this.language === "fortran" && /err|^ier|^i?rc$|^i?stat|^code$|^info$/i.test(given.at(-1) ?? "")) given.pop();
    const name = (given.at(/idup/.test(call) ? -2 : -1) ?? "")
      .replace(/^\w+\s*=\s*|^&\s*/, "")
      .replace(/^\((.*)\)$/, "$1");
    return /^[A-Za-z_]([\w.%]|->|\[[^\]]*\]|\([^()]*\))*$/.test(name) ? name : "";
  }

  /** The text of each argument. A compiler may give any line of a call that spans several. */
  private argumentsOf(site: Site, name: string): string[] | null {
    const pattern = new RegExp(String.raw`\b${name.replace(/\W/g, "")}\s*\(`, "gi");
    for (let back = 0; back < MAX_LINES; back++) {
      const first = site.line - back;
      const found = [...this.line({ ...site, line: first }).matchAll(pattern)];
      if (found.length > 1) return null;
      if (found.length === 0) continue;
      const lines = Array.from({ length: MAX_LINES }, (_, i) => this.line({ ...site, line: first + i }));
      const joined = lines.map((line) => (this.language === "fortran" ? withoutContinuation(line) : line)).join("\n");
      const list = splitArguments(joined.slice(found[0].index + found[0][0].length));
      return list && list.join().split("\n").length > back ? list.map((argument) => argument.trim()) : null;
    }
    return null;
  }

  private line(place: Place): string {
    const line = this.sources.lineAt(place);
    return line.length > MAX_LINE_CHARS ? "" : line;
  }
}

function member(owner: string, name: string): string {
  return owner ? `${owner}.${name}` : name;
}

/** Blanks Fortran's comments and continuation marks, and keeps the columns. */
function withoutContinuation(line: string): string {
  return line.replace(/!.*|&|^ {5}[^\s\w]|^ {5}[1-9]/g, (found) => " ".repeat(found.length));
}

/** `text` starts after the opening parenthesis. Null if the list does not end. */
function splitArguments(text: string): string[] | null {
  const list: string[] = [];
  for (let at = 0, from = 0, depth = 0; at < text.length; at++) {
    if ("([{".includes(text[at])) depth++;
    else if (")]}".includes(text[at])) depth--;
    if (depth < 0) return [...list, text.slice(from, at)];
    if (depth > 0 || text[at] !== ",") continue;
    list.push(text.slice(from, at));
    from = at + 1;
  }
  return null;
}
