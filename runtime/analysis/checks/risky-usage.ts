// What works here, but is wrong or unsafe elsewhere.
import { NULL_PEER, type TraceEvent } from "../../trace/events";
import { type Lane, rankOf } from "../../trace/lane";
import { ruleOfClass } from "../../trace/rules/error-classes";
import { siteFrom } from "../../trace/sites";
import { type Fault, type Party, partyOf } from "../fault";
import { FaultLog } from "../merge";
import type { LiveCall, LiveLane, LiveOperation } from "../model/live";
import type { Model } from "../model/model";
import { describeOperation } from "../model/waits";
import { formatLanes } from "../text";
import type { Advice } from "../wording";
import type { Check } from "./check";

export class RiskyUsageCheck implements Check {
  private readonly log = new FaultLog(() => {});
  /** By world rank. */
  private readonly firstCalls: (LiveCall | undefined)[];
  /** By lane: its latest call but for MPI_Finalize, if that threw a usage error. */
  private readonly refused = new Map<Lane, LiveCall>();

  constructor(private readonly model: Model) {
    this.firstCalls = new Array(model.ranks).fill(undefined);
  }

  left(call: LiveCall): void {
    // In other languages a call before MPI_Init is an error, and an error that is returned is the program's affair.
    if (this.model.isTraced) return;
    const { name, lane, extras } = call;
    if (extras?.error && ruleOfClass(extras.error.errorClass)) this.refused.set(lane, call);
    else if (this.refused.size > 0 && name !== "MPI_Finalize") this.refused.delete(lane);
    if (call.index === 0 && lane === rankOf(lane)) this.firstCalls[lane] = call;
    const first = name === "MPI_Init" && !extras?.error ? this.firstCalls[lane] : undefined;
    if (!first || first === call) return;
    this.add(
      (lanes) => `${first.name} is called before the program's own init(), on ${lanes}`,
      [partyOf(first, "the first MPI call"), partyOf(call, "MPI starts here")],
      "A rank is ready without init() here, but in C, Fortran and every other MPI this is an error.",
      "call init() before any other MPI call.",
    );
  }

  abandoned(operation: LiveOperation, call: LiveCall | null): void {
    const { kind, peer, count, cancelled, cancelledBy } = operation;
    if (kind !== "recv" || peer === NULL_PEER || count === 0 || cancelled || cancelledBy) return;
    if (this.log.knows(operation.call)) return;
    this.add(
      (lanes) => `the request of an active receive is freed, on ${lanes}`,
      [
        partyOf(operation.call, `receives ${describeOperation(operation)}`),
        ...(call ? [partyOf(call, "freed here")] : []),
      ],
      "Nothing can then tell the program that the data has arrived, so its buffer is never safe to use.",
      "call {MPI_Wait} on the request instead.",
    );
  }

  noted({ lane }: LiveLane, event: TraceEvent): void {
    if (event.kind !== "unknown-export") return;
    const { name, site, suggestion, timeNs } = event;
    this.add(
      () => `the library exports no \`${name}\`, so its value is undefined`,
      [{ lane, name: String(name), site: site && siteFrom(site), label: "undefined", call: null, timeNs }],
      "An argument that is undefined takes its default: a source or a tag becomes a wildcard.",
      suggestion ? `did you mean \`${suggestion}\`?` : "check the spelling; a type check finds such names.",
    );
  }

  exited({ lane, failure, truncated }: LiveLane): void {
    const call = this.refused.get(lane);
    const error = call?.extras?.error;
    // A thread that throws has no failure of its own: its join rethrows.
    if (failure || !call || !error || lane !== rankOf(lane)) return;
    const send = error.errorClass === "MPI_ERR_TRUNCATE" ? truncated?.partner : null;
    this.add(
      (lanes) => `an MPIError is caught, and nothing follows it, on ${lanes}: ${error.message}`,
      [
        partyOf(call, `throws ${error.errorClass}`),
        ...(send ? [partyOf(send.call, `sends ${describeOperation(send)}`)] : []),
      ],
      "A handler that only prints, such as main().catch(console.error), makes a failed run look like a good one.",
      "let the error go uncaught to see its finding, or set process.exitCode in the handler.",
    );
  }

  atEnd(): readonly Fault[] {
    return this.log.faults;
  }

  private add(wording: (lanes: string) => string, parties: Party[], note: string, help: Advice): void {
    const messageFor = (lanes: readonly Lane[]): string => wording(formatLanes(lanes));
    this.log.add({
      rule: "risky-usage",
      message: messageFor([parties[0].lane]),
      messageFor,
      parties,
      notes: [note],
      help,
    });
  }
}
