import { local, tracedOn } from "../core/calls";
import { STATE } from "../core/described";
import { type Group, newGroup } from "../groups/group";
import { Comm } from "./comm";
import { stateOf } from "./comm-state";
import { create, merge, split } from "./creation";
import type { Intracomm } from "./intracomm";
import { shrink } from "./recovery";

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

  /** MPI_Comm_split: joins the ranks of each `color` on both sides. Null for UNDEFINED, or if the other side lacks it. */
  split(color: number, key = 0): Intercomm | null {
    return split(stateOf(this), color, key);
  }

  /** MPI_Comm_create: each side passes a group of its own ranks. Null outside it, or if either group is empty. */
  create(group: Group): Intercomm | null {
    return create(stateOf(this), group);
  }

  /** MPIX_Comm_shrink: the living ranks of both sides. It throws MPI_ERR_PROC_FAILED if the other side has none. */
  shrink(): Intercomm {
    return shrink(stateOf(this));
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
