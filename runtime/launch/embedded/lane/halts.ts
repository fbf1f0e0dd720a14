import { runInThisContext } from "node:vm";
import {
  AT_CHECKPOINT,
  HALT_BEFORE,
  HALT_CALLS,
  HALT_CALLS_VERSION,
  HALT_WANTED,
  JOB_OVER,
  type Memory,
} from "../../../engine/embedded/shared/memory";
import * as api from "../../../mpi/index";
import { failureOf } from "../../../mpi/session";
import type { Recorder } from "../../../trace/recorder";
import { CALLS_GLOBAL, EVALUATING_GLOBAL, HALT_SCRIPT_URL, type HaltReason } from "../../job-types";

/** A lane that has been kept this long at a checkpoint is there for a finding. */
const CHECKPOINT_WAIT_MS = 50;

/** Globals that the debug adapter's agent reads and sets. */
const LIBRARY = Symbol.for("rankscope.library");
const ON_RAISED = Symbol.for("rankscope.onRaised");
const globals = globalThis as { [LIBRARY]?: object; [ON_RAISED]?(error: Error): void };

let pause: ((reason: HaltReason, call?: string) => void) | undefined;

/** The places where a lane lets a debugger stop it. */
export class Halts {
  evaluating = false;
  private readonly slotWords: Int32Array;
  private calls = new Set<string>();
  private callsVersion = 0;

  constructor(
    private readonly memory: Memory,
    slot: number,
    private readonly recorder: Recorder,
  ) {
    this.slotWords = memory.control.subarray(memory.slotAt(slot));
    Object.defineProperty(globalThis, CALLS_GLOBAL, { configurable: true, get: () => recorder.calls });
    globals[LIBRARY] = { api, failureOf };
    let wasMuted = false;
    Object.defineProperty(globalThis, EVALUATING_GLOBAL, {
      configurable: true,
      get: () => this.evaluating,
      set: (evaluating: boolean) => {
        if (!this.evaluating) wasMuted = recorder.muted;
        this.evaluating = evaluating;
        recorder.muted = evaluating || wasMuted;
      },
    });
  }

  halt(reason: HaltReason, call?: string): void {
    // A script of its own, since the debugger skips over all of the runtime's.
    pause ??= runInThisContext("(function halt(reason, call) { debugger; return [reason, call]; })", {
      filename: HALT_SCRIPT_URL,
    });
    pause?.(reason, call);
  }

  /** The library is about to throw this to the program. */
  raised(error: Error): void {
    if (!this.evaluating) globals[ON_RAISED]?.(error);
  }

  readonly ifWanted = (call?: string): void => {
    while (Atomics.exchange(this.slotWords, HALT_WANTED, 0) === 1) this.halt("requested", call);
  };

  beforeCall(call: string): void {
    const due = this.recorder.calls + 1;
    if (Atomics.compareExchange(this.slotWords, HALT_BEFORE, due, 0) === due || this.haltingCalls().has(call)) {
      this.halt("call", call);
    }
    this.ifWanted(call);
  }

  checkpoint(): void {
    const { slotWords, memory } = this;
    Atomics.store(slotWords, AT_CHECKPOINT, 1);
    memory.notifySupervisor();
    while (Atomics.load(slotWords, AT_CHECKPOINT) === 1 && Atomics.load(memory.control, JOB_OVER) === 0) {
      // A halt that comes with no finding must not keep the call from starting, which its peers may be waiting for.
      if (Atomics.wait(slotWords, AT_CHECKPOINT, 1, CHECKPOINT_WAIT_MS) === "timed-out") this.ifWanted();
    }
  }

  private haltingCalls(): Set<string> {
    const { control } = this.memory;
    const version = Atomics.load(control, HALT_CALLS_VERSION);
    if (version !== this.callsVersion) {
      const text = String.fromCharCode(...control.subarray(HALT_CALLS + 1, HALT_CALLS + 1 + control[HALT_CALLS]));
      this.calls = new Set(text.split(" "));
      this.callsVersion = version;
    }
    return this.calls;
  }
}
