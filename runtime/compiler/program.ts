import type { Frame, Place, Site } from "../trace/events";
import type { CallChains } from "./call-chains";
import type { PromiseSite, PromiseWatch } from "./promises";

/** The name of the function that holds a program's top-level code. */
export const TOP_LEVEL = "top level";

/**
 * What the syntax says of the loop around a poll. "endless": it ends only when a poll succeeds. "bounded": it can end,
 * or communicate, though every poll fails.
 */
export type PollLoop = "endless" | "bounded" | "unknown";
/** "sleeping": it awaits timers, and is endless while the thread has no other work that could run meanwhile. */
export type LoopSyntax = PollLoop | "sleeping";

/** A call that may lead to MPI. */
export interface CallSite extends Place {
  /** The name of the method, or of the API's function, that it calls; else empty. */
  readonly method: string;
  readonly loop?: LoopSyntax;
  /** Set where a turn of the loop does nothing but poll: this one poll, or several. */
  readonly idle?: "one" | "several";
}

/** A compiled program, or a thread's module. It is plain data: it travels to workers and into cluster bundles. */
export interface Program {
  /** The absolute path of the entry file. */
  readonly entry: string;
  /** One script, whose value is a function that runs the program from its start. */
  readonly code: string;
  /** The name under which V8 and its inspector know `code`. */
  readonly url: string;
  /** The map of `code`, as JSON. Its `sources` are absolute paths, not URLs. */
  readonly sourceMap: string;
  /** The user's files, decoded, by absolute path. Packages are left out. */
  readonly sources: Readonly<Record<string, string>>;
  /** Changes whenever the sources do, but not when their folder moves. */
  readonly digest: string;
  /** The user's files that went into it, data files included. */
  readonly files: readonly string[];
  /** `code` announces a call by its index here, unless it was compiled for debugging. */
  readonly calls: readonly CallSite[];
  /** `code` shows their promises to a PromiseWatch, by their indices here. */
  readonly promises: readonly PromiseSite[];
  readonly classMethods: readonly (readonly [method: string, className: string])[];
}

/** A program on a rank's thread. */
export interface LoadedProgram {
  readonly calls: readonly CallSite[];
  /** Runs it with fresh top-level variables, `api` being what "rankscope" exports. Resolves to its default export. */
  run(api: object): Promise<unknown>;
  /** The user's call of the API function of this name that is under way. Equal sites are the same object. */
  site(method: string): Site | null;
  /** The user's frames in an error's stack, innermost first. */
  frames(error: unknown): Frame[];
  /** The site of the user's code that has called `callee` itself, not through a package. */
  directCaller(callee: (...args: never[]) => unknown): Site | null;
  /** The places that keep the top level waiting, innermost first. */
  unsettled(): PromiseSite[];
  /** A class of the user's that has a method of this name. */
  classWith(method: string): string | undefined;
  pollLoop(site: Site): PollLoop;
}

/** A name that a module must export, and where it is imported. */
export interface WantedName {
  readonly name: string;
  readonly site: Site | null;
}

/** What `Program.code` is called with. */
export interface Linker {
  readonly chains: CallChains;
  readonly promises: PromiseWatch;
  /** The namespace of a module that is not in the bundle, which must export what is `wanted`. */
  namespace(specifier: string, wanted?: WantedName): object;
  /** What differs from file to file. */
  file(path: string): FileScope;
}

export interface FileScope {
  meta: object;
  /** Equal to `require.main` in the entry file. */
  module: object;
  require: NodeJS.Require;
  import(specifier: unknown): Promise<unknown>;
}
