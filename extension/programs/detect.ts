// Which files are MPI programs.
import { createReadStream } from "node:fs";
import { dirname } from "node:path";
import * as vscode from "vscode";
import { HeaderError, type ProgramHeader, parseHeader } from "../../runtime/compiler/header";
import { EXTENSIONS, hasMain, type Language, languageOf, usesMpi } from "../../runtime/compiler/native/languages";

const SCRIPT_IDS = ["typescript", "javascript"];
const ENDINGS = Object.values(EXTENSIONS).flat();

/** By name rather than by language id, since each Fortran extension has ids of its own. */
export const SOURCE_FILES: vscode.DocumentSelector = [
  ...SCRIPT_IDS,
  { pattern: `**/*.{${[...ENDINGS, ...ENDINGS.map((ending) => ending.toUpperCase())].join(",")}}` },
];

const IMPORT = /^(?!\s*(?:\/\/|\*|import type\b)).*\b(?:from|import|require)\s*\(?\s*["']rankscope["']/m;
/** ELF and Mach-O. */
const EXECUTABLE_MAGIC = ["\x7fELF", "\xcf\xfa\xed\xfe"];

export function documentLanguage({ fileName, languageId }: vscode.TextDocument): Language | null {
  return SCRIPT_IDS.includes(languageId) ? "typescript" : languageOf(fileName);
}

/** The document's `@mpi` header as it stands in the editor, or what is wrong with it. */
export function headerOf(document: vscode.TextDocument): ProgramHeader | HeaderError | null {
  if (!documentLanguage(document)) return null;
  try {
    return parseHeader(document.getText(), document.fileName);
  } catch (error) {
    if (error instanceof HeaderError) return error;
    throw error;
  }
}

/** Whether the document has an `@mpi` header, or uses MPI and can be started. */
export function isMpiProgram(document: vscode.TextDocument): boolean {
  const { fileName } = document;
  const language = documentLanguage(document);
  if (!language || /\.d\.[cm]?ts$/.test(fileName)) return false;
  if (headerOf(document) !== null) return true;
  const text = document.getText();
  return language === "typescript" ? IMPORT.test(text) : usesMpi(text, fileName) && hasMain(text, fileName);
}

/** Whether the document uses MPI but looks like a part of a program: it has exports, or no main function. */
export function isMpiModule(document: vscode.TextDocument): boolean {
  const { fileName } = document;
  const language = documentLanguage(document);
  if (!language || headerOf(document) !== null) return false;
  const text = document.getText();
  if (language === "typescript") return /["']rankscope["']/.test(text) && /^export\s(?!\{\s*\})/m.test(text);
  return usesMpi(text, fileName) && !hasMain(text, fileName);
}

/** Whether the file is an executable that calls MPI. The names of its libraries and imports come early in it. */
export async function isMpiExecutable(uri: vscode.Uri): Promise<boolean> {
  if (uri.scheme !== "file") return false;
  const stream = createReadStream(uri.fsPath, { encoding: "latin1", end: 1 << 20 });
  const start = (await stream.toArray().catch(() => [])).join("");
  return EXECUTABLE_MAGIC.some((magic) => start.startsWith(magic)) && /libmpi|mpi_init/i.test(start);
}

/** Where a program runs: in its workspace folder, as it would from a terminal there. */
export function workingFolderOf(program: vscode.Uri): string {
  return vscode.workspace.getWorkspaceFolder(program)?.uri.fsPath ?? dirname(program.fsPath);
}
