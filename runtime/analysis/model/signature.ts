// Compares type signatures without expanding them. A sequence of basic types is reduced to a polynomial hash, which
// composes under concatenation and repetition; a binary search over prefixes finds the first difference.
import { BASIC_NAMES, type BasicName } from "../../trace/basic-types";
import { type ElementRun, runsOf } from "./datatypes";
import { partitionPoint } from "./table";
import type { Datatype } from "./types";

const MODULUS = 2n ** 127n - 1n;
const BASE = 0x2545f4914f6cdd1d9e3779b97f4a7c15n;

interface Digest {
  hash: bigint;
  /** BASE to the power of the length. */
  shift: bigint;
}

const EMPTY: Digest = { hash: 0n, shift: 1n };

/** A type's runs, with the number of elements and the digest of all that comes before each, and after the last. */
interface Outline {
  runs: ElementRun[];
  starts: number[];
  digests: Digest[];
}

const outlines = new WeakMap<Datatype, Outline>();
/** For two types, repeated without end: how many elements are known to agree, and whether the next ones differ. */
const verdicts = new WeakMap<Datatype, WeakMap<Datatype, { agreed: number; differs: boolean }>>();

export interface Difference {
  /** From 0. */
  element: number;
  sent: BasicName;
  expected: BasicName;
}

/** The first element at which two amounts of data differ in type, as far as both go. PACKED agrees with anything. */
export function firstDifference(
  sendType: Datatype,
  sendCount: number,
  recvType: Datatype,
  recvCount: number,
): Difference | null {
  const [sent, expected] = [sendType.basic, recvType.basic];
  if (sendType === recvType || (sent !== null && sent === expected)) return null;
  const length = Math.min(elementsIn(sendType, sendCount), elementsIn(recvType, recvCount), Number.MAX_SAFE_INTEGER);
  if (!(length > 0) || matchesAnyType(sent) || matchesAnyType(expected)) return null;
  if (sent && expected) return { element: 0, sent, expected };
  const element = agreedLength(sendType, recvType, length);
  return element < length ? { element, sent: basicAt(sendType, element), expected: basicAt(recvType, element) } : null;
}

function matchesAnyType(basic: BasicName | null): boolean {
  return basic === "PACKED" || basic === "UNKNOWN";
}

function elementsIn(type: Datatype, count: number): number {
  return count < 0 ? Number.POSITIVE_INFINITY : count * type.elements;
}

function agreedLength(a: Datatype, b: Datatype, length: number): number {
  const byOther = verdicts.get(a) ?? new WeakMap();
  verdicts.set(a, byOther);
  const verdict = byOther.get(b) ?? { agreed: 0, differs: false };
  byOther.set(b, verdict);
  if (verdict.differs || verdict.agreed >= length) return verdict.agreed;
  const agree = (elements: number): boolean => prefix(a, elements).hash === prefix(b, elements).hash;
  if (agree(length)) {
    verdict.agreed = length;
    return length;
  }
  for (let high = length; high - verdict.agreed > 1; ) {
    const middle = verdict.agreed + Math.floor((high - verdict.agreed) / 2);
    if (agree(middle)) verdict.agreed = middle;
    else high = middle;
  }
  verdict.differs = true;
  return verdict.agreed;
}

function join(a: Digest, b: Digest): Digest {
  return { hash: (a.hash * b.shift + b.hash) % MODULUS, shift: (a.shift * b.shift) % MODULUS };
}

function repeat(digest: Digest, times: number): Digest {
  let result = EMPTY;
  for (let rest = times, power = digest; rest >= 1; rest = Math.floor(rest / 2)) {
    if (rest % 2 === 1) result = join(result, power);
    if (rest > 1) power = join(power, power);
  }
  return result;
}

/** The digest of the first elements of as many items as that takes. */
function prefix(type: Datatype, elements: number): Digest {
  if (elements === 0) return EMPTY;
  if (type.basic) return repeat({ hash: BigInt(BASIC_NAMES.indexOf(type.basic) + 1), shift: BASE }, elements);
  const outline = outlineOf(type);
  const items = repeat(outline.digests[outline.runs.length], Math.floor(elements / type.elements));
  const rest = elements % type.elements;
  const run = runAt(outline, rest);
  return join(join(items, outline.digests[run]), prefix(outline.runs[run].type, rest - outline.starts[run]));
}

function basicAt(type: Datatype, element: number): BasicName {
  if (type.basic) return type.basic;
  const outline = outlineOf(type);
  const run = runAt(outline, element % type.elements);
  return basicAt(outline.runs[run].type, (element % type.elements) - outline.starts[run]);
}

function runAt({ runs, starts }: Outline, element: number): number {
  return partitionPoint(runs.length, (run) => starts[run] <= element) - 1;
}

function outlineOf(type: Datatype): Outline {
  let outline = outlines.get(type);
  if (!outline) {
    outline = { runs: type.layout ? runsOf(type.layout) : [], starts: [0], digests: [EMPTY] };
    for (const [i, run] of outline.runs.entries()) {
      const elements = run.count * run.type.elements;
      outline.starts.push(outline.starts[i] + elements);
      outline.digests.push(join(outline.digests[i], prefix(run.type, elements)));
    }
    outlines.set(type, outline);
  }
  return outline;
}
