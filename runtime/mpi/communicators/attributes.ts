// Values cached on communicators. Their callbacks may make MPI calls, and so run outside the call that causes them.
import { badArgument, callable } from "../core/arguments";
import { local, noteArguments, traced, tracedOn } from "../core/calls";
import { DESCRIBE, Described, type Description, STATE } from "../core/described";
import { Handle, type HandleKind } from "../core/handle";
import type { CommState } from "./comm-state";

const KEYVAL: HandleKind = { noun: "keyval", errorClass: "MPI_ERR_KEYVAL", free: "MPI_Comm_free_keyval" };

interface Callbacks {
  copy?(value: unknown): unknown;
  delete?(value: unknown): void;
}

export class KeyvalState extends Handle {
  constructor(readonly callbacks: Callbacks) {
    super(KEYVAL, -1, null);
  }
}

/** A key under which communicators hold a value of type `T`, by identity and on this thread only. */
export class Keyval<T> extends Described {
  /** Never set: it ties the key to the type of its values. */
  declare protected readonly valueType?: T;
  /** @internal */
  readonly [STATE]: KeyvalState;

  /** @internal */
  constructor(state: KeyvalState) {
    super();
    this[STATE] = state;
  }

  /**
   * MPI_Comm_create_keyval. `copy` gives the value for a communicator's duplicate; without it, or where it returns
   * undefined, the duplicate gets none. `delete` runs when a value is replaced or deleted, or its communicator freed.
   */
  static create<T>(callbacks: { copy?: (value: T) => T | undefined; delete?: (value: T) => void } = {}): Keyval<T> {
    return traced(local("create", "MPI_Comm_create_keyval"), () => {
      if (typeof callbacks !== "object" || callbacks === null) {
        throw badArgument("MPI_ERR_ARG", "callbacks", callbacks, "it must be an object such as { copy, delete }");
      }
      for (const name of ["copy", "delete"] as const) if (callbacks[name]) callable(callbacks[name], name);
      return new Keyval<T>(new KeyvalState(callbacks));
    });
  }

  /** MPI_Comm_free_keyval. Values that are still set keep their callbacks. */
  free(): void {
    traced(local("free", KEYVAL.free), (site) => this[STATE].release(site));
  }

  /** @internal */
  [DESCRIBE](): Description {
    const { callbacks, isFreed } = this[STATE];
    return { summary: `Keyval${isFreed ? ", freed" : ""}`, fields: { ...callbacks, freed: isFreed } };
  }
}

/** Traces a call on one attribute, and returns its key. */
function access(comm: CommState, method: string, name: string, key: unknown): KeyvalState {
  return tracedOn(local(method, name), comm.handle, () => {
    if (!(key instanceof Keyval)) {
      throw badArgument("MPI_ERR_KEYVAL", "key", key, "it must be a Keyval from MPI.Keyval.create()");
    }
    noteArguments({ wasSet: comm.live().attributes.has(key[STATE].live()) });
    return key[STATE];
  });
}

function discard({ attributes }: CommState, key: KeyvalState): void {
  const value = attributes.get(key);
  if (attributes.delete(key)) key.callbacks.delete?.(value);
}

export function setAttribute(comm: CommState, keyval: unknown, value: unknown): void {
  const key = access(comm, "setAttr", "MPI_Comm_set_attr", keyval);
  discard(comm, key);
  comm.attributes.set(key, value);
}

export function getAttribute(comm: CommState, keyval: unknown): unknown {
  return comm.attributes.get(access(comm, "getAttr", "MPI_Comm_get_attr", keyval));
}

export function deleteAttribute(comm: CommState, keyval: unknown): void {
  discard(comm, access(comm, "deleteAttr", "MPI_Comm_delete_attr", keyval));
}

export function copyAttributes(from: CommState, to: CommState): void {
  for (const [key, value] of [...from.attributes]) {
    const copy = key.callbacks.copy?.(value);
    if (copy !== undefined) to.attributes.set(key, copy);
  }
}

/** The latest first, as the standard asks for COMM_SELF. */
export function deleteAttributes(comm: CommState): void {
  for (const key of [...comm.attributes.keys()].reverse()) discard(comm, key);
}
