import type { MpiObject } from "./types";

export const NOUNS = {
  communicator: "communicator",
  window: "window",
  file: "file",
  datatype: "datatype",
  group: "group",
  reduction: "reduction operation",
  persistent: "persistent request",
} as const;

/** "the datatype `column`", or for want of a name "a datatype from MPI_Type_vector". */
export function describeObject({ kind, name, madeBy }: MpiObject): string {
  if (name) return `the ${NOUNS[kind]} \`${name}\``;
  return madeBy ? `a ${NOUNS[kind]} from ${madeBy.name}` : `the ${NOUNS[kind]}`;
}
