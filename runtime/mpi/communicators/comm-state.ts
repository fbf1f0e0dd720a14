import type { Context } from "../../engine/engine";
import { ANY, NULL_PEER, ROOT_PEER, type Topology } from "../../trace/events";
import { describeRankRange, isPastEdge } from "../../trace/rules/ranks";
import { ANY_SOURCE, ANY_TAG, PROC_NULL, ROOT, TAG_UB } from "../constants";
import { badArgument, isWithin, show } from "../core/arguments";
import { counted, STATE } from "../core/described";
import { type ErrorClass, type MPIError, mpiError, type Related } from "../core/errors";
import { FIRST_OWN_WORD, Handle, type HandleKind } from "../core/handle";
import { run } from "../core/run";
import type { KeyvalState } from "./attributes";

const COMMUNICATOR: HandleKind = { noun: "communicator", errorClass: "MPI_ERR_COMM", free: "MPI_Comm_free" };
const CREATIONS = FIRST_OWN_WORD;
const FINALIZED = FIRST_OWN_WORD + 1;

/** The library's side of a communicator. Its checks of ranks return them as the trace and the engine write them. */
export class CommState extends Handle {
  name: string;
  readonly isInter: boolean;
  /** The number of ranks that it can address: those of the remote group, if it has one. */
  readonly peers: number;
  readonly attributes = new Map<KeyvalState, unknown>();
  createdBy: Related | null = null;
  /** False from `idup` until its request is completed. */
  isReady = true;
  /** The program's handle and each persistent request keep the engine's context alive. */
  private holders = 1;

  constructor(
    handle: number,
    readonly context: Context,
    readonly topology: Topology | null,
    predefined: string | null = null,
  ) {
    super(COMMUNICATOR, handle, predefined);
    this.name = predefined ? `MPI_${predefined}` : "";
    this.isInter = context.remote !== null;
    this.peers = (context.remote ?? context.members).length;
  }

  get label(): string {
    return this.predefined ?? (this.name ? `"${this.name}"` : "the communicator");
  }

  /** Kept with COMM_WORLD, which all of a rank's threads share. */
  get isFinalized(): boolean {
    return this.words[FINALIZED] !== 0;
  }

  markFinalized(): void {
    this.words[FINALIZED] = 1;
  }

  override live(call?: string): this {
    if (!this.isReady) throw this.notReady(call);
    // Not super.live: V8 refuses `super` in a hover, which must have no side effects.
    return Handle.prototype.live.call(this, call) as this;
  }

  /** Counts the calls in which all members create communicators or persistent collectives from this one. */
  nextCreation(): number {
    return Atomics.add(this.words, CREATIONS, 1);
  }

  hold(): void {
    this.holders++;
  }

  dropHold(): void {
    if (--this.holders === 0) run.engine.free(this.context);
  }

  dest(dest: number): number {
    if (isWithin(dest, 0, this.peers - 1)) return dest;
    if (dest === PROC_NULL) return NULL_PEER;
    throw this.badRank("MPI_ERR_RANK", "dest", dest, this.edgeHelp(dest));
  }

  source(source: number): number {
    if (isWithin(source, 0, this.peers - 1)) return source;
    if (source === ANY_SOURCE) return ANY;
    if (source === PROC_NULL) return NULL_PEER;
    throw this.badRank("MPI_ERR_RANK", "source", source, this.edgeHelp(source));
  }

  root(root: number): number {
    if (isWithin(root, 0, this.peers - 1)) return root;
    if (!this.isInter) throw this.badRank("MPI_ERR_ROOT", "root", root);
    if (root === ROOT) return ROOT_PEER;
    if (root === PROC_NULL) return NULL_PEER;
    const help = "on an intercommunicator the root passes MPI.ROOT, and the rest of its group MPI.PROC_NULL.";
    throw this.badRank("MPI_ERR_ROOT", "root", root, help);
  }

  rank(rank: number, name: string): number {
    if (isWithin(rank, 0, this.peers - 1)) return rank;
    throw this.badRank("MPI_ERR_RANK", name, rank);
  }

  private badRank(errorClass: ErrorClass, name: string, value: unknown, help?: string): MPIError {
    const ranks = describeRankRange(this.label, this.peers, this.isInter);
    const worldHelp = this.worldRankHelp(value);
    if (!worldHelp) return badArgument(errorClass, name, value, ranks, help);
    const related = this.createdBy ? [this.createdBy] : [];
    return mpiError(errorClass, `${name} is ${show(value)}, but ${ranks}`, { help: worldHelp, related });
  }

  /** For a number that is probably a rank of COMM_WORLD. One that is just past the end is more likely a neighbour. */
  private worldRankHelp(value: unknown): string | undefined {
    const { peers, label, context } = this;
    if (!isWithin(value, peers, run.world.peers - 1)) return undefined;
    const rank = (context.remote ?? context.members).indexOf(value);
    if (rank < 0 && isPastEdge(value, peers)) return undefined;
    const has = `${label} has only ${counted(peers, this.isInter ? "remote rank" : "rank")}, with numbers of their own`;
    const meant = rank < 0 ? `world rank ${value} is not among them` : `world rank ${value} is rank ${rank} there`;
    return `${value} is a rank of COMM_WORLD, but ${has}; ${meant}. Compute the rank from its own rank and size.`;
  }

  private notReady(call?: string): MPIError {
    return mpiError("MPI_ERR_COMM", "the communicator is used before the request of its idup() is complete", {
      call,
      related: this.createdBy ? [this.createdBy] : [],
      help: "wait for the request that idup() returns, and then use the new communicator.",
    });
  }

  private edgeHelp(rank: unknown): string | undefined {
    if (!isPastEdge(rank, this.peers)) return undefined;
    return "pass MPI.PROC_NULL for a neighbour that does not exist, or wrap around with (rank + size) % size.";
  }
}

/** The state of a method's `this`. */
export function stateOf(comm: { readonly [STATE]: CommState } | undefined): CommState {
  const state = comm?.[STATE];
  if (state) return state;
  const help = "call the method on its communicator, as in (buffer) => comm.send(buffer, 1), or bind it.";
  throw badArgument("MPI_ERR_COMM", "the method's `this`", comm, "it must be a communicator", help);
}

export function commOf(comm: unknown, name: string): CommState {
  const state = (comm as { [STATE]?: unknown } | null | undefined)?.[STATE];
  if (state instanceof CommState) return state.live();
  const help =
    comm === null ? "split, create and similar calls return null on the ranks that they leave out." : undefined;
  throw badArgument("MPI_ERR_COMM", name, comm, "it must be a communicator", help);
}

export function sendTag(tag: number): number {
  if (isWithin(tag, 0, TAG_UB)) return tag;
  const help = tag === ANY_TAG ? "only a receive or a probe can use MPI.ANY_TAG." : undefined;
  throw badArgument("MPI_ERR_TAG", "tag", tag, `it must be a whole number from 0 to ${TAG_UB} (MPI.TAG_UB)`, help);
}

export function receiveTag(tag: number): number {
  if (isWithin(tag, 0, TAG_UB)) return tag;
  if (tag === ANY_TAG) return ANY;
  throw badArgument("MPI_ERR_TAG", "tag", tag, `it must be MPI.ANY_TAG or a whole number from 0 to ${TAG_UB}`);
}
