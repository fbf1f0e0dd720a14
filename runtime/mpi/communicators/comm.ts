import { PersistentCollectiveComm } from "../collectives/persistent-collective-comm";
import { integer, text, WHOLE } from "../core/arguments";
import { communicating, local, noteArguments, noted, siteOf, tracedAt, tracedOn } from "../core/calls";
import { DESCRIBE, type Description, STATE } from "../core/described";
import { run } from "../core/run";
import { compareMembers, type Group, newGroup } from "../groups/group";
import type { Request } from "../point-to-point/request";
import { deleteAttribute, deleteAttributes, getAttribute, type Keyval, setAttribute } from "./attributes";
import { commOf, stateOf } from "./comm-state";
import { dup, idup } from "./creation";
import { agree, failedRanks, revoke } from "./recovery";

const FREE = local("free", "MPI_Comm_free");
const ABORT = communicating("abort", "MPI_Abort");

/** What `idup` returns. */
export interface PendingComm<T extends Comm> {
  comm: T;
  request: Request;
}

/** MPI_Comm: a group of ranks, and a context in which their messages meet no others. MPI_COMM_NULL is `null`. */
export class Comm extends PersistentCollectiveComm {
  /** MPI_Comm_rank: this process's rank, from 0. */
  get rank(): number {
    return this[STATE].live("MPI_Comm_rank").context.rank;
  }

  /** MPI_Comm_size: the number of ranks; on an intercommunicator, of the local group. */
  get size(): number {
    return this[STATE].live("MPI_Comm_size").context.members.length;
  }

  /** MPI_Topo_test: the kind of its topology, if it has one. */
  get topology(): "cart" | "graph" | "dist-graph" | null {
    return this[STATE].live("MPI_Topo_test").topology?.kind ?? null;
  }

  /** MPI_Comm_get_name and MPI_Comm_set_name. Findings, the debugger and the viewer use the name. */
  get name(): string {
    return this[STATE].live("MPI_Comm_get_name").name;
  }

  set name(name: string) {
    const comm = this[STATE];
    tracedOn(local("name", "MPI_Comm_set_name"), comm.handle, () => {
      comm.live().name = text(name, "name");
      run.recorder.note({ kind: "name", handle: comm.handle, name });
    });
  }

  /** MPI_Comm_group: a new group of its members; on an intercommunicator, of the local ones. */
  group(): Group {
    const comm = stateOf(this);
    return tracedOn(local("group", "MPI_Comm_group"), comm.handle, () => newGroup(comm.live().context.members));
  }

  /** MPI_Comm_compare: "ident" for itself, "congruent" for the same ranks in order, "similar" for another order. */
  compare(other: Comm): "ident" | "congruent" | "similar" | "unequal" {
    const comm = stateOf(this);
    return tracedOn(local("compare", "MPI_Comm_compare"), comm.handle, () => {
      const { handle, context } = commOf(other, "other");
      const { members, remote } = comm.live().context;
      const verdicts = [compareMembers(members, context.members), compareMembers(remote ?? [], context.remote ?? [])];
      const worst = (["unequal", "similar"] as const).find((verdict) => verdicts.includes(verdict));
      return noted({}, handle === comm.handle ? "ident" : (worst ?? "congruent"));
    });
  }

  /** MPI_Comm_dup: a communicator with the same ranks and topology, and a context of its own. Collective. */
  dup(): this {
    return dup(stateOf(this));
  }

  /** MPI_Comm_idup: starts a `dup`. The new `comm` can be used once `request` has been completed. */
  idup(): PendingComm<this> {
    return idup(stateOf(this));
  }

  /** MPI_Comm_free. Operations that have started still complete. */
  free(): void {
    const comm = stateOf(this);
    const site = siteOf(FREE);
    if (!comm.predefined) deleteAttributes(comm);
    tracedAt(FREE, site, comm.handle, () => {
      comm.release(site);
      comm.dropHold();
    });
  }

  /** MPI_Abort: ends all ranks at once, with `code` as the exit status. */
  abort(code = 1): never {
    // The standard lets a reduction function make this one call.
    if (run.reducing) return run.host.abort(code);
    return tracedOn(ABORT, stateOf(this).handle, () => {
      noteArguments({ code: integer(code, "code", WHOLE) });
      return run.host.abort(code);
    });
  }

  /** MPI_Comm_set_attr: keeps `value` with this communicator, on this rank. */
  setAttr<T>(key: Keyval<T>, value: T): void {
    setAttribute(stateOf(this), key, value);
  }

  /** MPI_Comm_get_attr: the value under `key`, or undefined. */
  getAttr<T>(key: Keyval<T>): T | undefined {
    return getAttribute(stateOf(this), key) as T | undefined;
  }

  /** MPI_Comm_delete_attr. */
  deleteAttr<T>(key: Keyval<T>): void {
    deleteAttribute(stateOf(this), key);
  }

  /** MPIX_Comm_get_failed: the ranks known to have died. Wildcard receives then wait for the other ranks again. */
  failedRanks(): number[] {
    return failedRanks(stateOf(this));
  }

  /** MPIX_Comm_revoke: makes all communication on it throw MPI_ERR_REVOKED, on all ranks, except `agree` and `shrink`. */
  revoke(): void {
    revoke(stateOf(this));
  }

  /**
   * MPIX_Comm_agree: whether every living rank has passed true. Collective, even after a failure or `revoke`. Unlike
   * ULFM's, it takes a boolean, and does not throw for a failure that has not been acknowledged: ask `failedRanks`.
   */
  agree(flag: boolean): boolean {
    return agree(stateOf(this), flag);
  }

  /** What the summary says before and after the name and rank. @internal */
  protected outline(): { what: string; where?: string; fields?: Record<string, unknown> } {
    return { what: `Intracomm of size ${this[STATE].peers}` };
  }

  /** @internal */
  [DESCRIBE](): Description {
    const { name, label, context, isFreed } = this[STATE];
    const { rank, members } = context;
    const { what, where = "", fields } = this.outline();
    return {
      summary: `${name ? `${label}: ` : ""}${what}, ${isFreed ? "freed" : `rank ${rank}${where}`}`,
      fields: { name, rank, size: members.length, ...fields, worldRanks: members, freed: isFreed },
    };
  }
}
