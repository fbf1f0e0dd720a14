// What all collectives have in common, once their arguments are understood.
import type { Collective } from "../../engine/engine";
import type { CollectiveNote } from "../../trace/events";
import { sum } from "../buffers/bytes";
import type { Claim } from "../buffers/claims";
import { overlapBetween } from "../buffers/footprint";
import { type CommState, stateOf } from "../communicators/comm-state";
import { IN_PLACE } from "../constants";
import { type Call, communicating, tracedOn } from "../core/calls";
import type { STATE } from "../core/described";
import { mpiError } from "../core/errors";
import { hashText } from "../core/hash";
import { run } from "../core/run";
import { type Request, requestFor } from "../point-to-point/request";
import { EMPTY_STATUS } from "../point-to-point/status";
import { finish } from "../point-to-point/transfers";
import type { CollectiveBuffer } from "./collective-buffer";
import { RecentCalls } from "./recent-calls";

export const SEND_BUFFER = "the send buffer";
export const RECEIVE_BUFFER = "the receive buffer";

/** What the trace says of a collective, beyond what follows from the call. */
export type Facts = Omit<CollectiveNote, "kind" | "op" | "comm" | "blocking" | "bytes"> & { bytes?: number };

/** One rank's part in a collective. */
export interface CollectivePlan {
  readonly collective: Collective;
  /** `send` and `recv` default to the parcels' amounts. */
  readonly facts: Facts;
  /** The buffer that is only read. */
  readonly send?: CollectiveBuffer | null;
  /** The buffer that is written, and under IN_PLACE also read. */
  readonly recv?: CollectiveBuffer | null;
  /** The blocks that this rank contributes. */
  readonly sent?: readonly Uint8Array[] | null;
}

/** Checks one collective's arguments and lays out its memory. */
export type Planner<Arguments extends unknown[]> = (
  comm: CommState,
  blocking: boolean,
  ...args: Arguments
) => CollectivePlan;

/** Whether the argument is IN_PLACE, which only an intracommunicator takes. */
export function isInPlace(comm: CommState, buffer: unknown): boolean {
  if (buffer === IN_PLACE && comm.isInter) {
    throw mpiError("MPI_ERR_BUFFER", "IN_PLACE has no meaning on an intercommunicator");
  }
  return buffer === IN_PLACE;
}

/** Records a collective that is about to start. */
export function recordCollective(comm: CommState, facts: Facts, blocking = true): CollectiveNote {
  const note: CollectiveNote = {
    kind: "collective",
    op: run.recorder.nextOp(),
    comm: comm.handle,
    blocking,
    bytes: 0,
    ...facts,
  };
  run.recorder.note(note);
  return note;
}

/** A hash of what all members pass alike. The two groups of an intercommunicator name the root differently. */
export function fingerprintOf(comm: CommState, call: Call, { root, reduction, same }: Facts): number {
  const hash = hashText(reduction ?? "", hashText(call.method));
  if (comm.isInter) return hash;
  return hashText(same ? JSON.stringify(same) : "", hash + (root ?? 0));
}

function record(comm: CommState, { facts, send, recv, sent }: CollectivePlan, blocking: boolean): CollectiveNote {
  if (send && recv && overlapBetween(send.regions, recv.regions)) {
    const help = "use two arrays, or pass MPI.IN_PLACE to take this rank's input from where its result goes.";
    throw mpiError("MPI_ERR_BUFFER", `${SEND_BUFFER} and ${RECEIVE_BUFFER} overlap`, { help });
  }
  facts.send ??= send?.amounts;
  facts.recv ??= recv?.amounts;
  if (sent) {
    facts.bytes = sum(sent.map(({ length }) => length));
    facts.preview = sent.find(({ length }) => length > 0);
  }
  return recordCollective(comm, facts, blocking);
}

type Member = { readonly [STATE]: CommState };

/** Both forms of one collective, as methods call them. */
export interface Forms<Arguments extends unknown[]> {
  blocking(comm: Member, ...args: Arguments): void;
  nonblocking(comm: Member, ...args: Arguments): Request;
}

/** `method` is "reduceScatter" for MPI_Reduce_scatter and MPI_Ireduce_scatter. */
export function collective<Arguments extends unknown[]>(method: string, plan: Planner<Arguments>): Forms<Arguments> {
  const words = method.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  const waiting = communicating(method, `MPI_${words[0].toUpperCase()}${words.slice(1)}`);
  const starting = communicating(`i${method}`, `MPI_I${words}`);
  const recent = new RecentCalls<Prepared>();
  const prepare = (comm: CommState, args: Arguments): Prepared => {
    const made = plan(comm, true, ...args);
    const prepared = {
      plan: made,
      note: record(comm, made, true),
      fingerprint: fingerprintOf(comm, waiting, made.facts),
    };
    recent.offer(comm, args, made.sent ?? [], prepared);
    return prepared;
  };
  return {
    blocking(member, ...args): void {
      const comm = stateOf(member);
      tracedOn(waiting, comm.handle, () => {
        const known = recent.find(comm.live(), args);
        if (known) {
          known.note.op = run.recorder.nextOp();
          run.recorder.collectiveAgain(known.note);
        }
        runToEnd(comm, known ?? prepare(comm, args));
      });
    },
    nonblocking(member, ...args): Request {
      const comm = stateOf(member);
      return tracedOn(starting, comm.handle, () => start(comm, starting, plan(comm.live(), false, ...args)));
    },
  };
}

/** A blocking collective that has been checked and recorded. */
interface Prepared {
  readonly plan: CollectivePlan;
  readonly note: CollectiveNote;
  readonly fingerprint: number;
}

function runToEnd(comm: CommState, { plan, note: { op }, fingerprint }: Prepared): void {
  const { send, recv } = plan;
  if (!(send && run.claims.check(op, send.regions, false)) && recv) run.claims.check(op, recv.regions, true);
  run.host.checkpoint();
  finish(run.engine.collective(comm.context, plan.collective, fingerprint));
  recv?.deliver();
}

function start(comm: CommState, call: Call, plan: CollectivePlan): Request {
  const { send, recv } = plan;
  const { op } = record(comm, plan, false);
  const claims: Claim[] = [];
  if (send) claims.push(run.claims.claim(op, send.regions, false, true));
  if (recv) claims.push(run.claims.claim(op, recv.regions, true, !recv.direct));
  run.host.checkpoint();
  return requestFor({
    op,
    kind: "collective",
    transfer: run.engine.collective(comm.context, plan.collective, fingerprintOf(comm, call, plan.facts)),
    buffered: null,
    claims,
    conclude: () => {
      recv?.deliver();
      return EMPTY_STATUS;
    },
    describe: () => `${call.name} on ${comm.label}`,
  });
}
