// Values on their way to another thread of the rank. MPI objects in them are shared; the rest is cloned.
import type { Engine } from "../../engine/engine";
import type { Topology } from "../../trace/events";
import { Comm } from "../communicators/comm";
import { CommState } from "../communicators/comm-state";
import { show } from "../core/arguments";
import { Described, STATE } from "../core/described";
import { mpiError, type Related } from "../core/errors";
import type { Handle } from "../core/handle";
import { run } from "../core/run";
import { Datatype } from "../datatypes/datatype";
import * as predefinedTypes from "../datatypes/predefined";
import type { TypeMap } from "../datatypes/type-map";
import { TypeState } from "../datatypes/type-state";
import { GROUP_EMPTY, Group, GroupState } from "../groups/group";

/** What stands for an MPI object in a cloned value. */
type Token = { predefined: string } | ({ handle: number; words: Int32Array } & Contents);
type Contents =
  | { kind: "comm"; name: string; context: unknown; topology: Topology | null }
  | { kind: "group"; members: readonly number[] }
  | {
      kind: "datatype";
      name: string;
      map: TypeMap;
      primitive: string | null;
      origin: TypeState["origin"];
      createdBy: Related | null;
    };

/** Cloning keeps identity, so the tokens in `value` are those in `tokens`. */
export interface SharedObjects {
  readonly value: unknown;
  readonly tokens: readonly Token[];
}

type Sharing = NonNullable<Engine["sharing"]>;

/** A copy of the containers in `value`, with the objects that `substitute` takes replaced. */
function rebuild(root: unknown, substitute: (object: object) => object | null): unknown {
  const copies = new Map<object, unknown>();
  const copy = (value: unknown): unknown => {
    if (typeof value !== "object" || value === null) return value;
    if (copies.has(value)) return copies.get(value);
    const keep = <T>(result: T): T => {
      copies.set(value, result);
      return result;
    };
    const replacement = substitute(value);
    if (replacement) return keep(replacement);
    if (value instanceof Map) {
      const map = keep(new Map());
      for (const [key, item] of value) map.set(copy(key), copy(item));
      return map;
    }
    if (value instanceof Set) {
      const set = keep(new Set());
      for (const item of value) set.add(copy(item));
      return set;
    }
    if (!Array.isArray(value) && Object.prototype.toString.call(value) !== "[object Object]") return value;
    const container = keep(Array.isArray(value) ? new Array(value.length) : {}) as Record<string, unknown>;
    for (const [key, item] of Object.entries(value)) container[key] = copy(item);
    return container;
  };
  return copy(root);
}

function contentsOf(object: Comm | Group | Datatype): Contents {
  if (object instanceof Group) return { kind: "group", members: object[STATE].members };
  if (object instanceof Datatype) {
    const { name, map, primitive, origin, createdBy } = object[STATE];
    return { kind: "datatype", name, map, primitive, origin, createdBy };
  }
  const { name, context, topology } = object[STATE];
  return { kind: "comm", name, context: (run.engine.sharing as Sharing).share(context), topology };
}

function tokenOf(object: Described): Token {
  if (!(object instanceof Comm || object instanceof Group || object instanceof Datatype)) {
    const help = "threads share communicators, groups and datatypes; make anything else on the thread that uses it.";
    throw mpiError("MPI_ERR_ARG", `${show(object)} cannot be passed to another thread`, { help });
  }
  const state: Handle = object[STATE];
  if (state.live().predefined && !(object instanceof Comm)) return { predefined: state.predefined as string };
  run.shared.set(state.handle, object);
  return { handle: state.handle, words: state.share(), ...contentsOf(object) };
}

function objectOf(token: Token): object {
  if ("predefined" in token) return { ...predefinedTypes, GROUP_EMPTY }[token.predefined] as object;
  const known = run.shared.get(token.handle);
  if (known) return known;
  const object = adopt(token.handle, token);
  object[STATE].words = token.words;
  run.shared.set(token.handle, object);
  return object;
}

function adopt(handle: number, contents: Contents): Comm | Group | Datatype {
  if (contents.kind === "group") return new Group(new GroupState(handle, contents.members));
  if (contents.kind === "datatype") {
    const { map, createdBy, name, primitive, origin } = contents;
    return new Datatype(Object.assign(new TypeState(map, null, createdBy), { name, primitive, origin }));
  }
  const context = (run.engine.sharing as Sharing).adopt(contents.context);
  return run.wrap(Object.assign(new CommState(handle, context, contents.topology), { name: contents.name }));
}

export function shareValue(value: unknown): SharedObjects {
  const tokens: Token[] = [];
  const substitute = (object: object): Token | null => {
    if (!(object instanceof Described)) return null;
    tokens.push(tokenOf(object));
    return tokens[tokens.length - 1];
  };
  return { value: rebuild(value, substitute), tokens };
}

export function adoptValue({ value, tokens }: SharedObjects): unknown {
  if (typeof value === "object") run.hasCopiedObjects = true;
  const marked = new Set<object>(tokens);
  return marked.size === 0
    ? value
    : rebuild(value, (object) => (marked.has(object) ? objectOf(object as Token) : null));
}
