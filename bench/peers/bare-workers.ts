// Starts workers that do nothing, all alive at once. Prints the process's peak memory in MiB.
import { once } from "node:events";
import { Worker } from "node:worker_threads";

const IDLE =
  "const { parentPort } = require('node:worker_threads'); parentPort.postMessage(0); parentPort.on('message', () => {});";

async function main(count: number): Promise<void> {
  const workers = Array.from({ length: count }, () => new Worker(IDLE, { eval: true, execArgv: [] }));
  await Promise.all(workers.map((worker) => once(worker, "message")));
  console.log(process.resourceUsage().maxRSS / 1024);
  await Promise.all(workers.map((worker) => worker.terminate()));
}

void main(Number(process.argv[2]));
