import { type Lane, rankOf } from "../../trace/lane";
import { type Fault, partyOf } from "../fault";
import { accepts } from "../model/operations";
import type { Snapshot } from "../model/snapshot";
import type { Operation } from "../model/types";
import { certainPart, type Need, pollOf, type Wait, waitOf } from "../model/waits";
import { formatLanes } from "../text";
import { nearMissOf, type WildcardMatches } from "./near-misses";
import { type Deadlock, describeCycle, describeLanesAtFault, findDeadlocks, partiesOf, pictureOf } from "./wait-graph";

const MAX_NEAR_MISSES = 3;
/** The needs of a finding that are searched for near misses. */
const MAX_SEARCHED = 256;

/**
 * Lanes that wait for each other or for a rank that has finished. What waits for an `explained` lane is a consequence
 * of another fault. Unless the launcher has seen the job stuck, only the waits that no library could end count.
 */
export function deadlocks(snapshot: Snapshot, wildcards: WildcardMatches, explained: (lane: Lane) => boolean): Fault[] {
  const { model } = snapshot;
  const isStuck = model.end?.reason === "stuck";
  if (!isStuck && model.header.settings.failures.length > 0) return [];
  const { engine, settings } = model.header;
  const library = { buffers: true, synchronises: engine === "embedded" && settings.buffering === "none" };
  const polling = new Set(model.end?.polling);
  const waits = new Map<Lane, Wait>();
  const ended = new Set<Lane>();
  for (const { lane, status } of snapshot.lanes) {
    if (
      status === "failed" ||
      explained(lane) ||
      (model.hasHiddenThreads(rankOf(lane)) && !model.hasFinished(rankOf(lane)))
    )
      continue;
    if (status === "finished" || (lane === rankOf(lane) && model.hasFinished(lane))) {
      ended.add(lane);
      continue;
    }
    const wait = polling.has(lane) ? pollOf(snapshot, lane) : waitOf(snapshot, lane);
    const certain =
      wait && !isStuck
        ? certainPart(snapshot, wait, (operation) => isAboutToMatch(snapshot, operation), library)
        : wait;
    if (certain) waits.set(lane, certain);
  }
  const lanesOf = (rank: number): Lane[] =>
    snapshot.lanesOf(rank).flatMap(({ lane }) => (model.isParked(lane) ? [] : lane));
  return findDeadlocks({ waits, ended, lanesOf }).map((found) => deadlock(snapshot, found, wildcards));
}

/** For a job that is stuck in a way that the wait-for graph does not explain. */
export function unexplainedDeadlock(snapshot: Snapshot): Fault {
  const calls = snapshot.lanes.flatMap(({ status, call, lastCall }) =>
    status === "finished" || status === "failed" ? [] : (call ?? lastCall ?? []),
  );
  return {
    rule: "deadlock",
    message: `no rank can go on: every call of ${formatLanes(calls.map(({ lane }) => lane))} is blocked`,
    parties: calls.map((call) => partyOf(call, `${call.poll ? "polls" : "is blocked"} in ${call.name}`)),
    notes: ["Every thread that is left waits inside MPI, and nothing that is pending can match."],
  };
}

function isAboutToMatch(snapshot: Snapshot, operation: Operation): boolean {
  if (operation.kind === "send") {
    return snapshot.queuesOf(operation.worldPeer).posted.some((recv) => accepts(recv, operation));
  }
  return snapshot.messagesFor(operation).length > 0;
}

function deadlock(snapshot: Snapshot, found: Deadlock, wildcards: WildcardMatches): Fault {
  const { atFault, heldUp, ended, cycle } = found;
  const needs = atFault.flatMap((wait) => wait.needs);
  const misses = needs
    .slice(0, MAX_SEARCHED)
    .flatMap(({ operation }) => (operation && nearMissOf(snapshot, operation, wildcards)) ?? []);
  const lanes = describeLanesAtFault(found);
  const verb = (atFault.every(({ call }) => call.poll) ? "poll" : "wait") + (atFault.length === 1 ? "s" : "");
  let message = `${lanes} ${verb} for a message that no other rank is there to send`;
  if (cycle.length > 1) message = `${lanes} ${verb} for each other`;
  else if (ended.length > 0) {
    message = `${lanes} ${verb} for ${formatLanes(ended)}, which ${ended.length === 1 ? "has" : "have"} finished`;
  } else if (cycle.length === 1) message = `${lanes} ${verb} for ${atFault.length === 1 ? "itself" : "themselves"}`;

  const notes = cycle.length > 1 ? [`The cycle of waits: ${describeCycle(cycle)}.`] : [];
  if (cycle.length > 1 && ended.length > 0) notes.push(`Already finished: ${formatLanes(ended)}.`);
  const missNotes = new Set(misses.map(({ note }) => `Near miss: ${note}.`));
  notes.push(...[...missNotes].slice(0, needs[0].kind === "collective" ? 1 : MAX_NEAR_MISSES));
  if (heldUp.length > 0) notes.push(`Held up in turn: ${formatLanes(heldUp.map(({ lane }) => lane))}.`);
  const { note, help } = adviceOn(snapshot, found, needs);
  const decisive = misses.find((miss) => miss.parties.length > 0) ?? (cycle.length > 1 ? undefined : misses[0]);
  return {
    rule: "deadlock",
    message,
    parties: [...partiesOf(found, "waits"), ...misses.flatMap((miss) => miss.parties)],
    notes: [...notes, note],
    help: decisive?.help ?? help,
    picture: pictureOf(found, "waits"),
    needs,
  };
}

function adviceOn(snapshot: Snapshot, { cycle }: Deadlock, needs: readonly Need[]): { note: string; help: string } {
  const has = (kind: Need["kind"]): boolean => needs.some((need) => need.kind === kind);
  const only = (kind: Need["kind"]): boolean => needs.every((need) => need.kind === kind);
  const other = needs.find(({ note, help }) => note && help);
  if (other) return { note: other.note as string, help: other.help as string };
  if (has("mask")) {
    return {
      note: "In an MPI library these threads would spin for ever: a livelock.",
      help: "--cid mask-unsafe lacks the entry barrier; any other --cid finishes.",
    };
  }
  if (has("collective")) {
    return {
      note: "A collective may hold each member until all members have called it.",
      help: only("collective")
        ? "ranks that share several communicators must call their collectives in one common order."
        : "put the collective and the message in the same order on both sides, and check which communicator it is on.",
    };
  }
  if (has("receive")) {
    const { buffering, eagerLimit } = snapshot.model.header.settings;
    const send = needs.find((need) => need.kind === "receive")?.operation as Operation;
    let note = "A standard send may wait until its receive is posted.";
    if (send.mode === "synchronous") note = "A synchronous send waits until its receive is posted.";
    else if (send.mode === "buffered") note = "Detaching the space for buffered sends waits until they are delivered.";
    else if (snapshot.model.isTraced && buffering === "eager")
      note = "A standard send may wait until its receive is posted, and a long one does.";
    else if (buffering === "eager" && send.bytes > eagerLimit) {
      note = `A send of more than ${eagerLimit} bytes is not buffered: it waits until its receive is posted.`;
    }
    const help = cycle.length > 0 ? SEND_FIRST_HELP : "every send needs a receive; count them on both sides.";
    return { note, help };
  }
  const note = needs.some(({ call }) => call.poll)
    ? "This loop ends only when its poll succeeds, and no rank is left that could make it."
    : "A receive waits until a message with its source, tag and communicator is sent.";
  if (cycle.length < 2) return { note, help: "every receive needs a send; check its source, and count both sides." };
  return {
    note,
    help: "let one rank send before it receives, or use {MPI_Sendrecv}, or {MPI_Irecv} with a later wait.",
  };
}

export const SEND_FIRST_HELP =
  "use {MPI_Sendrecv}, or {MPI_Isend} with a wait after the receive, or let one side receive first.";
