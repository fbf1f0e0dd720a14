// How the launcher starts and ends the library on a thread.
import { type Failure, type Frame, SELF_COMM, WORLD_COMM } from "../trace/events";
import { rankOf, threadOf } from "../trace/lane";
import { AddressSpace } from "./buffers/addresses";
import { Claims } from "./buffers/claims";
import type { Comm } from "./communicators/comm";
import { CommState } from "./communicators/comm-state";
import { Intercomm } from "./communicators/intercomm";
import { Intracomm } from "./communicators/intracomm";
import { setLargestTag } from "./constants";
import { badArgument } from "./core/arguments";
import { diagnoses, MPIError } from "./core/errors";
import { beginRun, outsideRun } from "./core/run";
import { resetPredefinedTypes } from "./datatypes/predefined";
import { finalizeImplicitly } from "./environment";
import type { Host, ThreadOutcome } from "./host";
import { RankCounters } from "./threads/rank-counters";
import { adoptValue, shareValue } from "./threads/sharing";
import type { ThreadPayload } from "./threads/thread";
import { packThrown, unpackThrown } from "./threads/thrown";
import { CartComm, DistGraphComm, GraphComm } from "./topologies/topology-comm";

/** MPI_COMM_WORLD: all ranks of the job. */
export let COMM_WORLD: Intracomm = new Intracomm(outsideRun());
/** MPI_COMM_SELF: this rank alone. */
export let COMM_SELF: Intracomm = new Intracomm(outsideRun());

const TOPOLOGY_CLASSES = { cart: CartComm, graph: GraphComm, "dist-graph": DistGraphComm };

function wrap(comm: CommState): Comm {
  if (comm.topology) return new TOPOLOGY_CLASSES[comm.topology.kind](comm);
  return comm.isInter ? new Intercomm(comm) : new Intracomm(comm);
}

/** Begins a run with nothing left of the one before. `inherited` is for a started thread. */
export function openSession(host: Host, inherited?: ThreadPayload): void {
  const { engine, recorder, settings, lane } = host;
  const world = new CommState(WORLD_COMM, engine.world, null, "COMM_WORLD");
  const self = new CommState(SELF_COMM, engine.self, null, "COMM_SELF");
  if (inherited) [world.words, self.words] = [inherited.worldWords, inherited.selfWords];
  COMM_WORLD = new Intracomm(world);
  COMM_SELF = new Intracomm(self);
  resetPredefinedTypes();
  setLargestTag(engine.maxTag);
  beginRun({
    host,
    engine,
    recorder,
    worldRank: rankOf(lane),
    world,
    self,
    eagerBytes: settings.buffering === "eager" ? settings.eagerLimit : -1,
    claims: new Claims(),
    addresses: new AddressSpace(threadOf(lane)),
    counters: new RankCounters(inherited?.counters),
    shared: new Map([COMM_WORLD, COMM_SELF].map((comm, handle) => [handle, comm])),
    siteSends: new Map(),
    siteReceives: new Map(),
    wrap,
    attached: null,
    freedReceives: [],
    onEnter: null,
    initialized: null,
    finalized: null,
    mayBeFinalized: inherited !== undefined,
    hasCopiedObjects: false,
    reducing: false,
  });
}

/** The implicit MPI_Finalize. */
export function closeSession(): void {
  finalizeImplicitly();
}

/** Opens the session on a started thread, and runs the default export that `load` yields. */
export async function runThread(host: Host, load: () => Promise<unknown>, payload: unknown): Promise<ThreadOutcome> {
  openSession(host, payload as ThreadPayload);
  try {
    const main = await load();
    if (typeof main !== "function") {
      throw badArgument("MPI_ERR_ARG", "the default export of the thread's module", main, "it must be a function");
    }
    return { ok: true, value: shareValue(await main(...(adoptValue((payload as ThreadPayload).args) as unknown[]))) };
  } catch (error) {
    return { ok: false, error: packThrown(error) };
  }
}

/** What an uncaught error means for the report, if the library threw it. */
export function failureOf(thrown: unknown, stack: Frame[]): Failure | null {
  const error = unpackThrown(thrown);
  const diagnosis = error instanceof MPIError ? diagnoses.get(error) : undefined;
  if (!diagnosis) return null;
  const { errorClass, message } = error as MPIError;
  const { rule, call = "MPI", site, help, op, related = [] } = diagnosis;
  // The stack of an error from another thread does not map to this one's program.
  const seen = !site || (stack[0]?.file === site.file && stack[0].line === site.line);
  const frames = seen ? stack : [{ ...site, name: call }, ...stack];
  return { kind: "mpi-error", rule, errorClass, call, message, help, op, related, frames };
}
