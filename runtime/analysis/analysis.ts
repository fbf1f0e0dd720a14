import type { Failure, TraceEvent } from "../trace/events";
import type { TraceHeader } from "../trace/header";
import type { Lane } from "../trace/lane";
import { Checks } from "./checks/checks";
import { failureFault } from "./checks/failures";
import type { Fault, FindingDetail } from "./fault";
import { causeKeys, findingOf, mergeRepeats } from "./merge";
import { Model } from "./model/model";
import type { Finding } from "./report";

/** The model of one job and the checks over it. */
export class Analysis {
  readonly model: Model;

  private readonly checks: Checks;
  private readonly faultsByFinding = new WeakMap<Finding, Fault>();
  /** The causes that `takeNew` has handed out. */
  private readonly taken = new Set<string>();
  private proven: Fault[] = [];
  private provenVersion = 0;

  /** With `history`, the model keeps what is over. Without it, memory stays flat. */
  constructor(header: TraceHeader, options: { history: boolean }) {
    this.model = new Model(header, options.history);
    this.checks = new Checks(this.model);
  }

  /** Throws on an event that makes no sense. */
  apply(event: TraceEvent): void {
    this.model.apply(event);
  }

  /** A rank has failed or a collective has mismatched, so the job cannot end well. */
  get fatal(): boolean {
    return this.checks.fatal;
  }

  get hasNew(): boolean {
    return this.untaken().length > 0;
  }

  /** The findings that the events so far prove, and whose causes it has not returned before. */
  takeNew(): Finding[] {
    const faults = this.untaken();
    for (const key of faults.flatMap(causeKeys)) this.taken.add(key);
    return faults.map((fault) => this.findingOf(fault));
  }

  /** Final once the `end` event is applied. Before that, what a trace that was cut off here would give. */
  findings(): Finding[] {
    return (this.model.end ? this.provenFaults() : this.checks.all()).map((fault) => this.findingOf(fault));
  }

  /** The findings that these failures would give if their lanes ended now. It changes nothing. */
  findingsIfFailed(failures: ReadonlyMap<Lane, Failure>): Finding[] {
    const { model } = this;
    const faults = [...failures].flatMap(
      ([lane, failure]) => failureFault(model, model.laneOf(lane), failure, model.timeNs) ?? [],
    );
    return mergeRepeats(faults).map((fault) => this.findingOf(fault));
  }

  /** What the checks could not judge, in words. The findings are complete only if this is empty. */
  unchecked(): string[] {
    return [...this.model.unchecked];
  }

  /** What no run of this kind can show, in sentences. */
  limits(): string[] {
    return [...this.model.limits];
  }

  /** For a finding that this analysis has returned. */
  detailOf(finding: Finding): FindingDetail {
    const fault = this.faultsByFinding.get(finding);
    return { calls: fault?.parties.flatMap(({ call }) => call ?? []) ?? [], picture: fault?.picture ?? null };
  }

  private provenFaults(): Fault[] {
    if (this.provenVersion !== this.checks.version) this.proven = this.checks.proven();
    this.provenVersion = this.checks.version;
    return this.proven;
  }

  private untaken(): Fault[] {
    return this.provenFaults().filter((fault) => !causeKeys(fault).some((key) => this.taken.has(key)));
  }

  private findingOf(fault: Fault): Finding {
    const finding = findingOf(fault, this.model.language);
    this.faultsByFinding.set(finding, fault);
    return finding;
  }
}
