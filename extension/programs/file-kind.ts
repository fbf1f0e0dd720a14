import { hasMain, type Language, usesMpi, withoutComments } from "../../runtime/support/languages";

/** A "module" uses MPI, but looks like a part of a program. */
export type FileKind = "program" | "module" | "other";

const IMPORT = /^(?!\s*import type\b).*\b(?:from|import|require)\s*\(?\s*["']rankscope["']/m;
/** An unindented line that is no declaration. */
const STATEMENT =
  /^(?!(?:import|export|const|let|var|async|function|abstract|class|interface|type|enum|declare)\b)[\w$(]/m;

/** What a source file is, from its text alone. An `@mpi` header overrules this. */
export function kindOfFile(text: string, path: string, language: Language): FileKind {
  // Most files that are typed in have nothing to do with MPI, and this is asked at every key.
  if (!/mpi|rankscope/i.test(text)) return "other";
  if (language !== "typescript") {
    if (!usesMpi(text, path)) return "other";
    return hasMain(text, path) ? "program" : "module";
  }
  const code = withoutComments(text, path);
  if (!IMPORT.test(code) || /\.d\.[cm]?ts$/.test(path)) return "other";
  return /^export\s(?!\{\s*\})/m.test(code) && !STATEMENT.test(code) ? "module" : "program";
}
