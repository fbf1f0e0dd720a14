// The systematic search: it walks the tree of a program's schedules, one run for each leaf.
//
// The engine asks for a choice only when nothing else can move (ISP's POE). Choices at different points commute, so a
// node decides just one point, with a branch for each of its options. An option that appears only after other choices
// needs one more branch, "later", which puts the present options to sleep and leaves the point open. Points that
// compete for a resource do not commute: for them "later" lasts until a rival has gone first. That branch is taken only
// once some run has shown such an option or rival (dynamic partial-order reduction with sleep sets).
import { type ChoicePoint, FAIL } from "../engine/embedded/choice-point";
import type { Lane } from "../trace/lane";
import { conflict } from "./conflicts";
import { BaseScheduler, type OpenPoint, type Pick } from "./scheduler";

/** After this many successes in a row, a poll fails by default, so that the code behind its failure is reached. */
const MAX_SUCCESSES = 256;

/** With more branches waiting than this, the newest goes first, which keeps memory flat. */
const MAX_WAITING = 200_000;

interface Node {
  readonly parent: Branch | null;
  readonly id: string;
  readonly options: string;
  /** Whether its "later" branch has been queued, or is not needed. */
  reopened: boolean;
}

interface Branch {
  readonly node: Node;
  readonly option: number | "later";
}

export class Explorer {
  /** Set when the same choices have led to different points: something else steers the program. */
  unrepeatable = false;
  /** First in, first out: a bounded search then tries every single change to the first schedule before any two. */
  private readonly queue: (Branch | null)[] = [null];
  private next = 0;
  private known = 1;
  private dropped = false;
  private sumOfEstimates = 0;
  private firstDepth: number | null = null;
  private isUneven = false;

  /** No more than `maxRuns` will be asked for. `pinned` points, by `idOf`, have only the given option. */
  constructor(
    private readonly maxRuns: number,
    private readonly pinned: ReadonlyMap<string, number> = new Map(),
  ) {}

  get pending(): number {
    return this.queue.length - this.next;
  }

  get exhausted(): boolean {
    return this.pending === 0 && !this.dropped;
  }

  /** A guess at the number of leaves, from the widths of the paths so far (Knuth's estimate). */
  get estimatedSize(): number {
    if (this.exhausted) return this.known;
    return Math.max(this.known, this.sumOfEstimates / Math.max(1, this.known - this.pending));
  }

  /** Whether that guess means anything. It misses "later" branches, and paths that grow longer may do so for ever. */
  get isEstimable(): boolean {
    return !this.isUneven || this.exhausted;
  }

  /** The scheduler for the next run, while any is `pending`. */
  start(): Walk {
    const isCrowded = this.pending > MAX_WAITING;
    const leaf = isCrowded ? (this.queue.pop() as Branch) : this.queue[this.next];
    if (!isCrowded) this.queue[this.next++] = null;
    return new Walk(leaf, this.pinned, (branch) => this.add(branch));
  }

  /** `needsLater` says whether the run showed that a decision's point could have gone another way by waiting. */
  finish(walk: Walk, needsLater: (decision: number) => boolean): void {
    this.unrepeatable ||= walk.diverged && !walk.choseEarly;
    this.sumOfEstimates += walk.width;
    this.firstDepth ??= walk.choices;
    this.isUneven ||= walk.choices > this.firstDepth;
    for (const [index, node] of walk.nodes) {
      if (node.reopened || this.pinned.has(node.id) || !needsLater(index)) continue;
      node.reopened = true;
      this.isUneven = true;
      this.add({ node, option: "later" });
    }
  }

  private add(branch: Branch): void {
    if (this.known >= this.maxRuns) {
      this.dropped = true;
      return;
    }
    this.known++;
    this.queue.push(branch);
  }
}

/** The polls of a select loop that have failed in one streak. */
interface FailedPolls {
  readonly streak: number;
  /** By poll: what it passed over, and the node of its first failure. */
  readonly polls: Map<number, { declined: number[]; node: Node }>;
}

/** One run: down a known path to a branch not yet taken, and from there on by default choices. */
export class Walk extends BaseScheduler {
  /** The nodes by the index of their decision, as far as the run has kept to its path. */
  readonly nodes = new Map<number, Node>();
  /** For a decision at a point with a resource: the points that were then asleep. */
  readonly sleepersAt = new Map<number, ReadonlySet<OpenPoint>>();
  /** The product of the numbers of options along the path. */
  width = 1;

  /** The rest of the path, last step first. */
  private readonly path: Branch[] = [];
  private readonly asleep = new Map<string, { open: OpenPoint; options: readonly number[] }>();
  private readonly failed = new Map<Lane, FailedPolls>();
  /** When each lane last took each option. */
  private readonly lastTaken = new Map<string, number>();
  private readonly successes = new Map<string, number>();
  private lost = false;

  constructor(
    private tip: Branch | null,
    private readonly pinned: ReadonlyMap<string, number>,
    private readonly enqueue: (branch: Branch) => void,
  ) {
    super();
    for (let branch = tip; branch; branch = branch.node.parent) this.path.push(branch);
  }

  get diverged(): boolean {
    return this.lost || this.path.length > 0;
  }

  override get waiting(): boolean {
    const declines = ({ polls }: FailedPolls): boolean =>
      [...polls.values()].some(({ declined }) => declined.length > 0);
    return this.asleep.size > 0 || [...this.failed.values()].some(declines);
  }

  /** A turn of a select loop changes nothing, so what a poll has passed over once has been tried in another branch. */
  protected override untried({ lane, poll, options }: ChoicePoint): readonly number[] {
    const failed = this.failed.get(lane);
    if (failed && failed.streak !== poll?.streak) this.failed.delete(lane);
    const earlier = poll && this.failed.get(lane)?.polls.get(poll.id);
    if (!earlier) return options;
    // The loop has come back, and will see later options by itself.
    earlier.node.reopened = true;
    return options.filter((option) => !earlier.declined.includes(option));
  }

  protected override vanished(id: string): void {
    this.asleep.delete(id);
  }

  protected override pick(candidates: readonly OpenPoint[]): Pick | null {
    for (const open of candidates) {
      const options = this.awake(open);
      if (options.length === 0) continue;
      const { node, option } = this.path.length > 0 ? this.follow(open, options) : this.extend(open, options);
      if (option === "later") {
        this.asleep.set(open.id, { open, options: open.options });
        continue;
      }
      this.width *= options.length;
      this.record(open, option, node);
      return { open, option };
    }
    return null;
  }

  private record(open: OpenPoint, option: number, node: Node): void {
    const { point } = open;
    const { lane, poll } = point;
    const index = this.decisions.length;
    this.asleep.delete(open.id);
    this.lastTaken.set(`${lane} ${option}`, index);
    if (!this.lost) this.nodes.set(index, node);
    if (point.resource) {
      this.sleepersAt.set(index, new Set([...this.asleep.values()].map((sleeper) => sleeper.open)));
      for (const [id, sleeper] of this.asleep) if (conflict(sleeper.open.point, point, true)) this.asleep.delete(id);
    }
    if (!poll) return;
    const site = `${lane} ${poll.site}`;
    this.successes.set(site, option === FAIL ? 0 : (this.successes.get(site) ?? 0) + 1);
    if (option !== FAIL || poll.loop !== "select") {
      this.failed.delete(lane);
      return;
    }
    const failed = this.failed.get(lane) ?? { streak: poll.streak, polls: new Map() };
    this.failed.set(lane, failed);
    failed.polls.set(poll.id, { declined: [...(failed.polls.get(poll.id)?.declined ?? []), ...point.options], node });
  }

  private awake({ id, options }: OpenPoint): number[] {
    const [asleep, pinned] = [this.asleep.get(id)?.options, this.pinned.get(id)];
    return options.filter((option) => (pinned === undefined ? !asleep?.includes(option) : option === pinned));
  }

  private follow(open: OpenPoint, options: number[]): Branch {
    const branch = this.path.pop() as Branch;
    if (branch.node.id === open.id && branch.node.options === String(open.options)) return branch;
    this.lost = true;
    this.path.length = 0;
    this.asleep.clear();
    return this.extend(open, options);
  }

  private extend(open: OpenPoint, options: number[]): Branch {
    const node: Node = { parent: this.tip, id: open.id, options: String(open.options), reopened: false };
    const [first, ...others] = this.inDefaultOrder(open.point, options);
    if (!this.lost) for (const option of others) this.enqueue({ node, option });
    this.tip = { node, option: first };
    return this.tip;
  }

  /** The option that has waited longest goes first: a loop that ends on one sender's message then ends. */
  private inDefaultOrder({ lane, kind, poll }: ChoicePoint, options: number[]): number[] {
    const mustFail = poll !== null && (this.successes.get(`${lane} ${poll.site}`) ?? 0) >= MAX_SUCCESSES;
    const rank = (option: number): number => {
      if (option < 0) return mustFail ? -2 : Number.MAX_SAFE_INTEGER;
      return kind === "some" ? option : (this.lastTaken.get(`${lane} ${option}`) ?? -1);
    };
    return options.toSorted((a, b) => rank(a) - rank(b));
  }
}
