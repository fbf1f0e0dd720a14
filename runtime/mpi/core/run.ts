// What the library knows of the run that this thread takes part in.
import type { Engine } from "../../engine/engine";
import type { Site } from "../../trace/events";
import type { Recorder } from "../../trace/recorder";
import type { AddressSpace } from "../buffers/addresses";
import type { Claims } from "../buffers/claims";
import type { Comm } from "../communicators/comm";
import type { CommState } from "../communicators/comm-state";
import type { Host } from "../host";
import type { AttachedSpace } from "../point-to-point/attached-space";
import type { SiteCall } from "../point-to-point/short-calls";
import type { RankCounters } from "../threads/rank-counters";
import type { Call } from "./calls";
import type { Related } from "./errors";

export interface RankRun {
  readonly host: Host;
  readonly engine: Engine;
  readonly recorder: Recorder;
  readonly worldRank: number;
  readonly world: CommState;
  readonly self: CommState;
  /** The longest standard send that is buffered; -1 where none is. */
  readonly eagerBytes: number;
  readonly claims: Claims;
  readonly addresses: AddressSpace;
  readonly counters: RankCounters;
  /** The public objects that other threads know too, by handle. */
  readonly shared: Map<number, object>;
  /** For the short path. */
  readonly siteSends: Map<Site, SiteCall>;
  readonly siteReceives: Map<Site, SiteCall>;
  /** Makes the public object of the class that fits. */
  wrap(comm: CommState): Comm;

  attached: AttachedSpace | null;
  /** One for each receive whose request was freed. It delivers the message, and returns true, once that has come. */
  freedReceives: (() => boolean)[];
  /** Runs after the `enter` event of each communicating call, while a window is watched for stores. */
  onEnter: ((call: Call) => void) | null;
  initialized: Related | null;
  finalized: Related | null;
  /** Whether calls must first ask if the rank has finalised. */
  mayBeFinalized: boolean;
  /** Whether a Value call or a thread has handed this lane a copy of an object. */
  hasCopiedObjects: boolean;
  /** True inside the user's reduction function. */
  reducing: boolean;
}

/** Stands in for whatever exists only in a run. */
export function outsideRun<T extends object>(): T {
  return new Proxy({} as T, {
    get(): never {
      throw new Error(
        "This is an MPI program, so Rankscope has to start its ranks. " +
          "Run it with `npx rankscope run -n 4 program.ts`, or press F5 in VS Code.",
      );
    },
  });
}

export let run: RankRun = outsideRun();

export function beginRun(next: RankRun): void {
  run = next;
}
