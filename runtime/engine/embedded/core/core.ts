// One lane's instance of core.as.ts.
import { readFileSync } from "node:fs";
import { distFile } from "../../../support/dist";
import { uptime } from "../clock";
import { sleep } from "../shared/inbox";
import { INBOX, type Memory } from "../shared/memory";

/** Their booleans are 0 and 1. */
export type CoreFunctions = Record<
  | "setUp"
  | "setUpCalls"
  | "awaitInbox"
  | "awaitNotice"
  | "awaitCell"
  | "enterWait"
  | "send"
  | "receive"
  | "sendPart"
  | "receivePart"
  | "enterCollective"
  | "leave",
  (...args: number[]) => number
>;

/** Loading takes a few milliseconds, which a program with fewer calls and waits need not spend. */
const USES_BEFORE_LOADING = 32;

let compiled: WebAssembly.Module | undefined;
let yieldCore: (() => void) | undefined;

/** JavaScript cannot yield, but WASI can. Where Node comes without it, the result does nothing. */
function loadYield(memory: WebAssembly.Memory): () => void {
  const { emitWarning } = process;
  // The module warns that it is experimental, which the program should not print.
  process.emitWarning = () => {};
  try {
    const { WASI }: typeof import("node:wasi") = require("node:wasi");
    const wasi = new WASI({ version: "preview1" });
    wasi.initialize({ exports: { memory } });
    return wasi.wasiImport.sched_yield;
  } catch {
    return () => {};
  } finally {
    process.emitWarning = emitWarning;
  }
}

export class Core {
  /** Null until they are loaded. */
  private functions: CoreFunctions | null = null;
  private usesLeft: number;

  /** `origin` is where the job's clock starts. */
  constructor(
    private readonly memory: Memory,
    private readonly slot: number,
    private readonly origin: number,
    readonly hasOwnCore: boolean,
  ) {
    // It can reach only a WebAssembly memory.
    this.usesLeft = memory.buffers.main instanceof WebAssembly.Memory ? USES_BEFORE_LOADING : Number.POSITIVE_INFINITY;
  }

  /** Counts one use, and loads the functions once there have been enough. */
  load(): CoreFunctions | null {
    if (this.functions !== null || --this.usesLeft > 0) return this.functions;
    const { memory } = this;
    compiled ??= new WebAssembly.Module(readFileSync(distFile("core.wasm")));
    yieldCore ??= loadYield(memory.buffers.heap);
    const imports = {
      env: { memory: memory.buffers.main as WebAssembly.Memory },
      "clock.as": { uptime },
      "memory.as": {
        sleep: () => sleep(memory, memory.slotAt(this.slot) + INBOX, null),
        notify: (address: number) => Atomics.notify(memory.control, address / 4),
      },
      "wait.as": { yieldCore },
    };
    const functions = new WebAssembly.Instance(compiled, imports).exports as CoreFunctions;
    const { cells, rankWords } = memory;
    functions.setUp(this.slot, cells.byteOffset, rankWords, memory.slotAt(0), this.origin, Number(this.hasOwnCore));
    this.functions = functions;
    return functions;
  }
}
