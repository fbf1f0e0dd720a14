/** A map from context ids to numbers other than 0. All of its state lies in an arena, so threads can share it. */
export interface IdStore {
  /** Whether `get` is right while another thread changes other ids. */
  readonly readsWithoutLock: boolean;
  /** How many ids it has set room aside for. */
  readonly cells: number;
  /** -1 when it is empty. */
  readonly highest: number;
  /** 0 for an id that is not there. */
  get(id: number): number;
  set(id: number, value: number): void;
  /** The id must be there. */
  delete(id: number): void;
}
