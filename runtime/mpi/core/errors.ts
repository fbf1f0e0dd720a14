import type { Site } from "../../trace/events";
import { ruleOfClass } from "../../trace/rules/error-classes";

export type ErrorClass = `MPI_ERR_${string}`;

const RULE: unique symbol = Symbol.for("rankscope.rule");

/** What a call throws when it fails. Caught, it is no finding; uncaught, it is reported under its own rule. */
export class MPIError extends Error {
  /** The standard's error class (MPI_Error_class), such as "MPI_ERR_RANK". */
  readonly errorClass: ErrorClass = "MPI_ERR_OTHER";

  /** For the debugger: the rule under which it would be reported. @internal */
  get [RULE](): string | undefined {
    return diagnoses.get(this)?.rule;
  }
}
MPIError.prototype.name = "MPIError";

/** An earlier call that takes part in a fault. */
export interface Related {
  readonly call: string;
  readonly site: Site | null;
  readonly label: string;
}

/** What the report needs to know of an MPIError, and the program does not. */
export interface Diagnosis {
  rule: string;
  help?: string;
  related?: readonly Related[];
  /** The receive that got the wrong message. */
  op?: number;
  /** The call that threw, and its place. */
  call?: string;
  site?: Site | null;
}

/** The library's own frames must not push the user's out of a stack. */
const LIBRARY_FRAMES = 20;

export const diagnoses = new WeakMap<object, Diagnosis>();

/** The rule follows from the class unless it is given. */
export function mpiError(errorClass: ErrorClass, message: string, details: Partial<Diagnosis> = {}): MPIError {
  Error.stackTraceLimit += LIBRARY_FRAMES;
  const error = Object.assign(new MPIError(message), { errorClass });
  Error.stackTraceLimit -= LIBRARY_FRAMES;
  diagnoses.set(error, { rule: ruleOfClass(errorClass) ?? "rank-failed", ...details });
  return error;
}
