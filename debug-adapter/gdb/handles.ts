// Shows a variable that holds an MPI handle as the object that it stands for.
import type { TracedJob } from "../../runtime/launch/traced/traced-job";
import { knownCall } from "../../runtime/tracer/call-names";
import type { HandleKind } from "../../runtime/tracer/decode/handle-values";
import type { Value } from "../debuggee";
import { objectValue, requestValue } from "../mpi/scopes";
import type { ValueContext } from "./values";

const KINDS: HandleKind[] = ["comm", "group", "datatype", "op", "request", "win", "file"];

/** The kinds of the parameters in the tracer's table of calls, by their names there. */
const PARAMETERS: [RegExp, HandleKind][] = [
  [/^>?\w*comm$/, "comm"],
  [/^>?\w*group\d?$/, "group"],
  [/^>?\w*type$/, "datatype"],
  [/^>?(op|reduction)$/, "op"],
  [/^>?requests?\b/, "request"],
  [/^>?win$/, "win"],
  [/^>?(file|fh)$/, "file"],
];

const kindsBySource = new Map<string, Map<string, HandleKind>>();

/** `fortran` is the variable's place, where handles are plain integers and only their use in calls tells. */
export function handleKindOf(
  type: string,
  fortran: { name: string; file: string } | null,
  { job }: ValueContext,
): HandleKind | null {
  const named = /^(?:const )?(?:Type )?mpi_(\w+)$/i.exec(type)?.[1].toLowerCase();
  const kind = KINDS.find((each) => each === named);
  if (kind || !fortran || type !== "integer(kind=4)") return kind ?? null;
  const source = job.analysis.model.sources.all[fortran.file] ?? "";
  const kinds = kindsBySource.get(source) ?? handleVariables(source);
  kindsBySource.set(source, kinds);
  return kinds.get(fortran.name.replace(/\(.*/, "").toLowerCase()) ?? null;
}

/** The variables that a Fortran source passes to MPI as handles, in lower case. */
export function handleVariables(source: string): Map<string, HandleKind> {
  const kinds = new Map<string, HandleKind>();
  const code = source
    .toLowerCase()
    .replace(/!.*/g, "")
    .replace(/&\s*\n\s*&?|\n {5}[^\s0]/g, "");
  for (const [, name, list] of code.matchAll(/\bcall\s+mpi_(\w+)\s*\((.*)\)/g)) {
    const parameters =
      knownCall(`MPI_${name[0].toUpperCase()}${name.slice(1)}`)?.spec.params.match(/(?:\[[^\]]*\]|\S)+/g) ?? [];
    let flat = list;
    while (/\([^()]*\)/.test(flat)) flat = flat.replace(/\([^()]*\)/g, "");
    for (const [index, argument] of flat.split(",").entries()) {
      const kind = PARAMETERS.find(([pattern]) => pattern.test(parameters[index] ?? ""))?.[1];
      if (kind) kinds.set(argument.trim(), kind);
    }
  }
  return kinds;
}

/** `text` is gdb's. Null for a value that is no handle of this rank's, as in a variable that has not been set. */
export function describeHandle(
  job: TracedJob,
  rank: number,
  kind: HandleKind,
  text: string,
  isFortran: boolean,
): Pick<Value, "text" | "children"> | null {
  const raw = Number(/0x[\da-f]+|-?\d+/.exec(text)?.[0]);
  job.drain();
  const found = job.handleOf(rank, kind, raw, isFortran ? "fortran" : "c");
  if (!found) return null;
  if ("name" in found && !/^MPI_COMM_(WORLD|SELF)$/.test(found.name)) return { text: found.name };
  const snapshot = job.analysis.model.now();
  if ("ops" in found) return requestValue(snapshot, rank, found.ops);
  if ("name" in found)
    return objectValue(snapshot, rank, Number(found.name === "MPI_COMM_SELF")) ?? { text: found.name };
  return found.freed
    ? { text: `a freed ${kind === "comm" ? "communicator" : kind}` }
    : objectValue(snapshot, rank, found.handle);
}
