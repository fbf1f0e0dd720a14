// Reads the program's own names from the text around a call. Where the text is not plain, there is no name.
import type { Place, Site } from "../../trace/events";
import type { Language } from "../../trace/header";
import type { Sources } from "../sources";
import { callTextAt, MAX_LINES, shortLine } from "./call-text";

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

  private argumentsOf(site: Site, name: string): string[] | undefined {
    return callTextAt(this.sources, this.language, site, name)?.arguments;
  }

  private line(place: Place): string {
    return shortLine(this.sources, place);
  }
}

function member(owner: string, name: string): string {
  return owner ? `${owner}.${name}` : name;
}
