// Every rank's handles: communicators, groups, datatypes, reductions and persistent requests.
import { BASIC_NAMES, basicRow, FIRST_FREE_HANDLE } from "../../trace/basic-types";
import { type CommNote, type DatatypeNote, SELF_COMM, type TraceEvent, WORLD_COMM } from "../../trace/events";
import type { Layout } from "../../trace/layout";
import { placeKey } from "../../trace/sites";
import type { VariableNames } from "../source/variable-names";
import { BASIC_TYPES, isDense, runsOf } from "./datatypes";
import type { History } from "./history";
import { invalidTrace } from "./live";
import type { Call, Communicator, CommunicatorView, Datatype, MpiObject, Owned } from "./types";

/** Keeps the recursion over a type's children within any stack. */
const MAX_TYPE_DEPTH = 2000;

const RECENTLY_FREED = 64;
const UNKNOWN_TYPE = BASIC_TYPES[BASIC_NAMES.indexOf("UNKNOWN")];

interface GrowingCommunicator extends Communicator {
  readonly views: Map<number, CommunicatorView>;
}

export class Objects {
  readonly world: Communicator;

  private readonly handles: Map<number, MpiObject>[] = [];
  private readonly worldViews: CommunicatorView[];
  /** Freed datatypes that a later event may still name: a persistent request keeps its own. */
  private readonly freed: Map<number, MpiObject>[] = [];
  private readonly persistentCounts: number[] = [];
  /** Communicators that some members have yet to make. */
  private readonly forming = new Map<string, GrowingCommunicator>();
  /** By rank, name and place: how many communicators have been made there. */
  private readonly serials = new Map<string, number>();
  private communicators = 0;
  private datatypes = BASIC_TYPES.length;

  constructor(
    private readonly ranks: number,
    private readonly names: VariableNames,
    /** A traced program may name any handle; the TypeScript library refuses those that it does not know. */
    private readonly isTraced: boolean,
    private readonly history: History | null,
  ) {
    const everyone = Array.from({ length: ranks }, (_, rank) => rank);
    const world = this.newCommunicator(null, "world", everyone, null);
    this.world = world;
    this.worldViews = everyone.map((rank) => this.addView(world, predefined(WORLD_COMM, rank, "COMM_WORLD"), null));
  }

  /** What the rank has not freed, in order of creation. */
  of(rank: number): MpiObject[] {
    return [...this.table(rank).values()];
  }

  view(rank: number, handle: number): CommunicatorView {
    if (handle === WORLD_COMM) return this.worldViews[rank];
    return this.findView(rank, handle) ?? invalidTrace(`rank ${rank} uses an unknown communicator`);
  }

  /** A call may name a freed communicator, and then throws. */
  findView(rank: number, handle: number): CommunicatorView | null {
    if (handle === WORLD_COMM) return this.worldViews[rank];
    const object = this.find(rank, handle);
    if (object && "comm" in object) return object;
    if (handle !== SELF_COMM) return null;
    return this.addView(this.newCommunicator(null, "self", [rank], null), predefined(handle, rank, "COMM_SELF"), null);
  }

  type(rank: number, handle: number): Datatype {
    return (
      (handle >= 0 && handle < FIRST_FREE_HANDLE ? BASIC_TYPES[handle] : this.findType(rank, handle)) ??
      (this.isTraced ? UNKNOWN_TYPE : invalidTrace(`rank ${rank} uses an unknown datatype`))
    );
  }

  findType(rank: number, handle: number): Datatype | null {
    const object = this.findAny(rank, handle);
    return object?.kind === "datatype" ? object : null;
  }

  /** The object, freed or not, if the model still has it. A predefined handle is read as a datatype's. */
  findAny(rank: number, handle: number): MpiObject | null {
    return (handle < FIRST_FREE_HANDLE ? BASIC_TYPES[basicRow(handle)] : this.find(rank, handle)) ?? null;
  }

  /** Takes the notes that make, change or free an object. `call` is the rank's current one. */
  apply(rank: number, event: TraceEvent, call: Call | null): void {
    switch (event.kind) {
      case "comm":
        this.addCommunicator(rank, event, call);
        break;
      case "datatype":
        this.addDatatype(rank, event, call);
        break;
      case "group":
        this.add({ ...this.owned(rank, event.handle, call), kind: "group", members: this.checkRanks(event.members) });
        break;
      case "reduction":
        this.add({ ...this.owned(rank, event.handle, call), kind: "reduction", description: String(event.name) });
        break;
      case "persistent":
        this.persistentCounts[rank] = (this.persistentCounts[rank] ?? 0) + 1;
        this.add({ ...this.owned(rank, event.handle, call), kind: event.kind, description: String(event.description) });
        break;
      case "commit": {
        const type = this.find(rank, event.handle);
        if (type?.kind === "datatype") type.committedBy ??= call;
        break;
      }
      case "name": {
        const object = this.findView(rank, event.handle) ?? this.find(rank, event.handle);
        if (object) object.name = String(event.name);
        break;
      }
      case "free":
        this.free(rank, event.handle, call);
    }
  }

  private addCommunicator(rank: number, note: CommNote, call: Call | null): void {
    const parent = this.view(rank, note.parent).comm;
    // The sides of a new intercommunicator have different parents.
    const identity = `${note.remote && !parent.remote ? "" : parent.id}/${note.key}`;
    let comm = this.forming.get(identity);
    if (!comm) {
      const members = this.checkRanks(note.members);
      const remote = note.remote ? this.checkRanks(note.remote) : null;
      const [first, second] = remote && remote[0] < members[0] ? [remote, members] : [members, remote];
      comm = this.newCommunicator(parent, String(note.key), first, second, note.of ?? null);
      this.forming.set(identity, comm);
    }
    this.addView(comm, this.owned(rank, note.handle, call), note);
    if (comm.views.size === comm.everyone.length) this.forming.delete(identity);
  }

  private addDatatype(rank: number, note: DatatypeNote, call: Call | null): void {
    const layout = this.resolve(rank, note.layout);
    const runs = runsOf(layout);
    const children = layout.kind === "blocks" ? layout.children : [layout.child];
    const depth = 1 + children.reduce((deepest, child) => Math.max(deepest, child.depth), 0);
    const elements = runs.reduce((sum, { type, count }) => sum + type.elements * count, 0);
    if (depth > MAX_TYPE_DEPTH || !Number.isFinite(elements)) invalidTrace("a datatype is impossibly large");
    const basic = runs[0]?.type.basic ?? null;
    const { handle, size, lb, extent, trueLb, trueExtent, owned } = note;
    const { madeBy, name } = this.owned(rank, handle, owned ? call : null);
    // Spelt out, since spreading makes this ten times as slow, and some programs make a type for each message.
    const type: Datatype = {
      handle,
      owner: rank,
      madeBy,
      freedBy: null,
      name,
      kind: "datatype",
      id: this.datatypes++,
      description: String(note.description),
      layout,
      dense: isDense(layout),
      basic: runs.every((run) => run.type.basic === basic) ? basic : null,
      committedBy: null,
      elements,
      depth,
      owned,
      size,
      lb,
      extent,
      trueLb,
      trueExtent,
    };
    this.history?.datatypes.push(type);
    this.add(type);
  }

  private free(rank: number, handle: number, call: Call | null): void {
    const object = this.table(rank).get(handle);
    if (!object) return;
    object.freedBy = call;
    this.table(rank).delete(handle);
    if (object.kind === "persistent") this.persistentCounts[rank]--;
    if (object.kind === "datatype" || "comm" in object) this.remember(object);
  }

  /** Throws unless these are world ranks. */
  checkRanks(ranks: readonly number[]): readonly number[] {
    const valid = Array.isArray(ranks) && ranks.every((r) => Number.isInteger(r) && r >= 0 && r < this.ranks);
    return valid ? ranks : invalidTrace("a list of ranks names one that the job does not have");
  }

  /** A persistent request or a message from MPI_Mprobe may outlive its handles; otherwise only recent ones matter. */
  private remember(object: MpiObject): void {
    const { owner } = object;
    this.freed[owner] ??= new Map();
    const freed = this.freed[owner];
    freed.set(object.handle, object);
    if (freed.size < 2 * RECENTLY_FREED || this.persistentCounts[owner] > 0) return;
    this.freed[owner] = new Map([...freed].slice(-RECENTLY_FREED));
  }

  private find(rank: number, handle: number): MpiObject | undefined {
    return this.handles[rank]?.get(handle) ?? this.freed[rank]?.get(handle);
  }

  private table(rank: number): Map<number, MpiObject> {
    this.handles[rank] ??= new Map();
    return this.handles[rank];
  }

  private add(object: MpiObject): void {
    this.table(object.owner).set(object.handle, object);
    this.history?.objects.push(object);
  }

  private owned(owner: number, handle: number, madeBy: Call | null): Owned {
    return { handle, owner, madeBy, freedBy: null, name: madeBy ? this.names.ofObject(madeBy.site, madeBy.name) : "" };
  }

  private newCommunicator(
    parent: Communicator | null,
    key: string,
    members: readonly number[],
    remote: readonly number[] | null,
    of: Communicator["of"] = null,
  ): GrowingCommunicator {
    const everyone = remote ? [...members, ...remote] : members;
    const positions = new Map(everyone.map((rank, position) => [rank, position]));
    if (positions.size < everyone.length) invalidTrace("a communicator has a member twice");
    const comm = { id: this.communicators++, parent, of, key, members, remote, everyone, positions, views: new Map() };
    this.history?.communicators.push(comm);
    return comm;
  }

  private addView(comm: GrowingCommunicator, owned: Owned, note: CommNote | null): CommunicatorView {
    const { members, remote } = comm;
    const position = comm.positions.get(owned.owner) ?? invalidTrace("a rank makes a communicator that it is not in");
    const isRemote = remote !== null && position >= members.length;
    const origin = `${owned.owner}:${owned.name}:${placeKey(owned.madeBy?.site ?? null)}`;
    const serial = (this.serials.get(origin) ?? 0) + 1;
    this.serials.set(origin, serial);
    const view: CommunicatorView = {
      handle: owned.handle,
      owner: owned.owner,
      madeBy: owned.madeBy,
      name: owned.name,
      freedBy: null,
      serial,
      kind: comm.of ?? "communicator",
      comm,
      rank: isRemote ? position - members.length : position,
      local: isRemote ? remote : members,
      peers: isRemote ? members : (remote ?? members),
      topology: note?.topology ?? null,
      allocation: note?.allocation ?? null,
    };
    comm.views.set(owned.owner, view);
    this.add(view);
    return view;
  }

  private resolve(rank: number, layout: Layout<number>): Layout<Datatype> {
    if (layout.kind !== "blocks") {
      if (layout.kind === "strided") checkCounts([layout.count, layout.blockLength]);
      else if (layout.kind !== "resized") invalidTrace("a datatype has an unknown layout");
      return { ...layout, child: this.type(rank, layout.child) };
    }
    const { byteDispls, blockLengths, children } = layout;
    const fits = (list: readonly number[]): boolean => list.length === 1 || list.length === byteDispls.length;
    if (!Array.isArray(byteDispls) || !fits(blockLengths) || !fits(children)) invalidTrace("a datatype's lists differ");
    checkCounts(blockLengths);
    return { ...layout, children: children.map((child) => this.type(rank, child)) };
  }
}

function predefined(handle: number, owner: number, name: string): Owned {
  return { handle, owner, name, madeBy: null, freedBy: null };
}

function checkCounts(counts: readonly number[]): void {
  if (!counts.every((count) => Number.isInteger(count) && count >= 0))
    invalidTrace("a datatype has an impossible count");
}
