import { between, integer, integers, MAX_INT } from "../core/arguments";
import { local, noted, traced } from "../core/calls";
import { listed } from "../core/described";
import { mpiError } from "../core/errors";
import { product } from "./grid";

/** MPI_Dims_create: fills the zeros of `dims` so that the grid has `nodes` places, as evenly as can be, largest first. */
export function dimsCreate(nodes: number, dims: readonly number[]): number[] {
  return traced(local("dimsCreate", "MPI_Dims_create"), () => {
    integer(nodes, "nodes", between(1, MAX_INT));
    const given = integers(dims, "dims", between(0, MAX_INT, "MPI_ERR_DIMS"));
    const fixed = given.filter((extent) => extent > 0);
    const rest = nodes / product(fixed);
    const free = given.length - fixed.length;
    if (!Number.isInteger(rest) || (free === 0 && rest !== 1)) {
      const relation = free === 0 ? "is not" : "does not divide";
      const message = `the fixed sizes in dims ${listed(given)} multiply to ${product(fixed)}, which ${relation} ${nodes}`;
      throw mpiError("MPI_ERR_DIMS", message, { help: "put 0 for each size that dimsCreate is to choose." });
    }
    const chosen = balancedFactors(rest, free);
    const filled = given.map((extent) => extent || (chosen.shift() as number));
    return noted({ nodes, dims: given }, filled);
  });
}

function divisorsOf(n: number): number[] {
  const divisors = new Set<number>();
  for (let d = 1; d * d <= n; d++) if (n % d === 0) divisors.add(d).add(n / d);
  return [...divisors].sort((a, b) => a - b);
}

/** `count` factors of `n`, in descending order, with the least gap between the first and the last. */
export function balancedFactors(n: number, count: number): number[] {
  const divisors = divisorsOf(n);
  const factors = new Array<number>(count).fill(1);
  let best = factors;
  let leastGap = Number.POSITIVE_INFINITY;
  // Smaller factors are tried first, so that among equal gaps the flattest start wins.
  const choose = (at: number, rest: number): void => {
    if (rest === 1) {
      const gap = factors[0] - (at === count ? factors[at - 1] : 1);
      if (gap < leastGap) [best, leastGap] = [factors.slice().fill(1, at), gap];
      return;
    }
    for (const factor of divisors) {
      if (at > 0 && factor > factors[at - 1]) return;
      if (rest % factor !== 0 || factor ** (count - at) < rest) continue;
      factors[at] = factor;
      // The last factor is at most the geometric mean of those still to come.
      const lastAtMost = at + 1 < count ? (rest / factor) ** (1 / (count - at - 1)) : factor;
      if (factors[0] - Math.floor(lastAtMost + 1e-9) >= leastGap) return;
      choose(at + 1, rest / factor);
    }
  };
  choose(0, n);
  return best;
}
