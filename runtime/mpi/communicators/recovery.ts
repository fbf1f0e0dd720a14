// Going on after a rank's death, as the User-Level Failure Mitigation proposal defines it.
import type { Engine } from "../../engine/engine";
import { recordCollective } from "../collectives/launch";
import { flag } from "../core/arguments";
import { type Call, communicating, local, noted, tracedOn } from "../core/calls";
import { type MPIError, mpiError } from "../core/errors";
import { run } from "../core/run";
import type { Comm } from "./comm";
import type { CommState } from "./comm-state";
import { createComm } from "./creation";

type Recovery = NonNullable<Engine["recovery"]>;

/** For what only the embedded engine offers. */
export function unsupported(method: string, feature: string): MPIError {
  const help = "run the program on the embedded engine, without --engine mpi.";
  return mpiError("MPI_ERR_UNSUPPORTED_OPERATION", `${method}() needs ${feature}, which this engine lacks`, { help });
}

function recoveryFor({ method }: Call): Recovery {
  if (!run.engine.recovery) throw unsupported(method, "fault tolerance");
  return run.engine.recovery;
}

function recovering<T>(comm: CommState, call: Call, body: (recovery: Recovery) => T): T {
  return tracedOn(call, comm.handle, () => {
    comm.live();
    return body(recoveryFor(call));
  });
}

export function failedRanks(comm: CommState): number[] {
  const call = local("failedRanks", "MPIX_Comm_get_failed");
  return recovering(comm, call, (recovery) => noted({}, recovery.failedRanks(comm.context)));
}

export function revoke(comm: CommState): void {
  recovering(comm, communicating("revoke", "MPIX_Comm_revoke"), (recovery) => {
    run.recorder.note({ kind: "revoke", comm: comm.handle });
    recovery.revoke(comm.context);
  });
}

export function agree(comm: CommState, given: unknown): boolean {
  return recovering(comm, communicating("agree", "MPIX_Comm_agree"), (recovery) => {
    const vote = flag(given, "flag");
    recordCollective(comm, { flow: "all" });
    run.host.checkpoint();
    return noted({ flag: vote }, recovery.agree(comm.context, vote));
  });
}

export function shrink<T extends Comm>(comm: CommState): T {
  const call = communicating("shrink", "MPIX_Comm_shrink");
  return createComm(comm, call, () => {
    recoveryFor(call);
    // A failure can leave the survivors at different places in the parent's order of creations.
    return { creation: { kind: "shrink" }, series: { name: () => "shrink" } };
  });
}
