// The options of a run, as the command line, a program's header and `rankscope/testing` all give them.
import {
  type Buffering,
  CID_ALGORITHMS,
  CID_STORES,
  type CidAlgorithm,
  type CidStore,
  DEFAULT_SETTINGS,
  type InjectedFailure,
  type RunSettings,
} from "../trace/header";
import { LaunchError } from "./launch-error";
import { listOf, suggestion } from "./wording";

export interface RunOptions {
  /** Default: the header's first count, else 4. */
  ranks?: number;
  /** The program's `process.argv.slice(2)`. */
  args?: readonly string[];
  buffering?: Buffering;
  /** The largest message, in bytes, that `eager` buffers. */
  eagerLimit?: number;
  cid?: CidAlgorithm;
  cidStore?: CidStore;
  /** "RANK@CALL", or several with commas: kills the rank as it enters its CALL-th communicating call. */
  fail?: string;
  /** Decides what `Math.random` returns. */
  seed?: number;
  /** In seconds. For a check, it holds for each schedule. */
  timeout?: number;
  /** Where to save the trace. */
  trace?: string;
  /** A finding's token, or the path of a trace. */
  replay?: string;
  engine?: "embedded" | "mpi";
  /** The command that starts an installed MPI's processes. */
  mpiexec?: string;
  /** More arguments for the compiler of a C, C++ or Fortran program: "-O2 -lfftw3 util.c". */
  flags?: string;
  /** Bounds a check. */
  maxSchedules?: number;
}

/** A lane holds its rank in 16 bits. */
const MAX_TRACED_RANKS = 65536;

export type OptionName = Exclude<keyof RunOptions, "args">;
/** Throws a LaunchError that says what the value must be. */
type Parser<Value> = (text: string) => Value;

function refuse(text: string, wanted: string, hint = ""): never {
  throw new LaunchError(`must be ${wanted}, not "${text}"${hint}`);
}

export function wholeNumber(least: number, most = Number.MAX_SAFE_INTEGER): Parser<number> {
  const range = most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
  return (text) => {
    const value = /^\+?\d+$/.test(text.trim()) ? Number(text) : Number.NaN;
    return value >= least && value <= most ? value : refuse(text, `a whole number ${range}`);
  };
}

export function oneOf<Value extends string>(values: readonly Value[]): Parser<Value> {
  return (text) =>
    values.find((value) => value === text.trim().toLowerCase().replaceAll("_", "-")) ??
    refuse(text, listOf(values, "or"), suggestion(text, values));
}

function seconds(text: string): number {
  const value = Number(text.replace(/s$/i, ""));
  return value > 0 && Number.isFinite(value) ? value : refuse(text, "a number of seconds above 0");
}

function notEmpty(text: string): string {
  return text.trim() === "" ? refuse(text, "some text") : text;
}

function failuresOf(text: string): InjectedFailure[] {
  return text.split(",").map((part) => {
    const [, rank, call] = /^\s*(\d+)\s*@\s*0*([1-9]\d*)\s*$/.exec(part) ?? refuse(part, "RANK@CALL, with CALL from 1");
    return { rank: Number(rank), call: Number(call) };
  });
}

const PARSERS: { readonly [Name in OptionName]-?: Parser<NonNullable<RunOptions[Name]>> } = {
  ranks: wholeNumber(1),
  buffering: oneOf(["eager", "none"]),
  eagerLimit: wholeNumber(0, 2 ** 31 - 1),
  cid: oneOf(CID_ALGORITHMS),
  cidStore: oneOf(CID_STORES),
  fail: (text) => failuresOf(text) && text,
  seed: wholeNumber(0, 2 ** 32 - 1),
  timeout: seconds,
  trace: notEmpty,
  replay: notEmpty,
  engine: oneOf(["embedded", "mpi"]),
  mpiexec: notEmpty,
  flags: notEmpty,
  maxSchedules: wholeNumber(1),
};

export const OPTION_NAMES = Object.keys(PARSERS) as OptionName[];

/** "eager-limit" for "eagerLimit". */
export function spelling(name: string): string {
  return name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
}

/** `label` is what the user called the value. */
export function parseValue<Value>(label: string, parse: Parser<Value>, text: string): Value {
  try {
    return parse(text);
  } catch (error) {
    throw error instanceof LaunchError ? new LaunchError(`${label} ${error.message}`) : error;
  }
}

export function parseOption<Name extends OptionName>(name: Name, text: string, label: string = name): RunOptions[Name] {
  return parseValue(label, PARSERS[name] as Parser<RunOptions[Name]>, text);
}

/** Checks options that come from code or from JSON, and leaves out those that are undefined. */
export function validOptions({ args, ...others }: RunOptions): RunOptions {
  const entries = Object.entries(others).flatMap(([name, value]) => {
    if (!(name in PARSERS)) throw new LaunchError(`there is no option "${name}"${suggestion(name, OPTION_NAMES)}`);
    return value === undefined ? [] : [[name, parseOption(name as OptionName, String(value))]];
  });
  if (args !== undefined && !Array.isArray(args)) throw new LaunchError("args must be an array of strings");
  return { ...Object.fromEntries(entries), ...(args?.length ? { args: args.map(String) } : {}) };
}

/** Valid `options`, laid over `base`. */
export function settingsOf(options: RunOptions, base: RunSettings = DEFAULT_SETTINGS): RunSettings {
  const settings: RunSettings = {
    ranks: options.ranks ?? base.ranks,
    args: [...(options.args ?? base.args)],
    buffering: options.buffering ?? base.buffering,
    eagerLimit: options.eagerLimit ?? base.eagerLimit,
    cid: options.cid ?? base.cid,
    cidStore: options.cidStore ?? base.cidStore,
    failures: options.fail === undefined ? base.failures : failuresOf(options.fail),
    seed: options.seed ?? base.seed,
  };
  if (settings.ranks > MAX_TRACED_RANKS) {
    throw new LaunchError(
      `cannot run ${settings.ranks} ranks: the embedded engine runs up to 1024, and an installed MPI up to ${MAX_TRACED_RANKS}`,
    );
  }
  const outside = settings.failures.find(({ rank }) => rank >= settings.ranks);
  if (outside) throw new LaunchError(`cannot fail rank ${outside.rank}: the ranks are 0 to ${settings.ranks - 1}`);
  return settings;
}
