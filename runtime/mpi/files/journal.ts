// `check` and Step Back run a program many times, and each run must find the files as the first one did. The ranks
// write the real files, so that the program can also read them without MPI, and first save what they replace. The
// launcher puts that back before the next run.
import * as fs from "node:fs";
import { join } from "node:path";
import { os } from "../core/builtins";

const FOLDER_VARIABLE = "RANKSCOPE_FILE_JOURNAL";
const BEGAN_VARIABLE = "RANKSCOPE_FILE_JOURNAL_BEGAN";

// The journal has a folder for each file, with these entries. A missing copy stands for a missing file.
const PATH = "path";
const BEFORE = "before";
const KEPT = "kept";
/** Marks a file whose state the last `keep` has saved. */
const IS_KEPT = "is-kept";
/** Marks a file that is younger than the journal. It is the program's own, most likely, and stays deleted once it is. */
const IS_NEW = "is-new";

/** For a rank that is about to create, change or delete the file at this absolute path. */
export function saveBeforeChange(path: string): void {
  const journal = process.env[FOLDER_VARIABLE];
  if (!journal) return;
  // Every rank would pay for importing this module at its start.
  const { createHash }: typeof import("node:crypto") = require("node:crypto");
  const entry = join(journal, createHash("sha256").update(path).digest("hex"));
  if (fs.existsSync(entry)) return;
  const stats = fs.statSync(path, { throwIfNoEntry: false });
  if (stats && !stats.isFile()) return;
  // Ranks may get here together. The first to rename its copy has made it before any of them could write.
  const draft = `${entry}.${crypto.randomUUID()}`;
  fs.mkdirSync(draft, { recursive: true, mode: 0o700 });
  try {
    fs.writeFileSync(join(draft, PATH), path);
    if (stats) copy(path, join(draft, BEFORE));
    if (stats && stats.birthtimeMs > Number(process.env[BEGAN_VARIABLE])) fs.writeFileSync(join(draft, IS_NEW), "");
    fs.renameSync(draft, entry);
  } catch (error) {
    fs.rmSync(draft, { recursive: true, force: true });
    if (!fs.existsSync(entry)) throw error;
  }
}

function copy(from: string, to: string): void {
  fs.copyFileSync(from, to, fs.constants.COPYFILE_FICLONE);
}

/** The launcher's side. No rank may be running during any of its methods. */
export class FileJournal {
  /** Made by the first rank that needs it. */
  private readonly folder = join(os().tmpdir(), `rankscope-files-${crypto.randomUUID()}`);
  /** For the environment of every run. */
  readonly env: Readonly<Record<string, string>> = {
    [FOLDER_VARIABLE]: this.folder,
    [BEGAN_VARIABLE]: String(Date.now() + 1),
  };
  private hasKept = false;
  private isAsKept = false;

  /** Whether any run has opened a file for writing, or deleted one. */
  get used(): boolean {
    return fs.existsSync(this.folder);
  }

  /** Puts the files back as they were before the first run. */
  undo(): void {
    this.isAsKept = false;
    for (const entry of this.entries()) restore(entry, BEFORE);
  }

  /** Has `close` leave the files as they are now, whatever runs follow. */
  keep(): void {
    this.hasKept = true;
    this.isAsKept = true;
    for (const entry of this.entries()) {
      const path = fs.readFileSync(join(entry, PATH), "utf8");
      fs.rmSync(join(entry, KEPT), { force: true });
      if (fs.existsSync(path)) copy(path, join(entry, KEPT));
      fs.writeFileSync(join(entry, IS_KEPT), "");
    }
  }

  /** Leaves the files as they were at `keep`, or without one as they are, and removes the journal. */
  close(): void {
    if (this.hasKept && !this.isAsKept) {
      for (const entry of this.entries()) restore(entry, fs.existsSync(join(entry, IS_KEPT)) ? KEPT : BEFORE);
    }
    fs.rmSync(this.folder, { recursive: true, force: true });
  }

  private entries(): string[] {
    if (!this.used) return [];
    return fs.readdirSync(this.folder).flatMap((name) => (name.includes(".") ? [] : join(this.folder, name)));
  }
}

function restore(entry: string, version: string): void {
  const path = fs.readFileSync(join(entry, PATH), "utf8");
  if (version === BEFORE && fs.existsSync(join(entry, IS_NEW)) && !fs.existsSync(path)) return;
  try {
    if (fs.existsSync(join(entry, version))) copy(join(entry, version), path);
    else fs.rmSync(path, { force: true });
  } catch (error) {
    // The program has removed the file's folder, or the file could never be written.
    if (!["ENOENT", "ENOTDIR", "EACCES", "EPERM", "EROFS"].includes((error as NodeJS.ErrnoException).code ?? "")) {
      throw error;
    }
  }
}
