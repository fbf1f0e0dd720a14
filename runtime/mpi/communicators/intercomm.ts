import { local, tracedOn } from "../core/calls";
import { STATE } from "../core/described";
import { type Group, newGroup } from "../groups/group";
import { Comm } from "./comm";
import { stateOf } from "./comm-state";
import { merge } from "./creation";
import type { Intracomm } from "./intracomm";

/** A communicator between two groups. Destinations, sources and roots are ranks of the other group. */
export class Intercomm extends Comm {
  /** MPI_Comm_remote_size: the number of ranks in the other group. */
  get remoteSize(): number {
    return this[STATE].live("MPI_Comm_remote_size").peers;
  }

  /** MPI_Comm_remote_group: a new group of the other side's members. */
  remoteGroup(): Group {
    const comm = stateOf(this);
    const call = local("remoteGroup", "MPI_Comm_remote_group");
    return tracedOn(call, comm.handle, () => newGroup(comm.live().context.remote as readonly number[]));
  }

  /** MPI_Intercomm_merge: one communicator of both groups, in which the group that passes `high` comes second. */
  merge(high: boolean): Intracomm {
    return merge(stateOf(this), high);
  }

  /** @internal */
  protected override outline(): { what: string; fields: Record<string, unknown> } {
    const { members, remote } = this[STATE].context;
    return {
      what: `Intercomm of size ${members.length}, remote size ${remote?.length}`,
      fields: { remoteWorldRanks: remote },
    };
  }
}
