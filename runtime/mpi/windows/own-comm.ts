// The communicator that a window or a file has to itself.
import type { Collective } from "../../engine/collective";
import { NO_COMM, type Site } from "../../trace/events";
import { cut } from "../buffers/bytes";
import { type Facts, fingerprintOf, recordCollective } from "../collectives/launch";
import { CommState, commOf } from "../communicators/comm-state";
import { type Call, tracedOn } from "../core/calls";
import { STATE } from "../core/described";
import { mpiError } from "../core/errors";
import { run } from "../core/run";
import { finish } from "../point-to-point/transfers";

/** Runs `body` as one call on the communicator that the program has passed, which must be an intracommunicator. */
export function tracedOnParent<T>(call: Call, comm: unknown, body: (parent: CommState, site: Site | null) => T): T {
  const state = (comm as { [STATE]?: unknown } | null | undefined)?.[STATE];
  return tracedOn(call, state instanceof CommState ? state.handle : NO_COMM, (site) => {
    const parent = commOf(comm, "comm");
    if (!parent.isInter) return body(parent, site);
    const help = "merge it into an intracommunicator first.";
    throw mpiError("MPI_ERR_COMM", "comm is an intercommunicator", { rule: "invalid-argument", help });
  });
}

export class OwnComm {
  readonly state: CommState;
  private readonly key: string;

  /** Collective over `parent`. The trace learns of the communicator only by `record`. */
  constructor(
    private readonly parent: CommState,
    call: Call,
    same?: Facts["same"],
  ) {
    const facts: Facts = { flow: "all", same };
    recordCollective(parent, facts);
    run.host.checkpoint();
    this.key = `${parent.nextCreation()}:0`;
    const context = run.engine.create(parent.context, { kind: "channel" }, fingerprintOf(parent, call, facts));
    this.state = new CommState(run.engine.nextHandle(), context as CommState["context"], null);
  }

  get rank(): number {
    return this.state.context.rank;
  }

  /** World ranks. */
  get members(): readonly number[] {
    return this.state.context.members;
  }

  record(of: "window" | "file"): void {
    const { key, members } = this;
    run.recorder.note({ kind: "comm", handle: this.state.handle, parent: this.parent.handle, key, members, of });
  }

  /** Records the current call as a collective, and returns the fingerprint for the steps that it takes. */
  begin(call: Call, facts: Facts): number {
    recordCollective(this.state, facts);
    run.host.checkpoint();
    return fingerprintOf(this.state, call, facts);
  }

  barrier(fingerprint = 0): void {
    this.run({ kind: "barrier" }, fingerprint);
  }

  /** Every member's numbers, of which all pass equally many. */
  allgather(own: readonly number[], fingerprint = 0): Float64Array[] {
    const { length } = this.members;
    const all = new Float64Array(own.length * length);
    const send = new Uint8Array(Float64Array.from(own).buffer);
    const recv = cut(new Uint8Array(all.buffer), new Array(length).fill(send.length));
    this.run({ kind: "allgather", send, recv }, fingerprint);
    return this.members.map((_, rank) => all.subarray(rank * own.length, (rank + 1) * own.length));
  }

  free(): void {
    this.state.dropHold();
  }

  private run(collective: Collective, fingerprint: number): void {
    finish(run.engine.collective(this.state.context, collective, fingerprint));
  }
}
