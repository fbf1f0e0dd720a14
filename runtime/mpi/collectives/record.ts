// Records collectives. One that equals a recent one takes a far shorter record, which is also faster to write and read.
import type { Amounts, CollectiveNote } from "../../trace/events";
import { run } from "../core/run";

/** Fewer than the recorder remembers. */
const REMEMBERED = 8;
const recent: CollectiveNote[] = [];
let oldest = 0;

/** A note with any other field is recorded in full. */
const COMPARED = new Set(
  "kind op comm blocking bytes flow root reduction inPlace persistent preview send recv sources destinations".split(
    " ",
  ),
);

/** Returns the note to pass to `recordAgain`. */
export function recordNote(note: CollectiveNote): CollectiveNote {
  if (isComparable(note)) {
    for (const earlier of recent) if (isRepeat(note, earlier)) return recordAgain(earlier, note.op, note.preview);
    recent[oldest] = note;
    oldest = (oldest + 1) % REMEMBERED;
  }
  run.recorder.note(note);
  return note;
}

/** Records a note once more, for another operation. */
export function recordAgain(note: CollectiveNote, op: number, preview: Uint8Array | undefined): CollectiveNote {
  note.op = op;
  note.preview = preview;
  run.recorder.collectiveAgain(note);
  return note;
}

function isComparable(note: CollectiveNote): boolean {
  for (const field in note) if (!COMPARED.has(field)) return false;
  return true;
}

function isRepeat(a: CollectiveNote, b: CollectiveNote): boolean {
  return (
    a.bytes === b.bytes &&
    a.comm === b.comm &&
    a.flow === b.flow &&
    a.blocking === b.blocking &&
    a.root === b.root &&
    a.reduction === b.reduction &&
    a.inPlace === b.inPlace &&
    a.persistent === b.persistent &&
    !a.preview === !b.preview &&
    sameAmounts(a.send, b.send) &&
    sameAmounts(a.recv, b.recv) &&
    sameList(a.sources, b.sources) &&
    sameList(a.destinations, b.destinations)
  );
}

function sameAmounts(a: Amounts | undefined, b: Amounts | undefined): boolean {
  return sameList(a?.types, b?.types) && sameList(a?.counts, b?.counts);
}

function sameList(a: readonly number[] | undefined, b: readonly number[] | undefined): boolean {
  if (!a || !b || a.length !== b.length) return a === b;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}
