import { readFileSync } from "node:fs";
import { distFile } from "../../support/dist";
import { findKoffi, type RankJob } from "./rank-job";

/** The text of one script that is a whole rank. It runs both as CommonJS and as a module, whatever its name and folder. */
export function bundleRank(job: Omit<RankJob, "koffi">): string {
  const runtime = distFile("native-rank.js");
  const whole: RankJob = { ...job, koffi: findKoffi([runtime, job.program.entry]) };
  return [
    `// One rank of ${JSON.stringify(job.program.entry)}, made by Rankscope. Start it with srun or mpiexec.`,
    '"use strict";',
    'import("node:module").then(({ createRequire }) => {',
    "const __filename = process.argv[1];",
    "const require = createRequire(__filename);",
    `const RANKSCOPE_JOB = JSON.parse(${JSON.stringify(JSON.stringify(whole))});`,
    readFileSync(runtime, "utf8"),
    "});\n",
  ].join("\n");
}
