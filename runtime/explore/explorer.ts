// Walks the tree of a program's schedules, one run for each leaf.
//
// The engine asks for a choice only when nothing else can move (ISP's POE). Choices at different points commute, so a
// node settles just one point, with a branch for each of its options. An option that appears only after other choices
// needs one more branch, which puts the present options to sleep and leaves the point open. That branch is taken only
// once some run has shown such an option. No two leaves then make the same choices.
import type { ChoicePoint } from "../engine/embedded/choice-point";
import type { Scheduler } from "../launch/job-types";

export interface Decision {
  point: ChoicePoint;
  option: number;
  /** The index of the decision after which the option was first on offer; -1 if it was before any. */
  offeredAfter: number;
  /** Whether some lane was then waiting in a poll. */
  someonePolls: boolean;
}

interface Node {
  readonly parent: Branch | null;
  readonly id: string;
  readonly options: readonly number[];
  /** Whether the branch that leaves the point open has been queued. */
  reopened: boolean;
}

interface Branch {
  readonly node: Node;
  readonly option: number | "later";
}

export function idOf({ lane, kind, key }: ChoicePoint): string {
  return `${lane} ${kind} ${key}`;
}

export class Explorer {
  /** First in, first out: a bounded search then tries every single change to the first schedule before any two. */
  private readonly queue: (Branch | null)[] = [null];
  private next = 0;
  private dropped = false;
  /** Set when the same choices have led to different points: something else steers the program. */
  unrepeatable = false;

  /** No more than `maxRuns` will be asked for. `pinned` points, by `idOf`, have only the given option. */
  constructor(
    private readonly maxRuns: number,
    private readonly pinned: ReadonlyMap<string, number> = new Map(),
  ) {}

  get pending(): number {
    return this.queue.length - this.next;
  }

  get exhausted(): boolean {
    return this.pending === 0 && !this.dropped && !this.unrepeatable;
  }

  /** The scheduler for the next run, while any is `pending`. */
  start(): Walk {
    const leaf = this.queue[this.next];
    this.queue[this.next++] = null;
    return new Walk(leaf, this.pinned, (branch) => this.add(branch));
  }

  /** `hasLaterOption` says whether the run showed an option that a decision's point would have had by waiting. */
  finish(walk: Walk, hasLaterOption: (decision: number) => boolean): void {
    this.unrepeatable ||= walk.divergedLane;
    for (const [index, node] of walk.nodes.entries()) {
      if (node.reopened || this.pinned.has(node.id) || !hasLaterOption(index)) continue;
      node.reopened = true;
      this.add({ node, option: "later" });
    }
  }

  private add(branch: Branch): void {
    if (this.queue.length < this.maxRuns) this.queue.push(branch);
    else this.dropped = true;
  }
}

/** One run: down a known path to a branch not yet taken, and from there on into new ground. */
export class Walk implements Scheduler {
  readonly decisions: Decision[] = [];
  /** The node of each decision, as far as the run has kept to its path. */
  readonly nodes: Node[] = [];
  /** The rest of the path, last step first. */
  private readonly path: Branch[] = [];
  private readonly asleep = new Map<string, readonly number[]>();
  /** For each open point, in order of appearance: after which decision each option came. */
  private readonly offers = new Map<string, Map<number, number>>();
  /** When each lane last took each option. */
  private readonly lastTaken = new Map<string, number>();
  private lost = false;

  constructor(
    private tip: Branch | null,
    private readonly pinned: ReadonlyMap<string, number>,
    private readonly enqueue: (branch: Branch) => void,
  ) {
    for (let branch = tip; branch; branch = branch.node.parent) this.path.push(branch);
  }

  get divergedLane(): boolean {
    return this.lost || this.path.length > 0;
  }

  /** Whether a point has been left open for a later option that has not come. */
  get waiting(): boolean {
    return this.asleep.size > 0;
  }

  choose(points: readonly ChoicePoint[], someonePolls: boolean): { point: ChoicePoint; option: number } | "pass" {
    const byId = this.note(points);
    for (;;) {
      const id = this.firstAwake(byId);
      if (id === undefined) return "pass";
      const point = byId.get(id) as ChoicePoint;
      const { node, option } = this.path.length > 0 ? this.follow(id, point) : this.extend(id, point);
      if (option === "later") {
        this.asleep.set(id, point.options);
        continue;
      }
      const offeredAfter = this.offers.get(id)?.get(option) as number;
      this.offers.delete(id);
      this.asleep.delete(id);
      this.lastTaken.set(`${point.lane} ${option}`, this.decisions.length);
      this.decisions.push({ point, option, offeredAfter, someonePolls });
      if (!this.lost) this.nodes.push(node);
      return { point, option };
    }
  }

  private note(points: readonly ChoicePoint[]): Map<string, ChoicePoint> {
    // Receives come first, so that a wait for any of them finds them all matched.
    const ordered = points.toSorted((a, b) => Number(b.kind === "receive") - Number(a.kind === "receive"));
    const byId = new Map(ordered.map((point) => [idOf(point), point]));
    for (const [id, { options }] of byId) {
      const offers = this.offers.get(id) ?? new Map<number, number>();
      this.offers.set(id, offers);
      for (const option of options) if (!offers.has(option)) offers.set(option, this.decisions.length - 1);
    }
    return byId;
  }

  /** The oldest point goes first, so that none waits for ever. */
  private firstAwake(byId: ReadonlyMap<string, ChoicePoint>): string | undefined {
    for (const id of this.offers.keys()) {
      const point = byId.get(id);
      if (point && this.awake(id, point).length > 0) return id;
    }
    return undefined;
  }

  private awake(id: string, { options }: ChoicePoint): number[] {
    const [asleep, pinned] = [this.asleep.get(id), this.pinned.get(id)];
    return options.filter((option) => (pinned === undefined ? !asleep?.includes(option) : option === pinned));
  }

  private follow(id: string, point: ChoicePoint): Branch {
    const branch = this.path.pop() as Branch;
    if (branch.node.id === id && String(branch.node.options) === String(point.options)) return branch;
    this.lost = true;
    this.path.length = 0;
    this.asleep.clear();
    return this.extend(id, point);
  }

  private extend(id: string, point: ChoicePoint): Branch {
    const node: Node = { parent: this.tip, id, options: point.options, reopened: false };
    // The option that has waited longest goes first: a loop that ends on one sender's message then ends.
    const takenAt = (option: number): number => this.lastTaken.get(`${point.lane} ${option}`) ?? -1;
    const [first, ...others] = this.awake(id, point).sort((a, b) => takenAt(a) - takenAt(b));
    if (!this.lost) for (const option of others) this.enqueue({ node, option });
    this.tip = { node, option: first };
    return this.tip;
  }
}
