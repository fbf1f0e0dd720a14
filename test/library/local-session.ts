import { openSession } from "../../runtime/mpi/session";
import { FIRST_FREE_HANDLE } from "../../runtime/trace/basic-types";
import { DEFAULT_SETTINGS } from "../../runtime/trace/header";

/** Opens the library on this thread as one rank of `size`, for the calls that involve no peer. Returns its notes. */
export function openLocalSession(rank = 0, size = 1) {
  const notes = [];
  const ignore = () => {};
  let handles = FIRST_FREE_HANDLE;
  const members = Array.from({ length: size }, (_, member) => member);
  openSession({
    lane: rank,
    settings: { ...DEFAULT_SETTINGS, ranks: size },
    engine: {
      world: { members, remote: null, rank, allocation: null },
      self: { members: [rank], remote: null, rank: 0, allocation: null },
      nextHandle: () => handles++,
    },
    recorder: { enter: ignore, leave: ignore, note: (note) => notes.push(note) },
    site: () => null,
    beforeCall: ignore,
    checkpoint: ignore,
  });
  return notes;
}
