// The arithmetic of a Cartesian grid, whose ranks lie in row-major order.
import { NULL_PEER } from "../../trace/events";

export interface Grid {
  readonly dims: readonly number[];
  readonly periods: readonly boolean[];
}

export function product(numbers: readonly number[]): number {
  return numbers.reduce((all, number) => all * number, 1);
}

export function coordsOf({ dims }: Grid, rank: number): number[] {
  return dims.map((extent, d) => Math.floor(rank / product(dims.slice(d + 1))) % extent);
}

/** NULL_PEER beyond an edge that does not wrap around. */
export function rankAt({ dims, periods }: Grid, coords: readonly number[]): number {
  let rank = 0;
  for (const [d, extent] of dims.entries()) {
    const wrapped = ((coords[d] % extent) + extent) % extent;
    if (wrapped !== coords[d] && !periods[d]) return NULL_PEER;
    rank = rank * extent + wrapped;
  }
  return rank;
}

export function shifted(grid: Grid, rank: number, direction: number, displacement: number): number {
  const coords = coordsOf(grid, rank);
  coords[direction] += displacement;
  return rankAt(grid, coords);
}
