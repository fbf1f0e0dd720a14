// Explains the mistakes that JavaScript reports in its own terms or not at all, such as writing MPI as in C or mpi4py.
import type { LoadedProgram } from "../../compiler/program";
import { run } from "../../mpi/core/run";
import { isNearMiss } from "../../mpi/core/spelling";
import * as api from "../../mpi/index";
import type { Failure } from "../../trace/events";
import type { Recorder } from "../../trace/recorder";

const UNKNOWN_NAME = /(\w+) is not (?:a function|defined)|has no export named "(\w+)"/;
const READ_FROM_NULL = /^Cannot read properties of null \(reading '(\w+)'\)/;
const COMMUNICATORS = [api.Intercomm, api.CartComm, api.GraphComm, api.DistGraphComm];
const CLASSES = [...COMMUNICATORS, api.Datatype, api.Group, api.PersistentRequest];

/** "MPI_Comm_rank", "Get_rank" and "rank" all come to the same. */
function normalized(name: string): string {
  return name
    .toLowerCase()
    .replace(/^(mpi_)?((comm|type|group)_(?!world|self|empty))?(get_?)?/, "")
    .replaceAll("_", "");
}

function membersOf(classes: readonly { prototype: object }[]): [string, PropertyDescriptor][] {
  const inChain = (prototype: object): [string, PropertyDescriptor][] =>
    prototype === Object.prototype
      ? []
      : [...Object.entries(Object.getOwnPropertyDescriptors(prototype)), ...inChain(Object.getPrototypeOf(prototype))];
  return classes.flatMap(({ prototype }) => inChain(prototype));
}

export function adviceOn(error: unknown, program: LoadedProgram): string | undefined {
  if (!(error instanceof TypeError || error instanceof ReferenceError || error instanceof SyntaxError))
    return undefined;
  const read = READ_FROM_NULL.exec(error.message)?.[1];
  if (membersOf(COMMUNICATORS).some(([name]) => name === read)) {
    return "if this is a communicator: split, create and createCart give null (MPI_COMM_NULL) to the ranks that they leave out.";
  }

  const [, called, imported] = UNKNOWN_NAME.exec(error.message) ?? [];
  const written = called ?? imported;
  if (written === undefined) return undefined;
  const className = error instanceof TypeError && run.hasCopiedObjects ? program.classWith(written) : undefined;
  if (className) {
    const rebuilt = `Object.assign(Object.create(${className}.prototype), value)`;
    const copies = "a Value call or a thread copies only an object's data, not its class and methods";
    return `${written} is a method of the class ${className}, but ${copies}. Rebuild the instance: ${rebuilt}.`;
  }
  const isMeant = (name: string): boolean => normalized(name) === normalized(written);
  const member = membersOf(CLASSES).find(([name]) => isMeant(name));
  // A variable that is not defined is none of MPI's, unless it is spelt as in C.
  if (error instanceof ReferenceError && !written.startsWith("MPI_")) return undefined;
  if (member?.[1].get) return `if you mean MPI's: it is the property \`.${member[0]}\`, read without parentheses.`;
  if (member) return member[0] === written ? undefined : `if you mean MPI's: it is the method \`.${member[0]}(…)\`.`;
  const exported = Object.keys(api).find(isMeant);
  return exported && exported !== written ? `if you mean MPI's: it is exported as \`${exported}\`.` : undefined;
}

export function neverSettled(program: LoadedProgram): Failure {
  const places = program.unsettled();
  const help =
    places[0]?.kind === "new"
      ? "no path calls this promise's resolve or reject on this rank."
      : "look for a path on which the awaited promise is never resolved or rejected.";
  return {
    kind: "exception",
    message: "the program awaits a promise that nothing is left to settle",
    help: `${help} Ranks share no variables, so another rank cannot settle it.`,
    frames: places.map(({ file, line, column, kind }) => ({ file, line, column, name: kind })),
  };
}

/** The language and the tools look for these in any module. */
const PROBED_NAMES = new Set(["then", "toJSON", "__esModule", "default"]);

let current: { program: LoadedProgram; recorder: Recorder; reported: Set<string> };
let namespace: object | undefined;

/** The library's exports. Reading another name gives `undefined`, which would pass for a default, so it is recorded. */
export function reportingUnknownNames(program: LoadedProgram, recorder: Recorder): object {
  current = { program, recorder, reported: new Set() };
  namespace ??= createNamespace({ default: createNamespace({}) });
  return namespace;
}

/** One for all runs on a thread. A copy has plain properties, which are quicker to read than a module's getters. */
function createNamespace(more: object): object {
  const copy = {
    ...api,
    ...more,
    // Each run sets these anew.
    get COMM_WORLD() {
      return api.COMM_WORLD;
    },
    get COMM_SELF() {
      return api.COMM_SELF;
    },
    get TAG_UB() {
      return api.TAG_UB;
    },
  };
  // Only a name that is missing reaches the prototype, so the others cost nothing.
  return Object.freeze(Object.setPrototypeOf(copy, new Proxy({}, { get: readMissing })));
}

function readMissing(target: object, name: string | symbol, receiver: unknown): unknown {
  if (typeof name === "symbol" || name in target) return Reflect.get(target, name, receiver);
  const { program, recorder, reported } = current;
  const isNew = !PROBED_NAMES.has(name) && !reported.has(name) && !recorder.muted;
  const site = isNew ? program.directCaller(readMissing) : null;
  if (!site) return undefined;
  reported.add(name);
  const names = Object.keys(api);
  const suggestion =
    names.find((known) => normalized(known) === normalized(name)) ?? names.find((known) => isNearMiss(name, known));
  recorder.note({ kind: "unknown-export", name, site, suggestion });
  return undefined;
}
