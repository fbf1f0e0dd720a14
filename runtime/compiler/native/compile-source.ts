// Compiles a C, C++ or Fortran file with an MPI's own wrapper, outside the user's folder.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { dirname, isAbsolute, join, parse, resolve } from "node:path";
import { languageOf } from "../../support/languages";
import { LaunchError } from "../../support/launch-error";
import { readText, splitLines } from "../../support/text-file";
import { CompileError, type CompileProblem } from "../compile-error";
import { cacheFolder, digestOf, removeOlder } from "./cache";
import type { CompiledLanguage } from "./installation";
import { quoted, runTool, splitWords } from "./tools";

/** Longer than any run that still needs its executable for source lines. */
const KEEP_MS = 7 * 24 * 3600 * 1000;

const PACKAGES = { c: "gcc", "c++": "g++", fortran: "gfortran" };

/** The words of `text`, with the paths among them made absolute, since the compiler runs in another folder. */
export function flagsIn(text: string | undefined, folder: string): string[] {
  return splitWords(text ?? "", "flags").map((word) => {
    const [, flag, path] = /^(-[IL]|)(.*)$/s.exec(word) as string[];
    const isPath = path !== "" && !path.startsWith("-") && (flag !== "" || existsSync(resolve(folder, path)));
    return isPath ? flag + resolve(folder, path) : word;
  });
}

export interface Compilation {
  entry: string;
  language: CompiledLanguage;
  wrapper: string;
  flags: readonly string[];
  env: NodeJS.ProcessEnv;
}

/** The executable's path. Throws a LaunchError, which is a CompileError where the compiler names lines. */
export async function compileSource({ entry, language, wrapper, flags, env }: Compilation): Promise<string> {
  const cache = cacheFolder("programs", env);
  removeOlder(cache, KEEP_MS);
  const cwd = mkdtempSync(join(cache, "building-"));
  try {
    // A Fortran module must be compiled before the program that uses it; a library must follow its users.
    const isSource = (word: string): boolean => isAbsolute(word) && languageOf(word) !== null;
    const others = flags.filter((word) => !isSource(word) || flags[flags.indexOf(word) - 1]?.startsWith("-i"));
    const sources = [...flags.filter((word) => !others.includes(word) && word !== entry), entry];
    const search = language === "fortran" ? [`-I${dirname(entry)}`] : [];
    const command = [wrapper, "-g", "-O0", ...search, ...sources, ...others, "-pthread", "-lm", "-o", "program"];
    let result = await runTool(command, { env, cwd });
    // mpif.h declares no interfaces, so gfortran 10 refuses two calls with buffers of different types.
    if (!result.ok && /mismatch between actual argument/.test(result.stderr)) {
      result = await runTool([...command, "-fallow-argument-mismatch"], { env, cwd });
    }
    if (!result.ok) throw failureOf(result.stderr + result.stdout, { entry, language, wrapper });

    const built = join(cwd, "program");
    if (!existsSync(built)) throw new LaunchError(`${wrapper} made no executable; do the flags stop it from linking?`);
    // Named by the sources, so that editing them does not change the lines of a run that is under way.
    const folder = join(cache, digestOf(...command, ...sources.map((path) => readFileSync(path))));
    mkdirSync(folder, { recursive: true });
    const executable = join(folder, parse(entry).name);
    renameSync(built, executable);
    return executable;
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}

function failureOf(said: string, { entry, language, wrapper }: Omit<Compilation, "flags" | "env">): LaunchError {
  const problems = problemsIn(said);
  if (problems.length > 0) return new CompileError(problems);
  if (lacksCompiler(said)) return noCompiler(wrapper, language);
  const undefinedNames = [
    ...new Set([...said.matchAll(/undefined reference to [`‘](.*)['’]/g)].map(([, name]) => name)),
  ];
  if (undefinedNames.includes("main")) {
    return new LaunchError(`${entry} has no main program. Run the file that has, and name this one in --flags.`);
  }
  const advice = undefinedNames.length > 0 ? '\nName its other files and libraries: --flags "util.c -lfftw3"' : "";
  return new LaunchError(`${entry} does not compile:${quoted(said)}${advice}`);
}

/** The wrappers are installed without the compilers that they call. */
export function lacksCompiler(said: string): boolean {
  return /command not found|: not found|unable to find the specified compiler|cannot execute [‘'`]/.test(said);
}

export function noCompiler(wrapper: string, language: CompiledLanguage): LaunchError {
  return new LaunchError(
    `${wrapper} finds no compiler to call. Install one (Debian and Ubuntu: apt install ${PACKAGES[language]}).`,
  );
}

/** GCC and Clang give the place and the message on one line; gfortran shows the source between them. */
const ERROR = /^(.+?):(\d+):(\d+):(?: (?:fatal )?error: (.*)|\n\n(?:.*\n)*?(Warning|(?:Fatal )?Error): (.*))/gm;

export function problemsIn(said: string): CompileProblem[] {
  const errors = [...said.matchAll(ERROR)].filter((match) => match[5] !== "Warning");
  return errors.map(([, file, lineText, column, message, , fortranMessage]) => {
    const line = Number(lineText);
    const text = existsSync(file) ? (splitLines(readText(file).text)[line - 1] ?? "") : "";
    const place = { file, line, column: Math.max(1, Number(column)), text, length: 1 };
    return { message: message ?? fortranMessage.replace(/ at \(1\)/, ""), place };
  });
}
