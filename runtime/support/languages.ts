// Tells a program's language from its name and text. The editor bundles this file, so it imports nothing heavy.
import type { TraceHeader } from "../trace/header";

export type Language = NonNullable<TraceHeader["language"]>;

export const EXTENSIONS: Readonly<Record<Language, readonly string[]>> = {
  typescript: ["ts", "mts", "cts", "js", "mjs", "cjs"],
  c: ["c"],
  "c++": ["cc", "cpp", "cxx", "c++"],
  fortran: ["f", "for", "ftn", "f90", "f95", "f03", "f08"],
  python: ["py"],
};

/** Null for any other file, which may be an executable. */
export function languageOf(path: string): Language | null {
  const extension = /\.([\w+]+)$/.exec(path)?.[1] ?? "";
  // Compilers take a capital .C for C++.
  if (extension === "C") return "c++";
  const languages = Object.keys(EXTENSIONS) as Language[];
  return languages.find((language) => EXTENSIONS[language].includes(extension.toLowerCase())) ?? null;
}

export function isFixedForm(path: string): boolean {
  return /\.(f|for|ftn)$/i.test(path);
}

/** Each matches a comment (group 1), a string, which may hold what looks like a comment, or one character of code. */
const LEXEMES = {
  typescript: /(\/\/.*|^#!.*|\/\*[\s\S]*?\*\/)|"(?:\\.|[^"\n])*"|'(?:\\.|[^'\n])*'|`(?:\\[\s\S]|[^`])*`|\S/g,
  c: /(\/\/.*|\/\*[\s\S]*?\*\/)|"(?:\\.|[^"\n])*"|'(?:\\.|[^'\n])*'|\S/g,
  freeForm: /(!.*)|"[^"\n]*"|'[^'\n]*'|\S/g,
  fixedForm: /(!.*|^[cC*].*)|"[^"\n]*"|'[^'\n]*'|\S/gm,
  python: /(#.*)|"""[\s\S]*?"""|'''[\s\S]*?'''|"(?:\\.|[^"\n])*"|'(?:\\.|[^'\n])*'|\S/g,
};

export function lexemePattern(path: string): RegExp {
  const language = languageOf(path) ?? "typescript";
  if (language === "fortran") return isFixedForm(path) ? LEXEMES.fixedForm : LEXEMES.freeForm;
  return LEXEMES[language === "c++" ? "c" : language];
}

/** The text with spaces in place of its comments and long strings. Lines keep their numbers. */
export function withoutComments(text: string, path: string): string {
  return text.replace(lexemePattern(path), (lexeme, comment) =>
    comment || lexeme.includes("\n") ? lexeme.replace(/[^\r\n]/g, " ") : lexeme,
  );
}

const C_USES_MPI = /^\s*#\s*include\s*[<"](?:[\w./-]*\/)?mpi\.h[>"]|\bMPI_Init(?:_thread)?\s*\(/m;
const USES_MPI = {
  c: C_USES_MPI,
  "c++": C_USES_MPI,
  fortran: /^\s*use\b[\s,:]*mpi(?:_f08)?\b|^\s*#?\s*include\s*['"<]mpif\.h|\bcall\s+mpi_init(?:_thread)?\b/im,
  python: /^\s*(?:from|import)\s+(?:[\w.]+\s*,\s*)*mpi4py\b/m,
};

/** Whether a C, C++, Fortran or Python file uses MPI. False for any other file. */
export function usesMpi(text: string, path: string): boolean {
  const language = languageOf(path);
  return language !== null && language !== "typescript" && USES_MPI[language].test(withoutComments(text, path));
}

/** Whether the file is a program, and not only a part of one. */
export function hasMain(text: string, path: string): boolean {
  const language = languageOf(path);
  const code = withoutComments(text, path);
  if (language === "c" || language === "c++") return /(?:^|\b(?:int|void|auto)\s+)main\s*\(/m.test(code);
  if (language !== "fortran") return language !== null;
  // The `program` statement is optional.
  return /^\s*program\s+\w/im.test(code) || !/^[\w\s*(),=]*\b(?:module|subroutine|function)\s+\w/im.test(code);
}
