/** A decision, or the state of a lane at some moment. */
export type Cause = number;
/** The start of the run, which follows from no decision. */
export const START: Cause = -1;

/** What is known to follow from each decision of a run. A link that is missing costs a run; a false one loses schedules. */
export class Causes {
  private readonly parents: (readonly Cause[])[] = [];
  private readonly decisions: Cause[] = [];
  /** For the decision last asked about: whether each later cause follows from it, as far as that has been needed. */
  private marked = { decision: -1, follows: [true] };

  get decisionCount(): number {
    return this.decisions.length;
  }

  /** Something that follows from all of these. */
  join(...parents: Cause[]): Cause {
    const real = parents.filter((parent) => parent !== START);
    if (real.every((parent) => parent === real[0])) return real[0] ?? START;
    return this.parents.push(real) - 1;
  }

  addDecision(...parents: Cause[]): Cause {
    const cause = this.parents.push(parents) - 1;
    this.decisions.push(cause);
    return cause;
  }

  ofDecision(index: number): Cause {
    return this.decisions[index] ?? START;
  }

  follows(cause: Cause, decision: number): boolean {
    const first = this.decisions[decision];
    if (cause < first) return false;
    if (this.marked.decision !== decision) this.marked = { decision, follows: [true] };
    const { follows } = this.marked;
    while (follows.length <= cause - first) {
      follows.push(this.parents[first + follows.length].some((parent) => parent >= first && follows[parent - first]));
    }
    return follows[cause - first];
  }
}
