// What a check reports, before repeats are merged and consequences dropped.

import type { Site } from "../trace/events";
import type { Lane } from "../trace/lane";
import type { Call, Communicator } from "./model/types";
import type { Need } from "./model/waits";
import type { RacePicture } from "./races/picture";
import type { Rule } from "./report";
import type { Advice } from "./wording";

/** One lane's part in a fault. */
export interface Party {
  lane: Lane;
  name: string;
  site: Site | null;
  label: string;
  /** Null for what is no call, such as a throw. */
  call: Call | null;
  timeNs: number;
}

export interface WaitNode {
  lane: Lane;
  /** Null for a lane that has ended. */
  call: Call | null;
  /** "MPI_Recv", "finished". */
  state: string;
  /** "waits for a message from rank 1, tag 7". */
  label: string;
  /** The lanes that it waits for, each of which has a node. */
  waitsFor: Lane[];
  /** One of them would be enough. */
  any: boolean;
  /** False for a lane that is only held up by the others. */
  atFault: boolean;
}

export interface CollectiveEntry {
  call: Call;
  /** The arguments that matter: "root 0". */
  label: string;
}

export type Picture =
  /** `cycle` is empty where the waits end at a finished rank. */
  | { kind: "wait-for"; nodes: WaitNode[]; cycle: Lane[] }
  /**
   * Each member's collectives around the mismatch. `entries[i]` is its call number `firstIndex + i` on `comm`, or null
   * if it has not got there; MPI_Finalize ends a row. The first difference is at `entries[differsAt]`.
   */
  | {
      kind: "collectives";
      comm: Communicator;
      firstIndex: number;
      differsAt: number;
      rows: { rank: number; entries: (CollectiveEntry | null)[] }[];
    }
  | RacePicture;

export interface Fault {
  rule: Rule;
  /** This, the labels, the notes and the help are put in the program's language by `inLanguage`. */
  message: string;
  /** The message when it stands for repeats, given the lanes of their first parties. */
  messageFor?(lanes: readonly Lane[]): string;
  parties: Party[];
  notes: string[];
  help?: Advice;
  /** What the calls of a deadlock wait for. */
  needs?: readonly Need[];
  /** It only repeats what an installed library said or did, so a check's own finding is better. */
  isFromLibrary?: boolean;
  /** Another error at the same place would explain it. */
  mayBeSymptom?: boolean;
  picture?: Picture;
  /** The parties that may hold wrong data from here on, so that what goes wrong after them is only a consequence. */
  corrupts?: Party[];
  /** Faults of one rule have one cause if they share a place, or this. */
  cause?: string;
}

/** What a finding has beyond its report. */
export interface FindingDetail {
  /** The calls that take part. */
  calls: Call[];
  picture: Picture | null;
}

export function partyOf(call: Call, label: string): Party {
  return { lane: call.lane, name: call.name, site: call.site, label, call, timeNs: call.enterNs };
}
