// How a sleeping lane shows its choice points to the supervisor: their number, then for each a head of four words, its
// options, their peers, and its poll and resource if it has them.
import type { Lane } from "../../../trace/lane";
import { type ChoicePoint, LOOP_KINDS, POINT_KINDS, SCOPES } from "../choice-point";

export type OwnPoint = Omit<ChoicePoint, "lane">;

const HAS_POLL = 1;
const HAS_RESOURCE = 2;
/** The most that a point takes besides its options and peers. */
const FIXED_WORDS = 4 + 7 + 6;

// Values of a slot's AWAITS_RELEASE.
/** The lane sleeps in a poll that has nothing to find. */
export const POLL_IS_EMPTY = 1;
/** One of the lane's points has an option. */
export const HAS_OPTION = 2;

/** Points that do not fit are shown once the earlier ones are decided. */
export function writePoints(words: Int32Array, points: readonly OwnPoint[]): void {
  const mostOptions = (words.length - 1 - FIXED_WORDS) >> 1;
  let at = 1;
  let count = 0;
  for (const { kind, key, options, peers, poll, resource } of points) {
    const shown = Math.min(options.length, mostOptions);
    if (at + FIXED_WORDS + 2 * shown > words.length) break;
    words[at++] = POINT_KINDS.indexOf(kind);
    words[at++] = key;
    words[at++] = shown;
    words[at++] = (poll ? HAS_POLL : 0) | (resource ? HAS_RESOURCE : 0);
    for (let i = 0; i < shown; i++) words[at++] = options[i];
    for (let i = 0; i < shown; i++) words[at++] = peers[i];
    if (poll) {
      const { site, id, loop, streak, failures, total, distinct } = poll;
      for (const word of [site, id, LOOP_KINDS.indexOf(loop), streak, failures, total, distinct]) words[at++] = word;
    }
    if (resource) {
      const { scope, object, peer, from, to, commutes } = resource;
      for (const word of [SCOPES.indexOf(scope), object, peer, from, to, commutes]) words[at++] = word;
    }
    count++;
  }
  words[0] = count;
}

export function readPoints(words: Int32Array, lane: Lane): ChoicePoint[] {
  const points: ChoicePoint[] = [];
  let at = 1;
  const take = (count: number): number[] => {
    const taken: number[] = [];
    while (taken.length < count) taken.push(words[at++]);
    return taken;
  };
  while (points.length < words[0]) {
    const [kind, key, shown, flags] = take(4);
    const [options, peers] = [take(shown), take(shown)];
    const point: ChoicePoint = { lane, kind: POINT_KINDS[kind], key, options, peers, poll: null, resource: null };
    if (flags & HAS_POLL) {
      const [site, id, loop, streak, failures, total, distinct] = take(7);
      point.poll = { site, id, loop: LOOP_KINDS[loop], streak, failures, total, distinct };
    }
    if (flags & HAS_RESOURCE) {
      const [scope, object, peer, from, to, commutes] = take(6);
      point.resource = { scope: SCOPES[scope], object, peer, from, to, commutes };
    }
    points.push(point);
  }
  return points;
}
