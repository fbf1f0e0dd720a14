// Finds a call's row in the table. One row also serves the nonblocking, persistent and large-count forms.
import { CALL_TABLES, type CallFamily, type CallSpec } from "./calls";

export type CallForm = "blocking" | "nonblocking" | "persistent";

export interface KnownCall {
  /** The row's name: "Bcast" for MPI_Ibcast_c. */
  base: string;
  family: CallFamily;
  form: CallForm;
  spec: CallSpec;
}

const ROWS = new Map(
  Object.entries(CALL_TABLES).flatMap(([family, table]) =>
    Object.entries(table).map(([base, row]) => {
      const spec = typeof row === "string" ? { params: row } : row;
      return [base, { base, family: family as CallFamily, spec }] as const;
    }),
  ),
);

/** Null for a call that the model lacks. */
export function knownCall(name: string): KnownCall | null {
  const plain = name.replace(/^MPIX?_|_c$/g, "");
  const row = ROWS.get(plain);
  if (row) {
    // The core's functions take `int` counts.
    const spec = name.endsWith("_c") ? { ...row.spec, via: undefined } : row.spec;
    return { ...row, spec, form: spec.params.endsWith(">request") ? "nonblocking" : "blocking" };
  }
  const persistent = plain.endsWith("_init");
  const base = persistent ? plain.slice(0, -5) : plain.replace(/^[IR](\w)/, (_, first) => first.toUpperCase());
  const blocking = ROWS.get(base);
  // MPI_Isendrecv has one request for two operations.
  if (!blocking || base.startsWith("Sendrecv")) return null;

  const { params, synchronous, before } = blocking.spec;
  const info = persistent && blocking.family === "collective" ? " _" : "";
  const spec = {
    ...blocking.spec,
    params: `${params.replace(" >status", "")}${info} >request`,
    synchronous: synchronous && (persistent ? `${synchronous}_init` : `I${synchronous.toLowerCase()}`),
    before: persistent ? undefined : before,
  };
  return { ...blocking, spec, form: persistent ? "persistent" : "nonblocking" };
}

/** Calls that say nothing about communication, or that may be made before MPI_Init. */
const UNTRACED =
  /_FN|^MPI_(T_|Info_|Status_|Aint_|Error_|Errhandler_free|Get_(library_)?version|Get_address|Address|Initialized|Finalized|Pcontrol|Wtick|Test_cancelled)|_(c2f|f2c)|^MPIX_(Query|GPU)/;

export function isTracedCall(name: string): boolean {
  return !UNTRACED.test(name);
}

const LOCAL =
  /^MPI_(Type_|Group_|Op_|Get_|Pack|Unpack|Cart_|Cartdim|Graph_|Graphdims|Dist_graph_neighbors|Dims_|Topo_|Attr_|Keyval_|Errhandler_|Add_error|Alloc_mem|Free_mem|Reduce_local|Query_thread|Is_thread_main|Grequest_complete|Register_datarep|File_(get_|seek)|Win_(attach|detach|shared_query)|(Comm|Win|File)_(rank|size|group|compare|test_inter|remote_|get_|set_(attr|name)|delete_attr|create_(keyval|errhandler)|free_keyval|call_errhandler))/;

/** For a call outside the table: whether it is certain neither to wait for another rank nor to free one. */
export function isLocalCall(name: string): boolean {
  return LOCAL.test(name);
}
