import type { Language } from "../../support/languages";
import type { Installation } from "./installation";
import type { MpiLibrary } from "./libraries";

/** A C, C++, Fortran or Python program, or an executable, that is ready to run under the tracer. */
export interface TracedProgram {
  /** The absolute path of the file that the user named. */
  readonly entry: string;
  /** An executable counts as C unless it links a Fortran or C++ library. */
  readonly language: Exclude<Language, "typescript">;
  /** What each rank runs: the executable, or Python with its arguments. The program's own arguments follow. */
  readonly command: readonly string[];
  readonly installation: Installation;
  /** Null where it has a name that Rankscope does not know, or the program makes no MPI call. */
  readonly library: MpiLibrary | null;
  /** The text of the entry file, unless it is an executable. `sources` events add the files that calls come from. */
  readonly sources: Readonly<Record<string, string>>;
  /** Changes whenever the program does. */
  readonly digest: string;
  /** The user's files that went into it. */
  readonly files: readonly string[];
  /** False for an executable without debugging information. */
  readonly hasLines: boolean;
}
