import type { Fault } from "../fault";
import type { ModelListener } from "../model/listener";

/** A check that needs nothing of the others. `Checks` feeds it, and drops the faults that only follow from others. */
export interface Check extends Partial<ModelListener> {
  /** What it has found means that the job cannot end well. */
  readonly fatal?: boolean;
  /** What the events so far prove. Call `Checks`' `onChange` when this grows. */
  proven?(): readonly Fault[];
  /**
   * What else holds if no more events come. `finished` are the world ranks that have ended well. A hang or a leak
   * that involves a party of one of these errors is taken for its consequence.
   */
  atEnd?(finished: readonly number[]): readonly Fault[];
}
