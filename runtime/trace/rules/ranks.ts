/** "the ranks of COMM_WORLD are 0 to 3": why a rank is refused. `size` is that of the group that peers belong to. */
export function describeRankRange(communicator: string, size: number, isInter: boolean): string {
  const group = isInter ? `the remote group of ${communicator}` : communicator;
  return size === 1 ? `the only rank of ${group} is 0` : `the ranks of ${group} are 0 to ${size - 1}`;
}

/** Whether a refused rank is the neighbour beyond one end of a line of ranks. */
export function isPastEdge(rank: unknown, size: number): boolean {
  return rank === -1 || rank === size;
}
