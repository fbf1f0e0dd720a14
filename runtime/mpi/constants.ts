// The wildcards and markers lie far below zero, so that a rank or tag computed as -1 is reported as a mistake.
import { MAX_TAG } from "../engine/engine";

/** MPI_ANY_SOURCE: a receive or probe accepts a message from any rank. */
export const ANY_SOURCE: number = -32001;
/** MPI_ANY_TAG: a receive or probe accepts a message with any tag. */
export const ANY_TAG: number = -32002;
/** MPI_PROC_NULL: a peer that does not exist. Sending to it, or receiving from it, does nothing. */
export const PROC_NULL: number = -32003;
/** MPI_ROOT: what the root itself passes as `root` on an intercommunicator. */
export const ROOT: number = -32004;
/** MPI_UNDEFINED: no rank, index or count applies. As a colour, it joins no communicator. */
export const UNDEFINED: number = -32005;
/** MPI_TAG_UB: the largest tag. An installed MPI may have a lower one than the embedded engine. */
export let TAG_UB: number = MAX_TAG;
/** MPI_BSEND_OVERHEAD: the attached bytes that a buffered message needs beyond its data. */
export const BSEND_OVERHEAD: number = 96;
/** MPI_IN_PLACE: a collective takes this rank's input from the buffer that gets its result. */
export const IN_PLACE: unique symbol = Symbol("MPI.IN_PLACE");
/** MPI_BOTTOM: the `data` for a datatype whose displacements come from `getAddress`. */
export const BOTTOM: unique symbol = Symbol("MPI.BOTTOM");

/** MPI_COMM_NULL: what `split` and `create` return on the ranks that they leave out. */
export const COMM_NULL = null;

export type InPlace = typeof IN_PLACE;

export function setLargestTag(tag: number = MAX_TAG): void {
  TAG_UB = tag;
}
