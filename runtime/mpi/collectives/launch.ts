// What all collectives have in common, once their arguments are understood.
import type { Collective } from "../../engine/collective";
import type { Context } from "../../engine/engine";
import type { CollectiveNote, Site } from "../../trace/events";
import { shortened } from "../../trace/recorder";
import { NO_BYTES, sum } from "../buffers/bytes";
import type { Claim } from "../buffers/claims";
import { overlapBetween } from "../buffers/footprint";
import { CommState, stateOf } from "../communicators/comm-state";
import { IN_PLACE } from "../constants";
import { type Call, communicating, enter, fail, isPlainCall, leave, tracedOn } from "../core/calls";
import type { STATE } from "../core/described";
import { mpiError } from "../core/errors";
import { hashText } from "../core/hash";
import { run } from "../core/run";
import {
  type Activity,
  type PersistentRequest,
  persistentRequest,
  type Request,
  requestFor,
} from "../point-to-point/request";
import { EMPTY_STATUS } from "../point-to-point/status";
import { finish } from "../point-to-point/transfers";
import type { CollectiveBuffer } from "./collective-buffer";
import { RecentCalls } from "./recent-calls";
import { recordAgain, recordNote } from "./record";
import { copyOut } from "./stand-ins";

export const SEND_BUFFER = "the send buffer";
export const RECEIVE_BUFFER = "the receive buffer";

/** What the trace says of a collective, beyond what follows from the call. */
export type Facts = Omit<CollectiveNote, "kind" | "op" | "comm" | "blocking" | "bytes"> & { bytes?: number };

/** One rank's part in a collective. */
export interface CollectivePlan {
  readonly collective: Collective;
  /** `send` and `recv` default to the buffers' amounts. */
  readonly facts: Facts;
  /** The buffer that is only read. */
  readonly send?: CollectiveBuffer | null;
  /** The buffer that is written, and under IN_PLACE also read. */
  readonly recv?: CollectiveBuffer | null;
  /** Under IN_PLACE, the part of the receive buffer that is read, where that is more than `recv`. */
  readonly input?: CollectiveBuffer;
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
  return recordNote({
    kind: "collective",
    op: run.recorder.nextOp(),
    comm: comm.handle,
    blocking,
    bytes: 0,
    ...facts,
  });
}

/** A hash of what all members pass alike. The two groups of an intercommunicator name the root differently. */
export function fingerprintOf(comm: CommState, call: Call, { root, reduction, same }: Facts): number {
  const hash = hashText(reduction ?? "", hashText(call.method));
  if (comm.isInter) return hash;
  return hashText(same ? JSON.stringify(same) : "", hash + (root ?? 0));
}

/** Refuses buffers that overlap, and fills in the facts that follow from the buffers. */
function checked(plan: CollectivePlan): CollectivePlan {
  const { facts, send, recv, sent } = plan;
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
  return plan;
}

type Member = { readonly [STATE]: CommState };

/** The three forms of one collective, as methods call them. */
export interface Forms<Arguments extends unknown[]> {
  blocking(comm: Member, ...args: Arguments): void;
  nonblocking(comm: Member, ...args: Arguments): Request;
  persistent(comm: Member, ...args: Arguments): PersistentRequest;
}

/** `method` is "reduceScatter" for MPI_Reduce_scatter, MPI_Ireduce_scatter and MPI_Reduce_scatter_init. */
export function collective<Arguments extends unknown[]>(method: string, plan: Planner<Arguments>): Forms<Arguments> {
  const words = method.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  const waiting = communicating(method, `MPI_${words[0].toUpperCase()}${words.slice(1)}`);
  const starting = communicating(`i${method}`, `MPI_I${words}`);
  const initializing = communicating(`${method}Init`, `${waiting.name}_init`);
  const recent = new RecentCalls<Prepared>();
  const prepare = (comm: CommState, args: Arguments): Prepared => {
    const made = checked(plan(comm, true, ...args));
    const prepared = {
      plan: made,
      note: recordCollective(comm, made.facts),
      fingerprint: fingerprintOf(comm, waiting, made.facts),
      preview: shortened(made.facts.preview ?? NO_BYTES),
      repeat: undefined,
    };
    // `same` holds what was read from a list, and a list can change between calls.
    if (!made.facts.same) recent.offer(comm, args, made.sent ?? [], prepared);
    return prepared;
  };
  const runInFull = (comm: CommState, site: Site | null, args: Arguments, known: Prepared | null): Prepared => {
    let prepared = known;
    // Spelt out, since `tracedOn` costs a closure and two calls.
    enter(waiting, site, comm.handle);
    try {
      comm.live();
      if (known) {
        recordAgain(known.note, run.recorder.nextOp(), known.plan.facts.preview);
        if (known.repeat === undefined) {
          known.repeat = run.engine.repeater?.(comm.context, known.plan.collective, known.fingerprint) ?? null;
        }
      }
      prepared ??= prepare(comm, args);
      runToEnd(comm, prepared);
    } catch (error) {
      throw fail(error, waiting, site);
    }
    leave();
    return prepared;
  };
  return {
    blocking(member, ...given): void {
      const comm = stateOf(member);
      const site = run.host.site(method);
      const path = run.claims.count === 0 && isPlainCall(comm) ? run.engine.shortPath : undefined;
      let known = recent.find(comm, given);
      const standIns = known || !path ? null : recent.standInsFor(comm, given);
      if (standIns) known = recent.find(comm, standIns);
      if (known?.repeat !== undefined && path?.enterCollective(waiting.name, site, known.note, known.preview)) {
        try {
          // It receives straight into the array.
          if (!known.repeat?.()) finish(run.engine.collective(comm.context, known.plan.collective, known.fingerprint));
        } catch (error) {
          throw fail(error, waiting, site);
        }
        path.leave(0);
      } else known = runInFull(comm, site, (standIns as Arguments | null) ?? given, known);
      if (standIns && known.plan.recv) copyOut(given, standIns, known.plan.recv.regions[0]);
    },
    nonblocking(member, ...args): Request {
      const comm = stateOf(member);
      return tracedOn(starting, comm.handle, () =>
        requestFor(start(comm, comm.context, starting, checked(plan(comm.live(), false, ...args)))),
      );
    },
    persistent(member, ...args): PersistentRequest {
      const comm = stateOf(member);
      return tracedOn(initializing, comm.handle, () =>
        initialize(comm, initializing, checked(plan(comm.live(), false, ...args))),
      );
    },
  };
}

/** A blocking collective that has been checked and recorded. */
interface Prepared {
  readonly plan: CollectivePlan;
  readonly note: CollectiveNote;
  readonly fingerprint: number;
  /** The start of what it sends, in the program's array. */
  readonly preview: Uint8Array;
  /** The engine is asked for this when the call is first repeated. */
  repeat: (() => boolean) | null | undefined;
}

function runToEnd(comm: CommState, { plan, note: { op }, fingerprint, repeat }: Prepared): void {
  const { send, recv } = plan;
  if (!(send && run.claims.check(op, send.regions, false)) && recv) run.claims.check(op, recv.regions, true);
  run.host.checkpoint();
  if (!repeat?.()) finish(run.engine.collective(comm.context, plan.collective, fingerprint));
  recv?.deliver();
  // A call that is remembered receives straight into the program's array, so this never takes memory from one.
  recv?.release();
}

/** Ranks may start their persistent collectives in different orders, so each gets a context of its own. */
function initialize(comm: CommState, call: Call, plan: CollectivePlan): PersistentRequest {
  const { root, reduction } = plan.facts;
  const facts: Facts = { flow: "all", reduction, ...(root !== undefined && !comm.isInter && { same: { root } }) };
  recordCollective(comm, facts);
  run.host.checkpoint();
  plan.facts.persistent = { call: call.name, index: comm.nextCreation() };
  const channel = run.engine.create(comm.context, { kind: "channel" }, fingerprintOf(comm, call, facts)) as Context;
  const owner = new CommState(comm.handle, channel, null);
  const request = persistentRequest(owner, `${call.name} on ${comm.label}`, () => {
    for (const buffer of [plan.send, plan.recv, plan.input]) buffer?.refresh();
    return start(comm, channel, call, plan);
  });
  owner.dropHold();
  return request;
}

function start(comm: CommState, context: Context, call: Call, plan: CollectivePlan): Activity {
  const { send, recv } = plan;
  const { op } = recordCollective(comm, plan.facts, false);
  const claims: Claim[] = [];
  if (send) claims.push(run.claims.claim(op, send.regions, false, true));
  if (recv) claims.push(run.claims.claim(op, recv.regions, true, true, !recv.kept && !plan.facts.inPlace));
  run.host.checkpoint();
  return {
    op,
    kind: "collective",
    transfer: run.engine.collective(context, plan.collective, fingerprintOf(comm, call, plan.facts)),
    buffered: null,
    claims,
    conclude: () => {
      recv?.deliver();
      if (!plan.facts.persistent) recv?.release();
      return EMPTY_STATUS;
    },
    describe: () => `${call.name} on ${comm.label}`,
  };
}
