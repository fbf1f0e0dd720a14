// From the addresses of a stack to the user's files and lines.
import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";
import { basename, normalize } from "node:path";
import { readElf } from "../../support/elf";
import { isFixedForm, languageOf, withoutComments } from "../../support/languages";
import { readText, splitLines } from "../../support/text-file";
import type { Frame, Site } from "../../trace/events";

/** An offset in an executable or a library; or, with a `name`, a line of a Python file. */
export interface RawFrame {
  path: string;
  name: string;
  offset: number;
}

export interface Stack {
  site: Site | null;
  /** The user's, innermost first. */
  frames: Frame[];
  /** The innermost Python frame, which may be a package's. */
  python: Frame | null;
  /** mpi4py also makes calls as the interpreter ends, when there is no such frame. */
  isFromPython: boolean;
}

const RUNTIME_LIBRARY =
  /^(lib(rankscope|mpi|pmpi|open-|mca|uc[a-z]\b|c\b|m\b|pthread|gfortran|gcc_s|stdc\+\+|c\+\+|g?omp|python|[a-z]*san\b)|ld-|mca_|linux-vdso)/;
const NOT_THE_USERS =
  /^\/usr\/(include|lib)|\/include\/(c\+\+|openmpi|mpich|boost)\/|\/mpicxx\.h$|\/(site|dist)-packages\/|\/lib\/python3|^<|^[^/].*\.p(yx|x[id])$|\/tracer\/main\.py$/;
const MAX_SOURCE_BYTES = 1 << 22;

/** One for a job, since its ranks run the same code. */
export class SourceLines {
  /** Completes "not checked: ". */
  problem: string | null = null;
  private readonly resolved = new Map<string, Frame[]>();
  private readonly hasLines = new Map<string, boolean>();
  private readonly texts = new Map<string, string | null>();
  private readonly code = new Map<string, string[]>();
  private readonly announced: Set<string>;

  constructor(known: Readonly<Record<string, string>>) {
    for (const [file, text] of Object.entries(known)) this.texts.set(file, text);
    this.announced = new Set(this.texts.keys());
  }

  /** Looks up all of these at once, since starting addr2line takes far longer than answering. */
  resolve(frames: readonly RawFrame[]): void {
    const wanted = new Map<string, Set<number>>();
    for (const { path, name, offset } of frames) {
      if (name !== "" || this.resolved.has(`${offset} ${path}`) || !this.mayHaveLines(path)) continue;
      wanted.set(path, (wanted.get(path) ?? new Set<number>()).add(offset));
    }
    for (const [path, offsets] of wanted) {
      const answers = this.lookUp(path, [...offsets]);
      for (const [i, offset] of [...offsets].entries()) this.resolved.set(`${offset} ${path}`, answers[i] ?? []);
    }
  }

  stackOf(raw: readonly RawFrame[]): Stack {
    this.resolve(raw);
    const all = raw.flatMap(({ path, name, offset }) =>
      name === "" ? (this.resolved.get(`${offset} ${path}`) ?? []) : [{ name, file: path, line: offset, column: 0 }],
    );
    const python = raw[0]?.name ? all[0] : null;
    // gfortran's `main` only calls the main program.
    const isGlue = ({ name, file }: Frame, i: number): boolean =>
      i > 0 && name === "main" && languageOf(file) === "fortran";
    const own = all.filter((frame, i) => !NOT_THE_USERS.test(frame.file) && !isGlue(frame, i));
    const distinct = new Map(own.map((frame) => [`${frame.line} ${frame.file}`, frame]));
    const frames = distinct.size > 0 ? [...distinct.values()] : python ? [python] : [];
    const binary = raw.find(({ path }) => path !== "" && !RUNTIME_LIBRARY.test(basename(path)));
    if (frames.length === 0 && binary) frames.push({ name: "", file: binary.path, line: 0, column: 0 });
    const isFromPython = python !== null || !!binary?.path.includes("/mpi4py/");
    const [place, ...callers] = frames.map(({ file, line, column }) => ({ file, line, column }));
    return { site: place ? { ...place, callers } : null, frames, python, isFromPython };
  }

  /** The text of those of the frames' files that it has not given before, or null if there are none. */
  newSources(frames: readonly Frame[]): Record<string, string> | null {
    const sources: Record<string, string> = {};
    for (const { file, line } of frames) {
      const text = line === 0 || this.announced.has(file) ? null : this.textOf(file);
      if (text !== null) sources[file] = text;
      this.announced.add(file);
    }
    return Object.keys(sources).length > 0 ? sources : null;
  }

  /** A file's lines without their comments. Empty if it cannot be read. */
  codeOf(file: string): readonly string[] {
    const lines = this.code.get(file) ?? splitLines(withoutComments(this.textOf(file) ?? "", file));
    this.code.set(file, lines);
    return lines;
  }

  private textOf(file: string): string | null {
    if (!this.texts.has(file)) {
      try {
        const stats = statSync(file);
        const isSource =
          stats.isFile() &&
          stats.size <= MAX_SOURCE_BYTES &&
          (languageOf(file) || /\.(h\w*|inc|cu|[it]pp|tcc)$/.test(file));
        this.texts.set(file, isSource ? readText(file).text : null);
      } catch {
        this.texts.set(file, null);
      }
    }
    return this.texts.get(file) ?? null;
  }

  private mayHaveLines(path: string): boolean {
    let has = this.hasLines.get(path);
    if (has === undefined) {
      const lines = RUNTIME_LIBRARY.test(basename(path)) ? "no" : (readElf(path)?.lines ?? "no");
      has = lines === "yes" || (lines === "elsewhere" && !/^\/(usr\/)?(lib|bin)/.test(path));
      this.hasLines.set(path, has);
    }
    return has;
  }

  /** For each offset its frames: several where calls were inlined. */
  private lookUp(path: string, offsets: readonly number[]): Frame[][] {
    const input = offsets.map((offset) => `0x${offset.toString(16)}\n`).join("");
    const { stdout, error } = spawnSync("addr2line", ["-a", "-f", "-i", "-C", "-e", path], {
      input,
      encoding: "utf8",
      maxBuffer: 1 << 28,
    });
    if (error) this.problem = "the source lines of calls, since addr2line is missing; install the package binutils";
    return (stdout ?? "")
      .split(/^0x[0-9a-f]+\n/m)
      .slice(1)
      .map((answer) =>
        [...answer.matchAll(/^(.*)\n(.*):(\d+|\?)(?: \(discriminator \d+\))?$/gm)]
          .filter(([, , file, line]) => file !== "??" && Number(line) > 0)
          .map(([, name, path, line]) => {
            const file = normalize(path);
            return { name, file, line: this.statementStart(file, Number(line)), column: 0 };
          }),
      );
  }

  /** gfortran gives a continued statement its last line. */
  private statementStart(file: string, last: number): number {
    if (languageOf(file) !== "fortran") return last;
    const lines = this.codeOf(file);
    let line = last;
    for (let above = last - 1; above >= 1 && last <= lines.length; above--) {
      if (lines[above - 1].trim() === "") continue;
      if (!(isFixedForm(file) ? /^ {5}[^ 0]/.test(lines[line - 1]) : /&\s*$/.test(lines[above - 1]))) break;
      line = above;
    }
    return line;
  }
}
