// One rank as a process of an installed MPI.
import { mkdirSync } from "node:fs";
import { createRequire } from "node:module";
import { availableParallelism, hostname } from "node:os";
import { join, parse, resolve } from "node:path";
import type { LoadedProgram } from "../../compiler/program";
import { type MpiLibrary, pinned } from "../../engine/native/library";
import { NativeEngine } from "../../engine/native/native-engine";
import { LaunchError } from "../../support/launch-error";
import type { Failure, Site } from "../../trace/events";
import type { TraceHeader } from "../../trace/header";
import { recordRankNote } from "../../trace/rank-notes";
import { Recorder } from "../../trace/recorder";
import { rankFilePath } from "../../trace-files/merge/rank-file";
import { loadProgram } from "../rank/load";
import { exitThread, runRank } from "../rank/run-rank";
import { installInput, NO_INPUT } from "../rank/standard-input";
import { loadLibrary } from "./find-library";
import { clockSince, type Instant } from "./job-clock";
import { COMPLAINT, findKoffi, type RankJob } from "./rank-job";
import { EchoingRecorder, ProcessInput, print } from "./rank-streams";
import { TraceFlusher } from "./trace-flusher";

/** In a batch job, a rank that has failed gives the others this long to show whether they share in it. */
const GRACE_MS = 1000;
/** While the program waits for timers or files, its messages move this often. */
const BACKGROUND_MS = 2;
/** A loop may poll for several things, and must have tried each before it is said to be waiting. */
const POLLING_MS = 200;
const POLLS = 16;

/** `script` is the bundle. Throws a LaunchError when the rank cannot start. */
export function startRank({ program, settings: built, koffi, launcher }: RankJob, script: string): void {
  const koffiPath = findKoffi([script, join(process.cwd(), "job"), ...(koffi ? [koffi] : [])]);
  if (!koffiPath)
    throw new LaunchError("calling an MPI takes the package koffi: run `npm install koffi` in the job's folder");
  const flusher = new TraceFlusher(script, launcher);
  const mpi = loadLibrary(createRequire(script)(koffiPath), launcher?.libraryFolders ?? []);
  mpi.init();
  const { COMM_WORLD } = mpi.abi.handles;
  const [rank, ranks] = [mpi.int("Comm_rank", COMM_WORLD), mpi.int("Comm_size", COMM_WORLD)];
  checkSize(mpi, ranks, launcher ? built.ranks : null);

  const { origin, startedAtMs } = agreeOnTime(mpi, rank);
  const settings = launcher ? built : { ...built, ranks, args: process.argv.slice(2), seed: startedAtMs % 2 ** 32 };
  const folder = launcher?.folder ?? batchFolder(program.entry, startedAtMs);
  const { entry, digest } = program;
  const sources = rank === 0 ? program.sources : {};
  const header: TraceHeader = {
    program: entry,
    digest,
    engine: mpi.name,
    settings,
    startedAtMs,
    sources,
    onlyRank: rank,
  };
  if (!flusher.open({ path: rankFilePath(folder, rank), header })) exitThread(2);
  if (!launcher && rank === 0) print(2, `${COMPLAINT}the trace is in ${folder}\n`);

  const abort = (message: string, code: number): never => {
    print(2, `${COMPLAINT}rank ${rank} ${message}; for the diagnosis: rankscope analyze ${folder}\n`);
    flusher.flush();
    engine.linger(GRACE_MS);
    mpi.call.Abort(COMM_WORLD, code);
    return exitThread(code);
  };
  const nowNs = clockSince(origin);
  const recorder = new (launcher ? Recorder : EchoingRecorder)(flusher.ring, nowNs);
  // Making the engine takes all ranks, so every file is there before any rank runs the program.
  const engine: NativeEngine = new NativeEngine({
    mpi,
    settings,
    recorder,
    nowNs,
    crowded: isCrowded(),
    onDispute: () => launcher ?? abort("disagrees with another about a collective", 1),
  });
  const loaded = loadProgram(program);
  installInput(rank === 0 ? new ProcessInput(recorder) : NO_INPUT);
  setInterval(() => engine.progress(), BACKGROUND_MS).unref();

  runRank({
    lane: rank,
    settings,
    engine,
    recorder,
    program: loaded,
    entry,
    checkpoint: () => {},
    ...watchPolls(recorder, loaded, nowNs),
    onExit: (failure) => {
      if (failure && !launcher) abort(describe(failure), ("code" in failure && failure.code) || 1);
      // After a failure the launcher ends the job, once it has seen enough.
      if (failure) engine.linger(Number.POSITIVE_INFINITY);
      flusher.flush();
      engine.shutDown();
      flusher.flush();
      exitThread(0);
    },
  });
}

/** Under the launcher of another MPI, every process believes that it is alone. */
function checkSize(mpi: MpiLibrary, ranks: number, asked: number | null): void {
  const { env } = process;
  const started = asked ?? Number(env.OMPI_COMM_WORLD_SIZE ?? env.PMI_SIZE ?? env.SLURM_STEP_NUM_TASKS ?? ranks);
  if (ranks === started) return;
  throw new LaunchError(
    `${started} ranks were to start, but ${mpi.name} counts ${ranks}. ` +
      (ranks === 1
        ? "The launcher does not go with this library: use its own mpiexec, srun's --mpi option, or RANKSCOPE_MPI."
        : "Give the number with Rankscope's -n, not in --mpiexec."),
  );
}

/** Schedulers give each rank a core, and Open MPI binds a rank to one only when there are enough. */
function isCrowded(): boolean {
  const { MPI_LOCALNRANKS, OMPI_COMM_WORLD_LOCAL_SIZE, OMPI_MCA_orte_bound_at_launch: bound } = process.env;
  return !bound && Number(MPI_LOCALNRANKS ?? OMPI_COMM_WORLD_LOCAL_SIZE ?? 1) > availableParallelism();
}

/** Ranks on rank 0's host share its clock. The others set theirs as they leave a barrier, and the merge corrects it. */
function agreeOnTime(mpi: MpiLibrary, rank: number): { origin: Instant; startedAtMs: number } {
  const { COMM_WORLD, BYTE } = mpi.abi.handles;
  mpi.check(mpi.call.Barrier(COMM_WORLD));
  const mine = { origin: process.hrtime(), startedAtMs: Date.now(), host: hostname() };
  const text = pinned(Buffer.alloc(512, " "));
  if (rank === 0) text.write(JSON.stringify(mine));
  mpi.check(mpi.call.Bcast(text, text.length, BYTE, 0, COMM_WORLD));
  const first: typeof mine = JSON.parse(text.toString());
  return first.host === mine.host ? first : { ...first, origin: mine.origin };
}

function batchFolder(entry: string, startedAtMs: number): string {
  const stamp = new Date(startedAtMs).toISOString().replace(/\D/g, "").slice(0, -3);
  const folder = resolve(process.env.RANKSCOPE_TRACE_DIR || `${parse(entry).name}-${stamp}.traces`);
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw new LaunchError(`cannot make the folder for the traces: ${(error as Error).message}`);
  }
  return folder;
}

/** Notes when the rank does nothing but poll, in a loop that has no other way out. */
function watchPolls(
  recorder: Recorder,
  program: LoadedProgram,
  nowNs: () => number,
): { beforeCall(call: string, communicating: boolean): void; pollFailed(site: Site | null): void } {
  let [polls, sinceNs] = [0, 0];
  return {
    beforeCall: (_call, communicating) => {
      if (communicating) polls = 0;
    },
    pollFailed: (site) => {
      if (!site || program.pollLoop(site) !== "endless") polls = 0;
      else if (++polls === 1) sinceNs = nowNs();
      else if (polls % POLLS === 0 && nowNs() - sinceNs >= 1e6 * POLLING_MS) {
        recordRankNote(recorder, { kind: "waiting", state: "polling" });
        sinceNs = Number.POSITIVE_INFINITY;
      }
    },
  };
}

function describe(failure: Failure): string {
  const [frame] = "frames" in failure ? failure.frames : [];
  const what = "message" in failure ? failure.message : "code" in failure ? `${failure.kind}(${failure.code})` : "";
  return `failed${frame ? ` at ${frame.file}:${frame.line}` : ""}: ${what}`;
}
