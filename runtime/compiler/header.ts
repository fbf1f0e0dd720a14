// The `@mpi ranks=2,4 expect=deadlock` comment of a program, in any of the languages.
import { dirname, resolve } from "node:path";
import { type Rule, SEVERITIES } from "../analysis/report";
import { isToken } from "../replay/token";
import { lexemePattern } from "../support/languages";
import { LaunchError } from "../support/launch-error";
import {
  OPTION_NAMES,
  type OptionName,
  oneOf,
  parseOption,
  parseValue,
  type RunOptions,
  spelling,
} from "../support/options";
import { readText, splitLines } from "../support/text-file";
import { listOf, suggestion } from "../support/wording";

export interface ProgramHeader {
  /** Where it starts, from 1. */
  line: number;
  /** The counts to test. Empty when the header names none. */
  ranks: number[];
  /** One of these must be found. When it is empty, no error may be. */
  expect: Rule[];
  mode: "run" | "check";
  /** Here `ranks` is the first count, and paths are absolute. */
  options: RunOptions;
}

export class HeaderError extends LaunchError {
  constructor(
    readonly file: string,
    readonly line: number,
    readonly problem: string,
  ) {
    super(`${file}:${line}: in the @mpi header, ${problem}`);
  }
}

/** Once code has begun, a header must come within this many lines. */
const LINES_AFTER_CODE = 30;
const KEYS = ["expect", "mode", "args", ...OPTION_NAMES].map(spelling);
const RULES = Object.keys(SEVERITIES) as Rule[];

const HEADER_LINE = /^[cC]?[\s/*!#]*@\s*mpi(?:[\s:]+(.*?))??\s*(?:\*+\/)?$/i;
const PAIR =
  /^([\w-]+)\s*=\s*(?![\w-]+\s*=)(?:["“„](.*?)["”“]|['‘](.*?)['’]|((?:\s*[,|]\s*(?![\w-]+\s*=|\s|$)|[^\s,;|])+))/;

/** Null when the program has none. Throws a HeaderError, or a LaunchError when the file cannot be read. */
export function readHeader(path: string): ProgramHeader | null {
  return parseHeader(readText(path).text, path);
}

export function parseHeader(text: string, path: string): ProgramHeader | null {
  const lines = headerLines(text, path);
  if (lines.length === 0) return null;
  const header: ProgramHeader = { line: lines[0].line, ranks: [], expect: [], mode: "run", options: {} };
  const seen = new Set<string>();
  for (const { line, body } of lines) {
    try {
      for (const [written, value] of pairsOf(body)) {
        const key = keyOf(written);
        if (seen.has(key) && key !== "fail") throw new LaunchError(`${key} is given twice`);
        seen.add(key);
        assign(header, key, value, dirname(path));
      }
    } catch (error) {
      throw error instanceof LaunchError ? new HeaderError(path, line, error.message) : error;
    }
  }
  return header;
}

function headerLines(text: string, path: string): { line: number; body: string }[] {
  const plain = splitLines(text).join("\n");
  const found: { line: number; body: string }[] = [];
  let [line, at, lastLine] = [1, 0, Number.POSITIVE_INFINITY];
  for (const { 0: lexeme, 1: comment, index } of plain.matchAll(lexemePattern(path))) {
    for (; at < index; at++) if (plain[at] === "\n") line++;
    if (line > lastLine) break;
    if (!comment) lastLine = Math.min(lastLine, line + LINES_AFTER_CODE);
    else {
      for (const [offset, commentLine] of lexeme.split("\n").entries()) {
        const match = HEADER_LINE.exec(commentLine);
        if (match) found.push({ line: line + offset, body: match[1] ?? "" });
      }
    }
  }
  return found;
}

function* pairsOf(body: string): Generator<[key: string, value: string]> {
  for (let rest = body; ; ) {
    rest = rest.replace(/^[\s,;]+/, "");
    if (rest === "" || /^(\/\/|[!#])/.test(rest)) return;
    const pair = PAIR.exec(rest);
    if (!pair) throw new LaunchError(`"${rest.split(/\s/)[0]}" is not of the form key=value`);
    yield [pair[1], pair[2] ?? pair[3] ?? pair[4]];
    rest = rest.slice(pair[0].length);
  }
}

function keyOf(written: string): string {
  const bare = (name: string): string => name.toLowerCase().replace(/[-_]/g, "");
  const key = /^np?$/.test(bare(written)) ? "ranks" : KEYS.find((candidate) => bare(candidate) === bare(written));
  if (key) return key;
  throw new LaunchError(`there is no key "${written}"${suggestion(written, KEYS) || `; use ${listOf(KEYS, "or")}`}`);
}

function assign(header: ProgramHeader, key: string, value: string, folder: string): void {
  const { options } = header;
  const items = value.split(/[,|]/).map((item) => item.trim());
  if (key === "ranks") {
    header.ranks = [...new Set(items.map((item) => parseOption("ranks", item) as number))];
    options.ranks = header.ranks[0];
  } else if (key === "expect") {
    header.expect = items.map(ruleOf);
  } else if (key === "mode") {
    header.mode = parseValue(key, oneOf(["run", "check"]), value);
  } else if (key === "args") {
    options.args = value.split(/\s+/).filter((word) => word !== "");
  } else {
    const name = OPTION_NAMES.find((candidate) => spelling(candidate) === key) as OptionName;
    const isPath = name === "trace" || (name === "replay" && !isToken(value));
    const text = isPath ? resolve(folder, value) : name === "fail" && options.fail ? `${options.fail},${value}` : value;
    Object.assign(options, { [name]: parseOption(name, text, key) });
  }
}

function ruleOf(written: string): Rule {
  const rule = RULES.find((candidate) => candidate === written.toLowerCase().replaceAll("_", "-"));
  if (rule) return rule;
  throw new LaunchError(`there is no rule "${written}"${suggestion(written, RULES) || `; use ${listOf(RULES, "or")}`}`);
}
