// A rank as the target of accesses: it owns its memory and its lock, and serves every origin's requests in order.
import type { Contender, Contest } from "../../engine/windows";
import { scratch } from "../buffers/bytes";
import { KERNELS } from "../collectives/kernels";
import { copyRun, forEachRun, type Message, spanOf, type TargetRequest } from "./protocol";

/** What one origin has asked for and not yet been told. */
interface Backlog {
  readonly batches: (readonly TargetRequest[])[];
  /** The next request in the first batch. */
  next: number;
  fetched: Uint8Array[];
}

export interface TargetLink {
  /** World ranks. */
  readonly members: readonly number[];
  send(origin: number, message: Message): void;
  settle(contest: Contest): void;
  /** These bytes of the memory have been written. */
  written(start: number, length: number): void;
}

export class Target implements Contest {
  /** Counts the accesses that have written to the memory. */
  updates = 0;
  /** By origin: its calls of MPI_Win_complete that no MPI_Win_wait has taken yet. */
  readonly completions = new Map<number, number>();

  /** By origin, in the order in which they began to wait. The next request of each is contested. */
  private readonly backlogs = new Map<number, Backlog>();
  private readonly holders = new Set<number>();
  private isExclusive = false;

  constructor(
    readonly series: number,
    private readonly memory: Uint8Array,
    private readonly link: TargetLink,
  ) {}

  receive(origin: number, requests: readonly TargetRequest[]): void {
    const backlog = this.backlogs.get(origin);
    if (backlog) backlog.batches.push(requests);
    else this.advance(origin, { batches: [requests], next: 0, fetched: [] }, false);
    if (this.backlogs.size > 0) this.link.settle(this);
  }

  waiting(): Contender[] {
    return [...this.backlogs].map(([rank, { batches, next }]): Contender => {
      const { kind, detail, fetches, runs } = batches[0][next];
      const origin = this.link.members[rank];
      if (kind === "lock") {
        const ready = this.holders.size === 0 || (detail === "shared" && !this.isExclusive);
        // The lock of a file in atomic mode names the bytes that it is taken for.
        const [from, to] = runs.length > 0 ? spanOf(runs) : [0, 1];
        return { origin, ready, resource: "lock", from, to, commutes: detail === "shared" ? detail : null };
      }
      const [from, to] = spanOf(runs);
      let commutes = fetches || detail.startsWith("REPLACE") ? null : detail;
      if (kind === "get" || detail.startsWith("NO_OP")) commutes = "read";
      return { origin, ready: true, resource: "memory", from, to, commutes };
    });
  }

  serve(worldRank: number): void {
    const origin = this.link.members.indexOf(worldRank);
    const backlog = this.backlogs.get(origin) as Backlog;
    this.backlogs.delete(origin);
    this.advance(origin, backlog, true);
  }

  /** Carries out requests up to the next contested one. The first may have been `granted`. */
  private advance(origin: number, backlog: Backlog, granted: boolean): void {
    const { batches } = backlog;
    for (let mayPass = granted; batches.length > 0; mayPass = false) {
      const request = batches[0][backlog.next];
      if (request.contested && !mayPass) {
        this.backlogs.set(origin, backlog);
        return;
      }
      this.carryOut(origin, request, backlog.fetched);
      if (++backlog.next < batches[0].length) continue;
      this.link.send(origin, { kind: "answer", fetched: backlog.fetched });
      batches.shift();
      backlog.next = 0;
      backlog.fetched = [];
    }
  }

  private carryOut(origin: number, request: TargetRequest, fetched: Uint8Array[]): void {
    const { kind, detail, data, bytes } = request;
    if (request.fetches) fetched.push(this.read(request));
    if (kind === "put") {
      this.write(request, data);
    } else if (kind === "accumulate") {
      this.accumulate(request);
    } else if (kind === "swap") {
      const isEqual = fetched[fetched.length - 1].every((byte, i) => byte === data[bytes + i]);
      if (isEqual) this.write(request, data.subarray(0, bytes));
    } else if (kind === "lock") {
      this.holders.add(origin);
      this.isExclusive = detail === "exclusive";
    } else if (kind === "unlock") {
      this.holders.delete(origin);
    } else if (kind === "complete") {
      this.completions.set(origin, (this.completions.get(origin) ?? 0) + 1);
    }
  }

  private accumulate(request: TargetRequest): void {
    const [op, type] = request.detail.split(" ");
    if (op === "NO_OP") return;
    if (op === "REPLACE") {
      this.write(request, request.data);
      return;
    }
    // The origin may bring fewer elements than it fetches.
    const result = this.read(request).subarray(0, request.data.length);
    KERNELS[type][op](request.data, result);
    this.write(request, result);
  }

  private read({ runs, bytes }: TargetRequest): Uint8Array {
    const packed = scratch(bytes);
    forEachRun(runs, bytes, (start, length, done) => copyRun(this.memory, start, packed, done, length));
    return packed;
  }

  private write({ runs }: TargetRequest, packed: Uint8Array): void {
    this.updates++;
    forEachRun(runs, packed.length, (start, length, done) => {
      copyRun(packed, done, this.memory, start, length);
      this.link.written(start, length);
    });
  }
}
