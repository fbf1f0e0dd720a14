// The text of a call's arguments, in C, C++, Fortran and Python.
import type { Place } from "../../trace/events";
import type { Language } from "../../trace/header";
import type { Sources } from "../sources";

const MAX_LINE_CHARS = 400;
/** How many lines a call, or an object literal, may span. */
export const MAX_LINES = 12;

/** Empty for a line that is too long to be searched quickly. */
export function shortLine(sources: Sources, place: Place): string {
  const line = sources.lineAt(place);
  return line.length > MAX_LINE_CHARS ? "" : line;
}

export interface CallText {
  /** Where the call's name stands. */
  place: Place;
  arguments: string[];
}

/** Null unless the place plainly shows one call of `name`. A compiler may give any line of a call that spans several. */
export function callTextAt(sources: Sources, language: Language, site: Place, name: string): CallText | null {
  const pattern = new RegExp(String.raw`\b${name.replace(/\W/g, "")}\s*\(`, "gi");
  const lineAt = (line: number): string => shortLine(sources, { ...site, line });
  for (let back = 0; back < MAX_LINES; back++) {
    const line = site.line - back;
    const [found, second] = lineAt(line).matchAll(pattern);
    if (second) return null;
    if (!found) continue;
    const lines = Array.from({ length: MAX_LINES }, (_, i) => lineAt(line + i));
    const joined = (language === "fortran" ? lines.map(withoutContinuation) : lines).join("\n");
    const list = splitList(joined.slice(found.index + found[0].length));
    if (!list || list.join().split("\n").length <= back) return null;
    return { place: { file: site.file, line, column: found.index + 1 }, arguments: list.map((text) => text.trim()) };
  }
  return null;
}

/** Blanks Fortran's comments and continuation marks, and keeps the columns. */
function withoutContinuation(line: string): string {
  return line.replace(/!.*|&|^ {5}[^\s\w]|^ {5}[1-9]/g, (found) => " ".repeat(found.length));
}

/** The items of a list. `text` starts after its opening parenthesis. Null if the list does not end. */
export function splitList(text: string): string[] | null {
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
