// How outcomes stand on a lane's tape:
//   a probe       the sender's world rank, or NOTHING
//   a selection   the indices, then NOTHING; just the index or NOTHING where only one is asked for
//   a test or a cancellation   SUCCESS or NOTHING
export const NOTHING = -1;
export const SUCCESS = 0;

/** The `place` in a `turn` note of a receive that is held. A second note follows if it is ever posted. */
export const NEVER_POSTED = -1;
