// Checks the arguments of an access, and finds its bytes at the target.
import { BASIC_GROUPS, BASIC_NAMES, type BasicName } from "../../trace/basic-types";
import { Footprint } from "../../trace/rules/footprint";
import { walk } from "../../trace/rules/type-walk";
import { COMPARABLE_GROUPS } from "../../trace/windows";
import type { Region } from "../buffers/region";
import { checkLength } from "../buffers/resolve";
import { KERNELS } from "../collectives/kernels";
import { accumulateOpOf } from "../collectives/op";
import { badArgument, between, COUNT, integer } from "../core/arguments";
import { counted, STATE } from "../core/described";
import { type MPIError, mpiError } from "../core/errors";
import { type Datatype, typeOf } from "../datatypes/datatype";
import { isEvidentlyDisjoint, kindOf, type TypeMap } from "../datatypes/type-map";
import type { TypeState } from "../datatypes/type-state";
import { spanOf } from "./protocol";
import type { Part } from "./win-state";

const DISP = between(0, Number.MAX_SAFE_INTEGER, "MPI_ERR_DISP");

/**
 * A place in a target's window. A bare number is `disp`, in the target's displacement units. `count` and `type`
 * default to those of the origin buffer, or for `getAccumulate` of the result buffer.
 */
export type Target = number | { disp: number; count?: number; type?: Datatype };

export interface Place {
  readonly disp: number;
  readonly type: TypeState;
  readonly count: number;
}

export function placeOf(target: unknown, like: Region): Place {
  const given = (typeof target === "object" && target !== null ? target : { disp: target }) as Exclude<Target, number>;
  const { disp, count = like.count, type = like.type } = given;
  return {
    disp: integer(disp, "the target's disp", DISP),
    type: typeOf(type, "the target's type").usable(),
    count: integer(count, "the target's count", COUNT),
  };
}

/** The place's bytes, as a request names them. Throws unless they lie in the window. */
export function runsAt({ disp, type, count }: Place, rank: number, part: Part, writes: boolean): number[] {
  const runs: number[] = [];
  checkLength(count * type.map.size, "the target");
  walk(type.map, disp * part.dispUnit, count, (...run) => runs.push(...run) > 0);
  const [from, to] = spanOf(runs);
  if (runs.length > 0 && (from < 0 || to > part.bytes)) {
    const { bytes, dispUnit } = part;
    const access = `${count} × ${type.label} at displacement ${disp} are bytes ${from} to ${to - 1}`;
    throw mpiError("MPI_ERR_RMA_RANGE", `${access}, but the window of rank ${rank} has ${counted(bytes, "byte")}`, {
      rule: "invalid-argument",
      help:
        bytes === 0
          ? "that rank exposes no memory; check the target's rank."
          : `a displacement counts in the target's units of ${counted(dispUnit, "byte")}` +
            `${dispUnit > 1 ? ", not in bytes" : ""}; check it and the count against the target's array.`,
    });
  }
  if (writes && !isEvidentlyDisjoint(type.map, count) && overlapsItself(runs)) {
    throw mpiError("MPI_ERR_TYPE", `the target, ${count} × ${type.label}, names some bytes more than once`, {
      rule: "invalid-buffer",
      help: "a type that overlaps itself can be read, but not written; check its strides and its extent.",
    });
  }
  return runs;
}

function overlapsItself(runs: readonly number[]): boolean {
  const footprint = new Footprint(null);
  for (let at = 0; at < runs.length; at += 4) footprint.add(runs[at], runs[at + 1], runs[at + 2], runs[at + 3]);
  return footprint.overlapsItself();
}

/** Throws unless the data fits where it goes. */
export function checkFits(from: string, bytes: number, to: string, room: number): void {
  if (bytes <= room) return;
  throw mpiError("MPI_ERR_TRUNCATE", `${from} has ${counted(bytes, "byte")}, but ${to} has room for ${room}`, {
    help: "give the origin and the target the same number of elements; each count is in items of its own type.",
  });
}

/** The one predefined type that a datatype is built from, or null. */
function elementOf(map: TypeMap): string | null {
  const { layout, description } = map;
  if (!layout) return BASIC_NAMES[kindOf(map)];
  if (Object.hasOwn(KERNELS, description)) return description;
  const [first, ...others] = (layout.kind === "blocks" ? layout.children : [layout.child]).map(elementOf);
  return others.every((other) => other === first) ? (first ?? null) : null;
}

/** An accumulate's operation and element type, as a request names them: "SUM INT". */
export function reductionOf(op: unknown, type: TypeState, fetches: boolean): string {
  const { predefined } = accumulateOpOf(op);
  const element = type.primitive ?? elementOf(type.map);
  const refusal = (message: string, help: string): MPIError =>
    mpiError("MPI_ERR_OP", message, { rule: "invalid-argument", help });
  if (!predefined) throw refusal("op is a user's operation", "the accumulate calls take only predefined operations.");
  if (predefined === "NO_OP" && !fetches) {
    throw refusal(
      "op is MPI.NO_OP, but the call fetches nothing",
      "use getAccumulate or fetchAndOp to read atomically.",
    );
  }
  if (element === null && type.map.size > 0) {
    const help = "the accumulate calls take a datatype that is built from one predefined type.";
    throw mpiError("MPI_ERR_TYPE", `${type.label} mixes several types`, { rule: "invalid-argument", help });
  }
  if (element === null) return "NO_OP";
  if (predefined === "REPLACE" || predefined === "NO_OP" || KERNELS[element]?.[predefined]) {
    return `${predefined} ${element}`;
  }
  const allowed = Object.keys(KERNELS).filter((name) => KERNELS[name][predefined]);
  throw refusal(`${predefined} is not defined for ${element}`, `${predefined} takes ${allowed.join(", ")}.`);
}

/** The first item of a buffer of MPI_Fetch_and_op or MPI_Compare_and_swap. */
export function oneElement(region: Region, name: string): Region {
  const { primitive, label } = region.type[STATE];
  if (primitive === null) {
    const help = "use getAccumulate for a derived datatype.";
    throw mpiError("MPI_ERR_TYPE", `${name} is of ${label}, which is not predefined`, {
      rule: "invalid-argument",
      help,
    });
  }
  if (region.count === 0) throw badArgument("MPI_ERR_BUFFER", name, region.data, "it must hold an element");
  return region.items(0, 1);
}

export function checkComparable({ primitive, label }: TypeState): void {
  if (COMPARABLE_GROUPS.includes(BASIC_GROUPS[primitive as BasicName])) return;
  const help = "compare-and-swap takes integers, booleans and bytes.";
  throw mpiError("MPI_ERR_TYPE", `${label} cannot be compared and swapped`, { rule: "invalid-argument", help });
}
