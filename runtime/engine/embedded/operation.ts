import { EngineError, PROC_FAILED_PENDING, type Transfer } from "../engine";
import type { EmbeddedContext } from "./context";
import type { Query } from "./shared/queues";

/** Whatever is made of operations, and wants to know when one is over. */
export interface Owner {
  finished(operation: Operation): void;
}

/** A send, a receive or a whole collective, as its own lane knows it. */
export class Operation implements Transfer, Query {
  done = false;
  cancelled = false;
  error: EngineError | null = null;
  data: Uint8Array | null = null;
  source = -1;
  tag = -1;
  bytes = 0;
  kind = -1;

  /** The cell that stands for it in a queue, and the number under which its match is announced. */
  cell = 0;
  ticket = -1;
  into: Uint8Array | null = null;
  owner: Owner | null = null;
  /** Set for the program's own sends and receives. */
  communicator: EmbeddedContext | null = null;
  /** For MPI_Mprobe: its message stays in `cell`, and an unbuffered sender waits, until there is a buffer. */
  reserves = false;
  /** A nonblocking wildcard receive stays posted when a rank dies, since another may still send. */
  survivesFailures = false;

  /** `from` is the sender's world rank or ANY; `to`, the receiver's. `op` is -1 for the engine's own traffic. */
  constructor(
    readonly sending: boolean,
    readonly context: number,
    readonly epoch: number,
    public from: number,
    readonly to: number,
    readonly wantedTag: number,
    readonly op: number,
  ) {}

  finish(): void {
    this.done = true;
    this.owner?.finished(this);
  }

  fail(error: EngineError): void {
    if (this.survives(error)) {
      this.error = new EngineError(PROC_FAILED_PENDING, `${error.message}, and the wildcard receive is still pending`);
      this.done = true;
      return;
    }
    this.error = error;
    this.finish();
  }

  survives(error: EngineError): boolean {
    return this.survivesFailures && error.errorClass === "MPI_ERR_PROC_FAILED";
  }
}
