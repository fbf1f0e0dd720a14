import { BASIC_NAMES, BASIC_REPRESENTATIONS, BASIC_SIZES, type BasicName, basicHandle } from "../../trace/basic-types";
import { entry, type Layout } from "../../trace/layout";
import { isOneRun } from "../../trace/rules/type-walk";
import { KINDS } from "./kinds";
import type { Datatype, Operation } from "./types";

export const BASIC_TYPES: readonly Datatype[] = BASIC_NAMES.map((basic, id) => {
  const size = BASIC_SIZES[basic];
  return {
    kind: "datatype",
    id,
    handle: basicHandle(basic),
    owner: -1,
    madeBy: null,
    freedBy: null,
    committedBy: null,
    name: basic,
    description: basic,
    layout: null,
    basic,
    elements: 1,
    depth: 0,
    dense: true,
    owned: false,
    size,
    lb: 0,
    extent: size,
    trueLb: 0,
    trueExtent: size,
  };
});

/** So many items of one type. */
export interface ElementRun {
  readonly type: Datatype;
  readonly count: number;
}

/** The layout's children in order, without their displacements; none of them empty. */
export function runsOf(layout: Layout<Datatype>): ElementRun[] {
  const runs: { type: Datatype; count: number }[] = [];
  const add = (type: Datatype, count: number): void => {
    if (!(count > 0 && type.elements > 0)) return;
    const last = runs.at(-1);
    if (last?.type === type) last.count += count;
    else runs.push({ type, count });
  };
  if (layout.kind === "blocks") {
    for (let i = 0; i < layout.byteDispls.length; i++) add(entry(layout.children, i), entry(layout.blockLengths, i));
  } else {
    add(layout.child, layout.kind === "strided" ? layout.count * layout.blockLength : 1);
  }
  return runs;
}

/** Whether a type of this layout is one run of bytes, in the order of its type map. */
export function isDense(layout: Layout<Datatype>): boolean {
  if (layout.kind === "resized") return layout.child.dense;
  if (layout.kind === "strided") {
    const { count, blockLength, strideBytes, child } = layout;
    return isOneRun(child, blockLength) && (count <= 1 || strideBytes === blockLength * child.size);
  }
  let end: number | null = null;
  return layout.byteDispls.every((displacement, i) => {
    const [child, length] = [entry(layout.children, i), entry(layout.blockLengths, i)];
    if (length * child.size === 0) return true;
    const follows = end === null || displacement + child.trueLb === end;
    end = displacement + child.trueLb + length * child.size;
    return follows && isOneRun(child, length);
  });
}

export interface TypeMapEntry {
  basic: BasicName;
  byteOffset: number;
}

/** The first `limit` entries of one item's type map; `type.elements` says how many there are. */
export function typeMapOf(type: Datatype, limit: number): TypeMapEntry[] {
  const entries: TypeMapEntry[] = [];
  const visitBlock = (child: Datatype, length: number, at: number): void => {
    if (child.elements === 0) return;
    for (let i = 0; i < length && entries.length < limit; i++) visit(child, at + i * child.extent);
  };
  const visit = ({ layout, basic }: Datatype, at: number): void => {
    if (!layout) {
      entries.push({ basic: basic as BasicName, byteOffset: at });
    } else if (layout.kind === "resized") {
      visit(layout.child, at);
    } else if (layout.kind === "strided") {
      for (let i = 0; i < layout.count && entries.length < limit; i++) {
        visitBlock(layout.child, layout.blockLength, at + i * layout.strideBytes);
      }
    } else {
      for (let i = 0; i < layout.byteDispls.length && entries.length < limit; i++) {
        visitBlock(entry(layout.children, i), entry(layout.blockLengths, i), at + layout.byteDispls[i]);
      }
    }
  };
  visitBlock(type, 1, 0);
  return entries;
}

/** "3 INT", "1 × vector(4, 1, 4) of DOUBLE", "a value". */
export function formatAmount(type: Datatype, count: number): string {
  if (type.basic === "VALUE") return "a value";
  return type.layout && type.owned ? `${count} × ${type.description}` : `${count} ${type.description}`;
}

/** One element of a payload. */
function formatElement(basic: BasicName, view: DataView, at: number): string {
  const size = BASIC_SIZES[basic];
  const bytes = Array.from({ length: size }, (_, i) => view.getUint8(at + size - 1 - i));
  const hex = `0x${bytes.map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
  const float = (from: number, length: number): number =>
    length === 4 ? Number(view.getFloat32(from, true).toPrecision(7)) : view.getFloat64(from, true);
  switch (BASIC_REPRESENTATIONS[basic]) {
    case "signed":
      return String(BigInt.asIntN(8 * size, BigInt(hex)));
    case "unsigned":
      return String(BigInt(hex));
    case "logical":
      return String(BigInt(hex) !== 0n);
    case "text":
      return Number(hex) <= 0x10ffff ? JSON.stringify(String.fromCodePoint(Number(hex))) : hex;
    case "float":
      return size === 4 || size === 8 ? String(float(at, size)) : hex;
    case "complex":
      return size === 8 || size === 16 ? `(${float(at, size / 2)}, ${float(at + size / 2, size / 2)})` : hex;
    default:
      return hex;
  }
}

/** What a send or a collective sends, or a matched receive gets: "[1, 2, 3, …]". Empty where nothing is known. */
export function formatPayload(operation: Operation): string {
  const sends = KINDS[operation.kind].data === "out";
  const { type, preview, bytes } = (sends ? operation : operation.partner) ?? operation;
  if (!type || preview.length === 0) return operation.kind === "send" && bytes === 0 ? "[]" : "";
  if (type.basic === "VALUE") return new TextDecoder().decode(preview, { stream: true });
  const pattern = typeMapOf(type, preview.length);
  const view = new DataView(preview.buffer, preview.byteOffset, preview.length);
  const values: string[] = [];
  let at = 0;
  while (pattern.length > 0) {
    const { basic } = pattern[values.length % pattern.length];
    if (at + BASIC_SIZES[basic] > preview.length) break;
    values.push(formatElement(basic, view, at));
    at += BASIC_SIZES[basic];
  }
  if (at < bytes) values.push("…");
  return `[${values.join(", ")}]`;
}
