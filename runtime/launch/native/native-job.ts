// Runs a TypeScript program as processes of an installed MPI.
import { writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { findLaunchers } from "../../compiler/native/installation";
import { environmentWith } from "../../compiler/native/tools";
import { LaunchError } from "../../support/launch-error";
import { type FolderMerge, mergedPieces } from "../../trace-files/merge/folder-merge";
import { RankFile, rankFilePath } from "../../trace-files/merge/rank-file";
import type { Ending } from "../../trace-files/merge/verdict";
import type { Input } from "../input";
import type { Job, JobOptions } from "../job-types";
import { bundleRank } from "./bundle";
import { MpiJob, type MpiRanks, UnsavedTraceError } from "./mpi-job";
import { libraryFoldersOf, Mpiexec } from "./mpiexec";
import { refusal, refuseUnsupported } from "./refusals";

export type NativeJobOptions = Omit<JobOptions, "pool"> & {
  /** The command that starts the ranks, with its options. */
  mpiexec?: string;
};
export type NativeJob = Pick<Job, "analysis" | "outcome" | "stop">;

/** Throws a LaunchError when the job cannot start. */
export function startNativeJob(options: NativeJobOptions): NativeJob {
  const { program, settings } = options;
  if (options.scheduler) throw refusal("check");
  if (options.debug) throw refusal("debugging");
  if (options.replay) throw refusal("--replay");
  refuseUnsupported(program, settings);
  if (process.platform === "win32") {
    throw new LaunchError("--engine mpi needs MPICH or Open MPI, which do not run on Windows itself: use them in WSL");
  }
  const env = { ...environmentWith(options.env), ELECTRON_RUN_AS_NODE: "1" };
  const [command] = findLaunchers(options.mpiexec, env);
  const { entry, digest, sources } = program;
  const header = { program: entry, digest, engine: "mpi", settings, startedAtMs: Date.now(), sources };
  return new MpiJob(header, options, async (folder, onTraceBytes) => {
    const script = join(folder, "rank.cjs");
    const launcher = { host: hostname(), pid: process.pid, folder, libraryFolders: libraryFoldersOf(command[0]) };
    writeFileSync(script, bundleRank({ program, settings, launcher }));
    const mpiexec = new Mpiexec([...command, "-n", String(settings.ranks), process.execPath, script], env);
    return new NodeRanks(mpiexec, folder, settings.ranks, options.input, onTraceBytes);
  });
}

class NodeRanks implements MpiRanks {
  readonly sources: RankFile[];
  private fedPieces = 0;
  private fedBytes = 0;
  private feeding = false;

  constructor(
    readonly mpiexec: Mpiexec,
    private readonly folder: string,
    count: number,
    private readonly input: Input | undefined,
    private readonly onTraceBytes: ((bytes: Uint8Array) => void) | null,
  ) {
    this.sources = Array.from({ length: count }, (_, rank) => new RankFile(rankFilePath(folder, rank)));
  }

  haveStarted(): boolean {
    return this.sources.every(({ header }) => header);
  }

  follow(merge: FolderMerge): void {
    merge.onReading = (bytes) => void this.feed(bytes);
  }

  /** These ranks say themselves when they wait, so their silence proves nothing. */
  refresh(): boolean {
    return true;
  }

  end(waitMs: number): Promise<void> {
    return this.mpiexec.terminate(waitMs);
  }

  /** The files are merged again, since their delays would distort the times of the live merge. */
  save(ending: Ending): void {
    try {
      for (const piece of this.onTraceBytes ? mergedPieces(this.folder, ending) : []) this.onTraceBytes?.(piece);
    } catch (error) {
      throw error instanceof LaunchError ? new UnsavedTraceError(error.message) : error;
    }
  }

  /** A piece at a time: MPICH's mpiexec gives up when input comes faster than rank 0 reads it. */
  private async feed(readBytes: number): Promise<void> {
    if (this.feeding || readBytes < this.fedBytes) return;
    this.feeding = true;
    const piece = (await this.input?.piece(this.fedPieces++)) ?? null;
    this.fedBytes += piece?.length ?? 0;
    this.feeding = false;
    this.mpiexec.feed(piece);
  }
}
