// Which steps do not commute: the calls of a rank's threads, and requests for locks, atomic operations and file pointers.
import { groupBy } from "../analysis/text";
import type { ChoicePoint } from "../engine/embedded/choice-point";
import { ANY } from "../trace/events";
import { rankOf } from "../trace/lane";
import type { Causes } from "./causes";
import type { OpenPoint } from "./scheduler";

/** `anyTag`: whether some receive takes any tag, and so can tell in which order different tags were sent. */
export function conflict(a: ChoicePoint, b: ChoicePoint, anyTag: boolean): boolean {
  const [x, y] = [a.resource, b.resource];
  if (!x || !y || objectOf(a) !== objectOf(b)) return false;
  if (x.scope !== "contest" && a.lane === b.lane) return false;
  if (x.commutes !== 0 && x.commutes === y.commutes) return false;
  if (x.peer !== y.peer && x.peer !== ANY && y.peer !== ANY) return false;
  return (x.scope === "send" && anyTag) || (x.from < y.to && y.from < x.to);
}

export function objectOf({ lane, resource }: ChoicePoint): string {
  return `${rankOf(lane)} ${resource?.scope} ${resource?.object}`;
}

/** Tells from one run which decisions had a rival that could have gone first. */
export class Rivals {
  /** By object, then by the class within which they commute. */
  private readonly contenders: Map<string, Map<number, OpenPoint[]>>;

  constructor(
    contenders: readonly OpenPoint[],
    private readonly causes: Causes,
    private readonly anyTag: boolean,
  ) {
    const byObject = [...groupBy(contenders, ({ point }) => objectOf(point))];
    const classOf = ({ point }: OpenPoint): number => point.resource?.commutes ?? 0;
    this.contenders = new Map(byObject.map(([object, all]) => [object, groupBy(all, classOf)]));
  }

  /** `sleepers` had been left open at the time. They move only after another step on the same object has. */
  exist(decision: number, point: ChoicePoint, sleepers: ReadonlySet<OpenPoint> | undefined): boolean {
    const classes = this.contenders.get(objectOf(point));
    if (!point.resource || !classes) return false;
    const { commutes } = point.resource;
    const isFree = ({ decidedAt, since }: OpenPoint): boolean =>
      decidedAt > decision && !this.causes.follows(this.causes.ofDecision(since), decision);
    const isRival = (open: OpenPoint): boolean => isFree(open) && conflict(point, open.point, this.anyTag);
    const hasRival = [...classes].some(([name, all]) => (name === 0 || name !== commutes) && all.some(isRival));
    return hasRival && [...classes.values()].some((all) => all.some((open) => !sleepers?.has(open) && isFree(open)));
  }
}
