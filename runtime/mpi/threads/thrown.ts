// Cloning an Error keeps its message, stack and cause, but neither its own class nor its properties.
import { type Diagnosis, diagnoses, MPIError } from "../core/errors";

interface ErrorDetails {
  readonly thrownOnThread: true;
  readonly properties: Record<string, unknown>;
  readonly diagnosis?: Diagnosis;
}

function isCloneable(value: unknown): boolean {
  try {
    structuredClone(value);
    return true;
  } catch {
    return false;
  }
}

/** An error that survives cloning, with what would be lost in its `cause`. */
export function packThrown(thrown: unknown): unknown {
  if (!(thrown instanceof Error)) return thrown;
  const { name, cause } = thrown;
  const entries = Object.entries({ ...thrown, name, ...(cause !== undefined && { cause }) });
  const properties = Object.fromEntries(entries.filter(([, value]) => isCloneable(value)));
  const diagnosis = diagnoses.get(thrown);
  // An operation id means nothing in the lane that joins.
  const details: ErrorDetails = {
    thrownOnThread: true,
    properties,
    diagnosis: diagnosis && { ...diagnosis, op: undefined },
  };
  return Object.defineProperty(thrown, "cause", { value: details, configurable: true, writable: true });
}

/** Anything that `packThrown` did not make stays as it is. */
export function unpackThrown(thrown: unknown): unknown {
  const details = thrown instanceof Error ? (thrown.cause as ErrorDetails | undefined) : undefined;
  if (!details?.thrownOnThread) return thrown;
  const error = thrown as Error;
  Reflect.deleteProperty(error, "cause");
  if (details.diagnosis) diagnoses.set(Object.setPrototypeOf(error, MPIError.prototype), details.diagnosis);
  const { name, ...rest } = details.properties;
  return Object.assign(error, name === error.name ? rest : details.properties);
}
