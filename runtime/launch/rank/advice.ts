// Help for the exceptions that come from writing MPI as in C or mpi4py, or from forgetting MPI_COMM_NULL.
import * as api from "../../mpi/index";

const UNKNOWN_NAME = /(\w+) is not (?:a function|defined)|has no export named "(\w+)"/;
const READ_FROM_NULL = /^Cannot read properties of null \(reading '(\w+)'\)/;
const COMMUNICATORS = [api.Intercomm, api.CartComm, api.GraphComm, api.DistGraphComm];
const CLASSES = [...COMMUNICATORS, api.Datatype, api.Group, api.PersistentRequest];

/** "MPI_Comm_rank", "Get_rank" and "rank" all come to the same. */
function essenceOf(name: string): string {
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

export function adviceOn(error: unknown): string | undefined {
  if (!(error instanceof TypeError || error instanceof ReferenceError || error instanceof SyntaxError))
    return undefined;
  const read = READ_FROM_NULL.exec(error.message)?.[1];
  if (membersOf(COMMUNICATORS).some(([name]) => name === read)) {
    return "if this is a communicator: split, create and createCart give null (MPI_COMM_NULL) to the ranks that they leave out.";
  }

  const [, called, imported] = UNKNOWN_NAME.exec(error.message) ?? [];
  const written = called ?? imported;
  if (written === undefined) return undefined;
  const isMeant = (name: string): boolean => essenceOf(name) === essenceOf(written);
  const member = membersOf(CLASSES).find(([name]) => isMeant(name));
  // A variable that is not defined is the program's own affair, unless it is spelt as in C.
  if (error instanceof ReferenceError && !written.startsWith("MPI_")) return undefined;
  if (member?.[1].get) return `if you mean MPI's: it is the property \`.${member[0]}\`, read without parentheses.`;
  if (member) return member[0] === written ? undefined : `if you mean MPI's: it is the method \`.${member[0]}(…)\`.`;
  const exported = Object.keys(api).find(isMeant);
  return exported && exported !== written ? `if you mean MPI's: it is exported as \`${exported}\`.` : undefined;
}
