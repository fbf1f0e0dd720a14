// The calls that a function breakpoint can name: those that the library records.
import { listOf, suggestion } from "../../runtime/support/wording";

const words = (text: string): string[] => text.trim().split(/\s+/);

const WITH_NONBLOCKING_FORM = words(`
  Send Ssend Bsend Rsend Recv Probe Barrier Bcast Gather Gatherv Scatter Scatterv Allgather Allgatherv Alltoall
  Alltoallv Alltoallw Reduce Allreduce Reduce_scatter Reduce_scatter_block Scan Exscan`);

const OTHERS = words(`
  Init Finalize Abort Sendrecv Sendrecv_replace Mprobe Mrecv Send_init Recv_init Start Startall Cancel Request_free
  Wait Waitall Waitany Waitsome Test Testall Testany Testsome Buffer_attach Buffer_detach
  Neighbor_allgather Neighbor_allgatherv Neighbor_alltoall Neighbor_alltoallv Reduce_local Op_create Op_free
  Comm_dup Comm_split Comm_create Comm_create_group Comm_compare Comm_free Comm_group Comm_remote_group
  Comm_set_name Comm_set_attr Comm_get_attr Comm_delete_attr Comm_create_keyval Comm_free_keyval
  Intercomm_create Intercomm_merge Group_incl Group_excl Group_range_incl Group_range_excl Group_union
  Group_intersection Group_difference Group_translate_ranks Group_compare Group_free
  Dims_create Cart_create Cart_sub Cart_shift Cart_coords Cart_rank Graph_create Graph_neighbors
  Dist_graph_create_adjacent Type_contiguous Type_vector Type_indexed Type_create_hvector Type_create_hindexed
  Type_create_indexed_block Type_create_struct Type_create_subarray Type_create_darray Type_create_resized Type_dup
  Type_commit Type_free Type_set_name Get_address Pack Unpack Pack_size Get_count Get_elements Get_processor_name`);

const CALLS = [
  ...[...WITH_NONBLOCKING_FORM, ...OTHERS].map((name) => `MPI_${name}`),
  ...WITH_NONBLOCKING_FORM.map((name) => `MPI_I${name.toLowerCase()}`),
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
