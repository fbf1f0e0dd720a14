// The space of buffered sends. Messages are kept elsewhere; the space only sets how many may be unmatched.
import type { Transfer } from "../../engine/engine";
import { isData } from "../buffers/bytes";
import { BSEND_OVERHEAD } from "../constants";
import { badArgument } from "../core/arguments";
import { communicating, local, noteArguments, traced } from "../core/calls";
import { counted } from "../core/described";
import { mpiError, type Related } from "../core/errors";
import { run } from "../core/run";

interface Held {
  readonly op: number;
  readonly transfer: Transfer;
  readonly bytes: number;
}

const SIZING_HELP = "attach packSize(count, type) + MPI.BSEND_OVERHEAD bytes for each message not yet received.";

export class AttachedSpace {
  private held: Held[] = [];
  private usedBytes = 0;

  constructor(
    readonly space: Uint8Array,
    readonly attachedBy: Related,
  ) {}

  /** Throws unless a message of this length fits beside the unmatched ones. */
  makeRoom(bytes: number): void {
    const needed = bytes + BSEND_OVERHEAD;
    const total = this.space.byteLength;
    if (this.usedBytes + needed > total && this.held.length > 0) this.reclaim();
    if (this.usedBytes + needed <= total) return;
    const taken =
      this.held.length > 0
        ? `, ${this.usedBytes} of them held by ${counted(this.held.length, "unreceived message")}`
        : "";
    const message = `the message needs ${needed} bytes with its overhead, but the attached space has ${total}${taken}`;
    throw mpiError("MPI_ERR_BUFFER", message, { related: [this.attachedBy], help: SIZING_HELP });
  }

  hold(op: number, transfer: Transfer, bytes: number): void {
    this.held.push({ op, transfer, bytes });
    this.usedBytes += bytes + BSEND_OVERHEAD;
  }

  /** Waits for the messages that an eager send would not have buffered either. */
  drain(): void {
    const awaited = this.held.filter(({ bytes }) => bytes > run.eagerBytes);
    const ops = awaited.map(({ op }) => op);
    if (ops.length > 0) run.recorder.await(ops, false, false);
    for (const { transfer } of awaited) run.engine.wait(transfer);
  }

  private reclaim(): void {
    const transfers = this.held.map(({ transfer }) => transfer);
    const matched = new Set(run.engine.matched(transfers));
    for (const index of matched) this.usedBytes -= this.held[index].bytes + BSEND_OVERHEAD;
    this.held = this.held.filter((_, index) => !matched.has(index));
  }
}

/** The attached space, with room for a message of this length. */
export function spaceFor(bytes: number): AttachedSpace {
  if (!run.attached) {
    const message = "a buffered send needs attached space, but bufferAttach() has given none";
    throw mpiError("MPI_ERR_BUFFER", message, { help: SIZING_HELP });
  }
  run.attached.makeRoom(bytes);
  return run.attached;
}

/** MPI_Buffer_attach: gives `bsend` room. Each message holds its packed size plus BSEND_OVERHEAD until it is received. */
export function bufferAttach(space: Uint8Array): void {
  const call = local("bufferAttach", "MPI_Buffer_attach");
  traced(call, (site) => {
    if (!isData(space)) throw badArgument("MPI_ERR_BUFFER", "space", space, "it must be a Uint8Array");
    if (run.attached) {
      const details = { related: [run.attached.attachedBy], help: "call bufferDetach() before attaching other space." };
      throw mpiError("MPI_ERR_BUFFER", "space is already attached", details);
    }
    noteArguments({ bytes: space.byteLength });
    run.attached = new AttachedSpace(space, { call: call.name, site, label: "attached here" });
  });
}

/** MPI_Buffer_detach: waits until the buffered messages have left the attached space, and returns it. */
export function bufferDetach(): Uint8Array {
  return traced(communicating("bufferDetach", "MPI_Buffer_detach"), () => {
    const { attached } = run;
    if (!attached) throw mpiError("MPI_ERR_BUFFER", "no space is attached", { help: "call bufferAttach() first." });
    attached.drain();
    run.attached = null;
    return attached.space;
  });
}
