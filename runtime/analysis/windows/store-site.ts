// A store is seen only at the next MPI call, but the source often shows its line.
import type { Site } from "../../trace/events";
import type { Model } from "../model/model";
import { callTextAt } from "../source/call-text";
import type { Access, Part } from "./state";

const ASSIGNS = String.raw`\s*(?:[-+*/%|&^]?=(?!=)|\+\+|--)`;

/** The only line between the two calls around the store that writes to the window's array. */
export function storeSite(model: Model, { after, call, target }: Access): Site | null {
  const [from, to] = [after?.site, call.site];
  const write = writeTo(model, target);
  if (!from || !to || !write || from.file !== to.file) return null;
  const sites: Site[] = [];
  for (let line = from.line + 1; line < to.line && sites.length < 2; line++) {
    const match = write.exec(model.sources.lineAt({ ...to, line }));
    if (match) sites.push({ file: to.file, line, column: match.index + 1 });
  }
  return sites.length === 1 ? sites[0] : null;
}

function writeTo(model: Model, part: Part): RegExp | null {
  const names = namesOf(model, part).filter((name) => name && /^[\w$.]+$/.test(name));
  if (names.length === 0) return null;
  const name = String.raw`(?<![\w$.])(?:${names.join("|").replace(/[$.]/g, "\\$&")})`;
  if (model.language === "fortran") return new RegExp(String.raw`${name}\s*(?:\(.*\))?${ASSIGNS}`, "i");
  const whole = model.language.startsWith("c") ? String.raw`|\*?${name}${ASSIGNS}` : "";
  return new RegExp(String.raw`${name}(?:\[.*\]${ASSIGNS}|\.(?:set|fill)\()${whole}`);
}

/** What the call that has made the window names its memory. */
function namesOf({ sources, language }: Model, { view }: Part): (string | undefined)[] {
  const made = view?.madeBy;
  if (!made?.site) return [];
  if (language === "typescript")
    return [/\.create\(\s*([\w$]+)\s*,/.exec(sources.lineAt(made.site))?.[1], view?.name && `${view.name}.data`];
  const given = callTextAt(sources, language, made.site, language === "python" ? "Create" : made.name)?.arguments;
  return [given?.[made.name === "MPI_Win_allocate" ? 4 : 0]?.replace(/^(\([^()]*\))?\s*&?/, "")];
}
