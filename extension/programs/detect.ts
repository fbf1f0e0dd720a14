// Which files are MPI programs.
import { createReadStream } from "node:fs";
import { dirname } from "node:path";
import * as vscode from "vscode";
import { HeaderError, type ProgramHeader, parseHeader } from "../../runtime/compiler/header";
import { EXTENSIONS, type Language, languageOf } from "../../runtime/support/languages";
import { type FileKind, kindOfFile } from "./file-kind";

const SCRIPT_IDS = ["typescript", "javascript"];
const ENDINGS = Object.values(EXTENSIONS).flat();

/** By name rather than by language id, since each Fortran extension has ids of its own. */
export const SOURCE_FILES: vscode.DocumentSelector = [
  ...SCRIPT_IDS,
  { pattern: `**/*.{${[...ENDINGS, ...ENDINGS.map((ending) => ending.toUpperCase())].join(",")}}` },
];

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

export function kindOf(document: vscode.TextDocument): FileKind {
  const language = documentLanguage(document);
  if (!language) return "other";
  return headerOf(document) ? "program" : kindOfFile(document.getText(), document.fileName, language);
}

/** Whether the document gets Run, Debug and Check. Any TypeScript file can be started, a module too. */
export function isMpiProgram(document: vscode.TextDocument): boolean {
  const kind = kindOf(document);
  return kind === "program" || (kind === "module" && documentLanguage(document) === "typescript");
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
