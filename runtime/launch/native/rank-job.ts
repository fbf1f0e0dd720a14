import { createRequire } from "node:module";
import type { Program } from "../../compiler/program";
import type { RunSettings } from "../../trace/header";

/** What a bundle knows besides its code. */
export interface RankJob {
  program: Program;
  settings: RunSettings;
  /** Where koffi was when the bundle was made. */
  koffi: string | null;
  /** Null in a batch job, whose ranks print for themselves, and take their number and arguments from its script. */
  launcher: Launcher | null;
}

export interface Launcher {
  host: string;
  pid: number;
  /** Where it follows the ranks' traces. */
  folder: string;
  /** Where the library of its mpiexec may be. */
  libraryFolders: string[];
}

/** Starts the lines in which a rank says why it cannot run. */
export const COMPLAINT = "rankscope: ";

export { INSTALL_ADVICE } from "../../compiler/native/installation";

/** The koffi that one of these files would import. */
export function findKoffi(importers: readonly string[]): string | null {
  for (const importer of importers) {
    try {
      return createRequire(importer).resolve("koffi");
    } catch {
      // The next may have it.
    }
  }
  return null;
}
