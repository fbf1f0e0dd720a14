// What the supervisor and a rank's worker say to each other. All else goes through shared memory.
import type { MessagePort } from "node:worker_threads";
import type { Program } from "../../compiler/program";
import type { Inheritance } from "../../engine/embedded/embedded-engine";
import type { SharedBuffers } from "../../engine/embedded/shared/memory";
import type { LaneChoices } from "../../trace/choices";
import type { RunSettings } from "../../trace/header";
import type { Lane } from "../../trace/lane";

export interface ThreadStart {
  payload: unknown;
  inheritance: Inheritance;
  /** Carries the thread's outcome to whoever joins it. */
  outcome: MessagePort;
}

export interface RunOrder {
  type: "run";
  /** Null for what the worker had in its last run. */
  buffers: SharedBuffers | null;
  program: Program | null;
  env: Readonly<Record<string, string | null>> | null;
  lane: Lane;
  slot: number;
  settings: RunSettings;
  /** Where the job's clock starts. */
  origin: number;
  cores: number;
  choices: LaneChoices | "held" | null;
  /** As `Recorder.isKept`. */
  isKept: boolean;
  debugging: boolean;
  thread: ThreadStart | null;
}

export interface InputPiece {
  type: "input";
  index: number;
  piece: Uint8Array | null;
}

export type ToWorker = RunOrder | InputPiece;

export interface SpawnRequest {
  type: "spawn";
  module: string;
  lane: Lane;
  slot: number;
  thread: ThreadStart;
}

export type FromWorker = SpawnRequest | { type: "read"; index: number } | { type: "idle" };
