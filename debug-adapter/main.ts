// The adapter that VS Code starts, and with JOB_FLAG the process in which that adapter runs the job.
import { JOB_FLAG, serveDap } from "./serve";

if (process.argv.includes(JOB_FLAG)) void import("./job-process").then(({ serveParent }) => serveParent());
else void serveDap(process.stdin, process.stdout).then(() => process.exit(0));
