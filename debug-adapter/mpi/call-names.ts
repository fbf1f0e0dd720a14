// The calls that a function breakpoint can name.
import { listOf, suggestion } from "../../runtime/support/wording";
import { CALL_TABLES } from "../../runtime/tracer/calls";

const words = (text: string): string[] => text.trim().split(/\s+/);
const namesIn = (...families: (keyof typeof CALL_TABLES)[]): string[] =>
  families.flatMap((family) => Object.keys(CALL_TABLES[family]));

const TRANSFERS = [...words("Send Ssend Bsend Rsend Recv"), ...namesIn("collective")];

/** The tracer's table has no rows for calls that involve no other rank. */
const LOCAL = words(`
  Wtime Buffer_attach Reduce_local Comm_rank Comm_size Comm_compare Comm_group Comm_remote_group Comm_set_attr
  Comm_get_attr Comm_delete_attr Comm_create_keyval Comm_free_keyval Group_incl Group_excl Group_range_incl
  Group_range_excl Group_union Group_intersection Group_difference Group_translate_ranks Group_compare Dims_create
  Cart_shift Cart_coords Cart_rank Graph_neighbors Get_address Pack Unpack Pack_size Get_count Get_elements
  Get_processor_name File_delete File_seek Win_shared_query`);

const CALLS = [
  ...[
    ...Object.values(CALL_TABLES).flatMap(Object.keys),
    ...[...TRANSFERS, ...words("Mrecv Sendrecv Sendrecv_replace")].map((name) => `I${name.toLowerCase()}`),
    ...TRANSFERS.map((name) => `${name}_init`),
    ...words("Rput Rget Raccumulate Rget_accumulate"),
    ...LOCAL,
  ].map((name) => `MPI_${name}`),
  ...words("MPIX_Comm_agree MPIX_Comm_get_failed MPIX_Comm_revoke MPIX_Comm_shrink"),
];

function plain(name: string): string {
  return name
    .trim()
    .replace(/^mpix?_|.*\.|\(\)$|_/gi, "")
    .toLowerCase();
}

function callsNamed(given: string): string[] {
  const exact = CALLS.find((call) => plain(call) === plain(given));
  return exact ? [exact] : CALLS.filter((call) => plain(call.replace(/^\w+?_\w+?_/, "")) === plain(given));
}

/** "MPI_Comm_split" for "mpi_comm_split", "split" or "comm.split()". Null unless it is the name of exactly one call. */
export function standardName(given: string): string | null {
  const found = callsNamed(given);
  return found.length === 1 ? found[0] : null;
}

/** The message for a function breakpoint that names neither one MPI call nor one of the program's `functions`. */
export function unknownFunction(given: string, functions: readonly string[] = []): string {
  const found = callsNamed(given);
  if (found.length > 1) return `"${given}" could be ${listOf(found, "or")}: name one of them.`;
  const hint = suggestion(given, functions) || suggestion(`MPI_${given.replace(/^mpi_/i, "")}`, CALLS);
  return `"${given}" is neither a function of the program nor an MPI call${hint || "."}`;
}
