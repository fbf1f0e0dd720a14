// Algorithm 1 of "Noncollective Communicator Creation in MPI" (Dinan, Krishnamoorthy, Balaji, Hammond, Krishnan,
// Tipparaju and Vishnu): what createGroup does, from calls that MPI had before it. recursive-merge.ts uses it.
import * as MPI from "rankscope";

/**
 * Only the members of `group` call this, all with the same `tag`. Their ranks in the result are those in the group.
 * Threads that call it at the same time each need a tag and a duplicate of COMM_SELF of their own.
 */
export function mergeGroup(parent: MPI.Intracomm, group: MPI.Group, tag: number, self = MPI.COMM_SELF): MPI.Intracomm {
  const parentGroup = parent.group();
  const places = Array.from({ length: group.size }, (_, place) => place);
  const parentRanks = group.translateRanks(places, parentGroup);
  parentGroup.free();

  // Everyone starts alone. In each step, neighbouring blocks of the group pair up into blocks twice as wide.
  let block = self.dup();
  for (let width = 1; width < group.size; width *= 2) {
    const index = Math.floor(group.rank / width);
    const high = index % 2 === 1;
    const partnerStart = (high ? index - 1 : index + 1) * width;
    // The last block may have no partner yet. It waits for a later step.
    if (partnerStart >= group.size) continue;

    // Only the two blocks' first ranks talk over the parent, so its other ranks may be busy, or dead.
    const pair = block.createIntercomm(0, parent, parentRanks[partnerStart], tag);
    block.free();
    block = pair.merge(high);
    pair.free();
  }
  return block;
}
