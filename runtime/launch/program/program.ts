import type { Frame, Site } from "../../trace/events";

/** A compiled program, or a thread's module. It is plain data: it travels to workers and into cluster bundles. */
export interface Program {
  /** The absolute path of the entry file. */
  readonly entry: string;
  /** One script, whose value is a function that runs the program from its start. */
  readonly code: string;
  /** The name under which V8 and its inspector know `code`. */
  readonly url: string;
  /** As JSON, with absolute paths. It is exact for `code` where the program was compiled for debugging. */
  readonly sourceMap: string;
  /** The user's files, decoded, by absolute path. Packages are left out. */
  readonly sources: Readonly<Record<string, string>>;
  /** Changes whenever the sources do, but not when their folder moves. */
  readonly digest: string;
}

/** A program on a rank's thread. */
export interface LoadedProgram {
  /** Runs it with fresh top-level variables, `api` being what "rankscope" exports. Resolves to its default export. */
  run(api: object): Promise<unknown>;
  /** The user's call of the API function of this name that is under way. One place is always the same object. */
  site(method: string): Site | null;
  /** The user's frames in an error's stack, innermost first. */
  frames(error: unknown): Frame[];
  /** Whether the site is a poll in a loop that, by its syntax, ends only when a poll succeeds. */
  pollsUntilSuccess(site: Site): boolean;
}
