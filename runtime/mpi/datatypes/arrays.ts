// The type maps of a part of a multidimensional array: a box, or one process's share of a distribution.
import { badArgument, between, integer, integers, type Length, list, oneOf } from "../core/arguments";
import { listed } from "../core/described";
import { mpiError } from "../core/errors";
import { blocksMap, resizedMap, stridedMap, type TypeMap } from "./type-map";

/** MPI_ORDER_C (the last index varies fastest) or MPI_ORDER_FORTRAN (the first does). */
export type Order = "C" | "Fortran";
/** MPI_DISTRIBUTE_BLOCK, MPI_DISTRIBUTE_CYCLIC or MPI_DISTRIBUTE_NONE. */
export type Distribution = "block" | "cyclic" | "none";

function arraySizes(value: unknown, name: string): [sizes: number[], length: Length] {
  const sizes = integers(value, name, between(1));
  if (sizes.length === 0) throw mpiError("MPI_ERR_ARG", `${name} is empty, but an array has at least one dimension`);
  return [sizes, [sizes.length, "dimension"]];
}

function fastestFirst(sizes: readonly number[], order: unknown): number[] {
  const dimensions = [...sizes.keys()];
  return oneOf(order, "order", ["C", "Fortran"]) === "C" ? dimensions.reverse() : dimensions;
}

export function subarrayMap(element: TypeMap, full: unknown, part: unknown, from: unknown, order: unknown): TypeMap {
  const [sizes, length] = arraySizes(full, "sizes");
  const subsizes = integers(part, "subsizes", between(0), length);
  const starts = integers(from, "starts", between(0), length);
  let box = element;
  let stride = element.extent;
  let offset = 0;
  for (const d of fastestFirst(sizes, order)) {
    if (starts[d] + subsizes[d] > sizes[d]) {
      const reach = `starts[${d}] + subsizes[${d}] is ${starts[d]} + ${subsizes[d]}`;
      throw mpiError("MPI_ERR_ARG", `${reach}, but it must not exceed sizes[${d}], which is ${sizes[d]}`);
    }
    box = stridedMap(subsizes[d], 1, stride, box);
    offset += starts[d] * stride;
    stride *= sizes[d];
  }
  return resizedMap(blocksMap([offset], [1], [box]), 0, stride);
}

export interface DarrayArguments {
  size: unknown;
  rank: unknown;
  globalSizes: unknown;
  distributions: unknown;
  distributionArgs: unknown;
  processGrid: unknown;
  order: unknown;
}

export function darrayMap(element: TypeMap, given: DarrayArguments): TypeMap {
  const size = integer(given.size, "size", between(1));
  const rank = integer(given.rank, "rank", between(0, size - 1, "MPI_ERR_RANK"));
  const [sizes, length] = arraySizes(given.globalSizes, "globalSizes");
  const distributions = list(given.distributions, "distributions", length);
  const args = list(given.distributionArgs, "distributionArgs", length);
  const grid = integers(given.processGrid, "processGrid", between(1), length);
  const processesFrom = (d: number): number => grid.slice(d).reduce((product, extent) => product * extent, 1);
  if (processesFrom(0) !== size) {
    throw mpiError("MPI_ERR_ARG", `processGrid ${listed(grid)} has ${processesFrom(0)} places, but size is ${size}`);
  }
  let share = element;
  for (const d of fastestFirst(sizes, given.order)) {
    // The process grid is row-major in either order.
    const place = Math.floor(rank / processesFrom(d + 1)) % grid[d];
    share = shareOf(share, sizes[d], blockLengthOf(d, distributions[d], args[d], sizes[d], grid[d]), grid[d], place);
  }
  return share;
}

function blockLengthOf(d: number, how: unknown, arg: unknown, size: number, processes: number): number {
  const distribution = oneOf<Distribution>(how, `distributions[${d}]`, ["block", "cyclic", "none"]);
  if (distribution === "none") {
    if (processes === 1) return size;
    throw badArgument("MPI_ERR_ARG", `processGrid[${d}]`, processes, 'it must be 1 where the distribution is "none"');
  }
  const least = distribution === "block" ? Math.ceil(size / processes) : 1;
  return arg === "default" ? least : integer(arg, `distributionArgs[${d}]`, between(least));
}

/** What one of `processes` gets when `size` items are distributed in blocks, cyclically. The last block may be short. */
function shareOf(item: TypeMap, size: number, block: number, processes: number, place: number): TypeMap {
  const round = block * processes;
  const first = place * block;
  const whole = Math.max(0, Math.floor((size - first - block) / round) + 1);
  const restAt = first + whole * round;
  const { extent } = item;
  const blocks = stridedMap(whole, block, round * extent, item);
  const share = blocksMap([first * extent, restAt * extent], [1, Math.max(0, size - restAt)], [blocks, item]);
  return resizedMap(share, 0, size * extent);
}
