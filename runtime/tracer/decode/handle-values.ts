// Tells a debugger what the value of a handle stands for.
import { PREDEFINED_HANDLES } from "../constants";
import type { RankState } from "./rank-state";

const KINDS = {
  comm: ["Comm", "comms"],
  group: ["Group", "groups"],
  datatype: ["Type", "types"],
  op: ["Op", "reductions"],
  win: ["Win", "windows"],
  file: ["File", "files"],
  request: ["Request", null],
} as const;
export type HandleKind = keyof typeof KINDS;

export type HandleMeaning =
  /** A predefined or null handle: "MPI_INT". */
  | { name: string }
  /** The trace's handle of an object, or of a persistent request that is not active. */
  | { handle: number; freed: boolean }
  | { ops: number[] };

export function meaningOf(
  state: RankState,
  kind: HandleKind,
  value: number,
  binding: "c" | "fortran",
): HandleMeaning | null {
  const [spelling, tableName] = KINDS[kind];
  const converted = binding === "fortran" ? state.fortranHandles.get(`${spelling} ${value}`) : undefined;
  // Where handles are integers, the tracer records them as signed ones.
  const handle =
    converted ?? (value < 2 ** 32 && !(tableName ? state[tableName] : state.requests).get(value) ? value | 0 : value);
  const name = PREDEFINED_HANDLES[spelling].find((candidate) => state.constants[candidate] === handle);
  if (name) return { name: `MPI_${name}` };
  if (tableName) {
    const id = state[tableName].get(handle)?.id ?? -1;
    return id < 0 ? null : { handle: id, freed: state[tableName].isFreed(handle) };
  }
  const request = state.requests.get(handle);
  if (request && request.op >= 0) return { ops: [request.op] };
  return request?.persistent ? { handle: request.persistent.id, freed: false } : null;
}
