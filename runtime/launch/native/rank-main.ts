// The entry point of a bundle: of the rank's process, and of the thread that writes its trace.
import { parentPort, workerData } from "node:worker_threads";
import { exitThread } from "../rank/run-rank";
import { startRank } from "./native-rank";
import { COMPLAINT, type RankJob } from "./rank-job";
import { print } from "./rank-streams";
import { runTraceFlusher } from "./trace-flusher";

/** `bundleRank` puts it in front of this code. */
declare const RANKSCOPE_JOB: RankJob;

/** Deep enough to reach the user's frames from inside the library. */
Error.stackTraceLimit = 30;

if (parentPort) runTraceFlusher(workerData, parentPort);
try {
  startRank(RANKSCOPE_JOB, __filename);
} catch (error) {
  print(2, `${COMPLAINT}${(error as Error).message}\n`);
  exitThread(2);
}
