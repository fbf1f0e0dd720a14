// Finds the line at which a program waits for a promise that nothing will settle. Node itself cannot say.
import { inspect } from "node:util";
import type { Place } from "../trace/events";

/** An `await` or a `new Promise` in the user's code. */
export interface PromiseSite extends Place {
  readonly kind: "new" | "await" | "top-level await";
}

/** Keeps the latest promise of each site. */
export class PromiseWatch {
  private readonly latest: unknown[] = [];
  private readonly times: number[] = [];
  private clock = 0;

  constructor(private readonly sites: readonly PromiseSite[]) {}

  /** The compiled code passes each site's value through this. */
  readonly see = <T>(value: T, site: number): T => {
    this.latest[site] = value;
    this.times[site] = this.clock++;
    return value;
  };

  /** Where the promise was made, if that is known, where it is awaited, and where the top level waits for that. */
  unsettled(): PromiseSite[] {
    const { sites, latest, times } = this;
    const pending = [...sites.keys()].filter((site) => isPending(latest[site])).sort((a, b) => times[b] - times[a]);
    const ofKind = (kind: PromiseSite["kind"]): number[] => pending.filter((site) => sites[site].kind === kind);
    const makerOf = (awaited: number): number | undefined =>
      ofKind("new").find((site) => latest[site] === latest[awaited]);
    const [top] = ofKind("top-level await");
    if (top === undefined) return [];
    const inner = ofKind("await");
    const innermost = [top, ...inner].find((site) => makerOf(site) !== undefined) ?? inner[0] ?? top;
    return [...new Set([makerOf(innermost) ?? innermost, innermost, top])].map((site) => sites[site]);
  }
}

function isPending(value: unknown): boolean {
  return value instanceof Promise && /\{\s*<pending>/.test(inspect(value, { depth: 0 }));
}
