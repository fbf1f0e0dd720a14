// A compiled program hands MPI only an address. Where the source plainly declares the variable behind it, the call's
// count and datatype are compared with that declaration.
import { BASIC_REPRESENTATIONS, BASIC_SIZES } from "../../trace/basic-types";
import { NULL_PEER, type Site, type TraceEvent, type TransferNote } from "../../trace/events";
import { rankOf } from "../../trace/lane";
import type { AccessNote } from "../../trace/windows";
import { type Fault, type Party, partyOf } from "../fault";
import { FaultLog } from "../merge";
import { type Block, blocksOf, spanOf } from "../model/buffer-blocks";
import { formatAmount } from "../model/datatypes";
import { KINDS } from "../model/kinds";
import type { LiveLane, LiveOperation } from "../model/live";
import type { Model } from "../model/model";
import type { Call } from "../model/types";
import { declaredInC } from "../source/c-declarations";
import { callTextAt } from "../source/call-text";
import type { DeclaredBuffer } from "../source/declaration";
import { declaredInFortran } from "../source/fortran-declarations";
import { plural } from "../text";
import type { Check } from "./check";

/** The position of a call's receive buffer among its arguments. Its send buffer is always the first. */
const RECEIVE_POSITIONS: readonly [call: RegExp, position: number][] = [
  [/^MPI_I?([bsr]?send|recv|bcast|sendrecv_replace)$|^MPI_R?(put|get|accumulate)$/i, 0],
  [/^MPI_I?((all)?reduce|(ex)?scan|reduce_scatter(_block)?)$/i, 1],
  [/^MPI_I?(neighbor_)?((all)?gatherv?|scatter|alltoall)$/i, 3],
  [/^MPI_I?(neighbor_)?(scatterv|alltoallv)$/i, 4],
  [/^MPI_I?sendrecv$/i, 5],
];
/** Finding a declaration reads its whole file. */
const MAX_SOURCE_CHARS = 1 << 20;

const NOT_DECLARED =
  "A buffer's length and element type are checked only where the calling function plainly declares them.";

type Sides = [send: DeclaredBuffer | null, recv: DeclaredBuffer | null];

export class DeclaredBufferCheck implements Check {
  readonly log = new FaultLog(() => {});
  private readonly declared = new WeakMap<Site, Map<string, Sides>>();

  constructor(private readonly model: Model) {}

  started(operation: LiveOperation): void {
    const { call, peer, kind, arguments: given } = operation;
    if (!call.site || operation.comm.of || (peer === NULL_PEER && !given)) return;
    const sides = this.sidesAt(call.site, call.name);
    if (!sides[0] && !sides[1] && this.model.limits.has(NOT_DECLARED)) return;
    for (const receives of [false, true]) {
      const declared = sides[receives ? 1 : 0];
      const isUsed = given
        ? given[receives ? "recv" : "send"] && !given.inPlace
        : KINDS[kind].data === (receives ? "in" : "out");
      if (!isUsed) continue;
      this.compare(call, declared, declared ? blocksOf(operation, { address: 0 }, receives) : []);
    }
  }

  /** Only the note of a one-sided access has the count and the type at its origin. */
  noted({ call, lane }: LiveLane, event: TraceEvent): void {
    if (event.kind !== "transfer" || call?.comm?.of !== "window" || !call.site || event.peer === NULL_PEER) return;
    const { type, count } = (event as TransferNote as AccessNote).origin ?? event;
    const block = { address: 0, type: this.model.objects.type(rankOf(lane), type ?? -1), count: count ?? 0 };
    if (block.count > 0 && !call.extras?.invalid) this.compare(call, this.sidesAt(call.site, call.name)[0], [block]);
  }

  private compare(call: Call, declared: DeclaredBuffer | null, blocks: readonly Block[]): void {
    if (!declared || declared.roomBytes === null) this.model.limits.add(NOT_DECLARED);
    const fault =
      declared && blocks.length > 0 && (mistyped(call, declared, blocks[0]) ?? tooSmall(call, declared, blocks));
    if (fault) this.log.add(fault);
  }

  private sidesAt(site: Site, call: string): Sides {
    const byCall = this.declared.get(site) ?? new Map<string, Sides>();
    let sides = byCall.get(call);
    if (!sides) {
      sides = this.read(site, call);
      this.declared.set(site, byCall.set(call, sides));
    }
    return sides;
  }

  private read(site: Site, call: string): Sides {
    const { sources, language } = this.model;
    const position = RECEIVE_POSITIONS.find(([names]) => names.test(call))?.[1];
    const text = sources.textOf(site.file);
    const isFortran = /\.(f\d*|for)$/i.test(site.file);
    const found =
      position !== undefined &&
      text.length <= MAX_SOURCE_CHARS &&
      callTextAt(sources, isFortran ? "fortran" : language, site, call);
    if (!found) return [null, null];
    const namesType = found.arguments.some((argument) =>
      /^MPI_(?!COMM_|STATUS|ANY_|SUM|MAX|MIN|PROD)\w+$/i.test(argument),
    );
    return [0, position].map((index) => {
      const argument = found.arguments[index] ?? "";
      const declared = isFortran
        ? declaredInFortran(text, found.place, argument)
        : declaredInC(text, found.place, argument, site.file.endsWith(".c"));
      return declared?.isParameter && !namesType ? null : declared;
    }) as Sides;
  }
}

function mistyped(call: Call, declared: DeclaredBuffer, { type }: Block): Fault | null {
  const { element, name, isPromotable } = declared;
  // Types of one byte, and complex ones, are often laid over other arrays on purpose.
  const representation = type.basic && BASIC_SIZES[type.basic] > 1 ? BASIC_REPRESENTATIONS[type.basic] : "opaque";
  if (!element || !type.basic || !["signed", "unsigned", "float"].includes(representation)) return null;
  const isSameClass = (element.representation === "float") === (representation === "float");
  const isSameSize = isSameClass && element.bytes === BASIC_SIZES[type.basic];
  if (isSameSize && element.representation === representation) return null;
  // Allocated memory has no type of its own, and is moved unchanged if the sizes agree.
  const isOnlyMoved =
    declared.isPointer && element.bytes === BASIC_SIZES[type.basic] && !/reduce|scan|accum/i.test(call.name);
  const mayBePromoted = isPromotable && isSameClass && element.bytes < BASIC_SIZES[type.basic];
  return {
    rule: mayBePromoted || isSameSize || isOnlyMoved ? "risky-usage" : "invalid-buffer",
    message: `${call.name}: \`${name}\` holds \`${declared.type}\`, but its datatype has ${type.basic}`,
    parties: partiesOf(call, declared, `takes it as ${type.basic}`),
    notes: [
      "MPI converts nothing: a datatype must describe the variable as it is declared.",
      ...(mayBePromoted ? ["This works only if a flag such as -fdefault-real-8 widens the declared type."] : []),
    ],
    help: "change the datatype, or the declaration.",
  };
}

function tooSmall(call: Call, declared: DeclaredBuffer, blocks: readonly Block[]): Fault | null {
  const { roomBytes, name, isPointerItself } = declared;
  const { start, end } = spanOf(blocks);
  // A type with displacements of its own may reach from one variable to others.
  const [{ type }] = blocks;
  if (roomBytes === null || end <= roomBytes || start !== 0 || (type.layout !== null && !isRegular(type))) return null;
  const amount = formatAmount(
    type,
    blocks.reduce((sum, { count }) => sum + count, 0),
  );
  return {
    rule: "invalid-buffer",
    message: `${call.name}: ${amount} ${amount.startsWith("1 ") ? "needs" : "need"} ${plural(end, "byte")}, but \`${isPointerItself ? "&" : ""}${name}\` has room for ${roomBytes.toLocaleString("en-US")}`,
    parties: partiesOf(call, declared, `uses ${plural(end, "byte")} of it`),
    notes: ["A buffer must hold `count` items of its datatype; in a gather or a scatter, that many for each rank."],
    help: isPointerItself
      ? `\`${name}\` is a pointer already, so pass it without the \`&\`.`
      : "compare the count with the declared length. A count is in items, not in bytes.",
  };
}

function isRegular({ layout }: Block["type"]): boolean {
  return layout === null || (layout.kind !== "blocks" && isRegular(layout.child));
}

function partiesOf(call: Call, { line, name }: DeclaredBuffer, label: string): Party[] {
  const use = partyOf(call, label);
  const site = { file: (call.site as Site).file, line, column: 0 };
  return [use, { ...use, name, site, label: "declared here", call: null }];
}
