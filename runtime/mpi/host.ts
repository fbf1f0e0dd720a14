import type { Engine } from "../engine/engine";
import type { Site } from "../trace/events";
import type { RunSettings } from "../trace/header";
import type { Lane } from "../trace/lane";
import type { Recorder } from "../trace/recorder";

export type ThreadOutcome = { ok: true; value: unknown } | { ok: false; error: unknown };

/** What the launcher gives the library on each thread, anew for each run. */
export interface Host {
  readonly lane: Lane;
  readonly settings: RunSettings;
  readonly engine: Engine;
  readonly recorder: Recorder;

  /** Where the user's code called the API function of this name ("isend"). Asked once per call. */
  site(method: string): Site | null;
  /**
   * Comes just before each `enter` event. The debugger may halt the thread here and `--fail` may end it. It throws an
   * EngineError when a debugger's expression tries a `communicating` call: one that involves a peer or a request.
   */
  beforeCall(call: string, communicating: boolean): void;
  /**
   * Under a debugger, lets the checks catch up and halts the thread if they find a fault; otherwise does nothing.
   * For moments when a finding may have become due: a collective or ready send is recorded and not yet started, a
   * message of another `kind` has arrived, a buffer conflict or MPI_Finalize is recorded.
   */
  checkpoint(): void;
  /** Comes just before a call throws an MPIError, where a debugger may stop. */
  raised?(error: Error): void;
  /** Under `check`: the byte to fill the buffer of this nonblocking receive with until it completes, if any. */
  poison?(op: number): number | undefined;
  /** Follows a failed poll, from which the launcher tells a loop that can never end. */
  pollFailed(site: Site | null): void;
  /** Seconds, recorded for replay. */
  wtime(): number;
  /** Ends the whole job. */
  abort(code: number): never;

  /** Absent where the engine has no threads. Payloads and outcomes are structured-cloned. */
  readonly threads?: {
    /** Runs `runThread(main, payload)` on a new thread, `main` being the module's default export. */
    start(module: URL, payload: unknown): Lane;
    join(thread: Lane): ThreadOutcome;
  };
}
