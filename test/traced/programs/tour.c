/* A correct program that makes most kinds of call, and prints what each gives. It needs 4 ranks. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define WORLD MPI_COMM_WORLD
static int rank, size, left, right;

static void show(const char *what, const int *values, int count) {
  char line[256];
  int length = sprintf(line, "%d %s", rank, what);
  for (int i = 0; i < count; i++) length += sprintf(line + length, " %d", values[i]);
  // One write, since MPICH leaves the output unbuffered and the ranks' lines would mix.
  line[length++] = '\n';
  fwrite(line, 1, length, stdout);
  fflush(stdout);
}

static void messages(void) {
  int out[4] = {rank, 10 + rank, 20 + rank, 30 + rank}, in[4], flag = 0, index, count, indices[4];
  MPI_Request r[8];
  MPI_Status status, statuses[8];
  MPI_Message message;

  /* Completed in the opposite order, and with wildcards. */
  MPI_Irecv(&in[0], 1, MPI_INT, MPI_ANY_SOURCE, 1, WORLD, &r[0]);
  MPI_Irecv(&in[1], 2, MPI_INT, left, MPI_ANY_TAG, WORLD, &r[1]);
  MPI_Barrier(WORLD);
  MPI_Rsend(&out[0], 1, MPI_INT, right, 1, WORLD);
  MPI_Ssend(&out[1], 2, MPI_INT, right, 1, WORLD);
  MPI_Barrier(WORLD);
  MPI_Wait(&r[1], &status);
  MPI_Wait(&r[0], MPI_STATUS_IGNORE);
  MPI_Get_count(&status, MPI_INT, &in[3]);
  show("reversed", in, 4);

  /* Short sends share a handle, and each buffer is changed as soon as it may be. */
  for (int i = 0; i < 4; i++) MPI_Irecv(&in[i], 1, MPI_INT, left, 10 + i, WORLD, &r[4 + i]);
  for (int i = 0; i < 4; i++) MPI_Isend(&out[i], 1, MPI_INT, right, 10 + i, WORLD, &r[i]);
  for (int i = 3; i >= 0; i--) MPI_Wait(&r[i], MPI_STATUS_IGNORE), out[i] += 100;
  MPI_Waitany(4, r + 4, &index, &status);
  MPI_Waitsome(4, r + 4, &count, indices, MPI_STATUSES_IGNORE);
  while (!flag) MPI_Testall(8, r, &flag, statuses);
  show("short", in, 4);

  MPI_Irecv(in, 1, MPI_INT, MPI_PROC_NULL, 0, WORLD, &r[0]);
  MPI_Irecv(in + 1, 1, MPI_INT, MPI_PROC_NULL, 0, WORLD, &r[1]);
  MPI_Irecv(in + 2, 1, MPI_INT, left, 99, WORLD, &r[2]);
  MPI_Cancel(&r[2]);
  MPI_Waitall(3, r, statuses);
  MPI_Test_cancelled(&statuses[2], &flag);
  MPI_Get_count(&statuses[1], MPI_INT, &count);
  show("nobody", (int[]){flag, count, statuses[0].MPI_TAG == statuses[1].MPI_TAG}, 3);

  MPI_Send_init(out, 2, MPI_INT, right, 20, WORLD, &r[0]);
  MPI_Recv_init(in, 2, MPI_INT, left, 20, WORLD, &r[1]);
  for (int turn = 0; turn < 3; turn++, out[0]++) {
    MPI_Startall(2, r);
    for (flag = 0; !flag;) MPI_Request_get_status(r[0], &flag, MPI_STATUS_IGNORE);
    MPI_Waitall(2, r, MPI_STATUSES_IGNORE);
  }
  MPI_Request_free(&r[0]);
  MPI_Request_free(&r[1]);
  show("persistent", in, 2);

  char space[1024], *detached;
  MPI_Buffer_attach(space, sizeof space);
  for (int tag = 30; tag < 33; tag++) MPI_Bsend(&out[tag - 30], 1, MPI_INT, right, tag, WORLD);
  MPI_Mprobe(MPI_ANY_SOURCE, 30, WORLD, &message, &status);
  MPI_Mrecv(&in[0], 1, MPI_INT, &message, &status);
  for (flag = 0; !flag;) MPI_Improbe(left, 31, WORLD, &flag, &message, &status);
  MPI_Imrecv(&in[1], 1, MPI_INT, &message, &r[0]);
  for (flag = 0; !flag;) MPI_Iprobe(MPI_ANY_SOURCE, 32, WORLD, &flag, &status);
  MPI_Probe(left, MPI_ANY_TAG, WORLD, &status);
  MPI_Recv(&in[2], 1, MPI_INT, status.MPI_SOURCE, status.MPI_TAG, WORLD, MPI_STATUS_IGNORE);
  for (flag = 0; !flag;) MPI_Testany(1, r, &index, &flag, &status);
  MPI_Buffer_detach(&detached, &count);
  MPI_Sendrecv_replace(in, 3, MPI_INT, right, 40, left, 40, WORLD, &status);
  show("probed", in, 3);
}

static void add(void *in, void *inout, int *count, MPI_Datatype *type) {
  int bytes;
  MPI_Type_size(*type, &bytes);
  for (int i = 0; i < *count * bytes / (int)sizeof(int); i++) ((int *)inout)[i] += ((int *)in)[i];
}

static void collectives(void) {
  int mine[8], all[16] = {0}, counts[4] = {1, 2, 0, 1}, displs[4] = {3, 1, 0, 0}, ones[4] = {1, 1, 1, 1}, bytes[4] = {0, 4, 8, 12};
  MPI_Datatype types[4] = {MPI_INT, MPI_INT, MPI_INT, MPI_INT};
  MPI_Request r[2];
  MPI_Op op;
  for (int i = 0; i < 8; i++) mine[i] = 10 * rank + i;
  /* Only the root's counts and buffers count. */
  MPI_Gatherv(mine, counts[rank], MPI_INT, rank ? NULL : all, rank ? (int *)8 : counts, rank ? NULL : displs, MPI_INT, 0, WORLD);
  MPI_Scatterv(all, counts, displs, MPI_INT, rank ? (void *)mine : MPI_IN_PLACE, counts[rank], MPI_INT, 0, WORLD);
  MPI_Gather(rank == 1 ? MPI_IN_PLACE : mine, 1, MPI_INT, all, 1, MPI_INT, 1, WORLD);
  MPI_Scatter(all, 2, MPI_INT, mine + 4, 2, MPI_INT, 1, WORLD);
  MPI_Allgather(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, all, 1, MPI_INT, WORLD);
  MPI_Allgatherv(mine, counts[rank], MPI_INT, all + 4, counts, displs, MPI_INT, WORLD);
  MPI_Alltoallw(mine, ones, bytes, types, all + 8, ones, bytes, types, WORLD);
  MPI_Alltoall(MPI_IN_PLACE, 0, MPI_INT, all + 8, 2, MPI_INT, WORLD);
  MPI_Bcast(NULL, 0, MPI_INT, 2, WORLD);
  MPI_Allreduce(mine, all, 0, MPI_INT, MPI_SUM, WORLD);
  show("moved", all, 16);

  MPI_Op_create(add, 1, &op);
  MPI_Iallreduce(mine, all, 2, MPI_INT, op, WORLD, &r[0]);
  MPI_Ibcast(mine + 2, 2, MPI_INT, 3, WORLD, &r[1]);
  MPI_Waitall(2, r, MPI_STATUSES_IGNORE);
  MPI_Op_free(&op);
  MPI_Scan(mine, all + 2, 1, MPI_INT, MPI_SUM, WORLD);
  MPI_Exscan(mine, all + 15, 1, MPI_INT, MPI_MAX, WORLD);
  MPI_Reduce(rank ? mine : MPI_IN_PLACE, rank ? NULL : all + 3, 1, MPI_INT, MPI_BOR, 0, WORLD);
  MPI_Reduce_scatter(mine, all + 4, counts, MPI_INT, MPI_SUM, WORLD);
  MPI_Reduce_scatter_block(mine, all + 6, 2, MPI_INT, MPI_MIN, WORLD);
  struct { double value; int at; } pair = {rank % 3, rank}, best;
  MPI_Allreduce(&pair, &best, 1, MPI_DOUBLE_INT, MPI_MAXLOC, WORLD);
  all[8] = best.at;
  show("reduced", all, 9);
}

static int free_inner(MPI_Comm comm, int key, void *inner, void *state) {
  (void)comm, (void)key, (void)state;
  return MPI_Comm_free(inner);
}

static void communicators(void) {
  MPI_Comm half, inter, merged, grid, row, graph, copy, some = MPI_COMM_NULL, node;
  static MPI_Comm inner;
  MPI_Group world, again, evens;
  MPI_Request request;
  int got[8] = {0}, key;
  MPI_Comm_split(WORLD, rank % 2, -rank, &half);
  MPI_Intercomm_create(half, 0, WORLD, rank % 2 ? 2 : 3, 5, &inter);
  MPI_Allgather(&rank, 1, MPI_INT, got, 1, MPI_INT, inter);
  MPI_Reduce(&rank, got + 2, 1, MPI_INT, MPI_SUM, rank % 2 ? 0 : rank == 2 ? MPI_ROOT : MPI_PROC_NULL, inter);
  MPI_Intercomm_merge(inter, rank % 2, &merged);
  MPI_Comm_idup(merged, &copy, &request);
  MPI_Wait(&request, MPI_STATUS_IGNORE);
  MPI_Alltoallv(&rank, (int[]){1, 0, 0, 0}, (int[4]){0}, MPI_INT, got + 4, rank == 2 ? (int[]){1, 1, 1, 1} : (int[4]){0}, (int[]){0, 1, 2, 3}, MPI_INT, copy);
  show("inter", got, 8);

  MPI_Cart_create(WORLD, 2, (int[]){2, 2}, (int[]){0, 0}, 0, &grid);
  MPI_Cart_sub(grid, (int[]){0, 1}, &row);
  MPI_Neighbor_allgather(&rank, 1, MPI_INT, got, 1, MPI_INT, grid);
  MPI_Dist_graph_create(WORLD, 1, &rank, (int[]){1}, &right, MPI_UNWEIGHTED, MPI_INFO_NULL, 0, &graph);
  MPI_Neighbor_alltoallv(&rank, (int[]){1}, (int[]){0}, MPI_INT, got, (int[]){1}, (int[]){4}, MPI_INT, graph);
  MPI_Comm_group(WORLD, &world);
  MPI_Comm_group(WORLD, &again);
  MPI_Group_range_incl(world, 1, (int[][3]){{0, 3, 2}}, &evens);
  if (rank % 2 == 0) MPI_Comm_create_group(WORLD, evens, 7, &some), MPI_Bcast(got, 1, MPI_INT, 1, some);
  MPI_Comm_split_type(WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  show("shapes", got, 5);

  /* A library that keeps a communicator of its own frees that in a callback. */
  MPI_Comm_dup(row, &inner);
  MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, free_inner, &key, NULL);
  MPI_Comm_set_attr(row, key, &inner);
  MPI_Comm *all[] = {&half, &inter, &merged, &grid, &row, &graph, &copy, &node, &some};
  for (int i = 0; i < 9; i++) if (*all[i] != MPI_COMM_NULL) MPI_Comm_free(all[i]);
  MPI_Group_free(&world), MPI_Group_free(&again), MPI_Group_free(&evens);
}

static void datatypes(void) {
  int grid[4][4], got[8] = {0}, numbers[8];
  MPI_Datatype column, block, cyclic, copy, part, absolute;
  MPI_Aint address, unused[1];
  MPI_Request r[3];
  for (int i = 0; i < 16; i++) grid[i / 4][i % 4] = 100 * rank + i;
  MPI_Type_vector(4, 1, 4, MPI_INT, &column);
  MPI_Type_commit(&column);
  MPI_Type_dup(column, &copy);
  /* Columns interleave and do not overlap. The type goes while its send is pending. */
  MPI_Irecv(&grid[0][1], 1, column, left, 0, WORLD, &r[0]);
  MPI_Isend(&grid[0][0], 1, copy, right, 0, WORLD, &r[1]);
  MPI_Type_get_contents(copy, 8, 1, 1, numbers, unused, &part);
  MPI_Type_free(&part);
  MPI_Type_free(&copy);
  grid[1][2] = -1;
  MPI_Waitall(2, r, MPI_STATUSES_IGNORE);

  MPI_Type_create_subarray(2, (int[]){4, 4}, (int[]){2, 2}, (int[]){1, 1}, MPI_ORDER_C, MPI_INT, &block);
  MPI_Type_create_darray(4, rank, 2, (int[]){4, 4}, (int[]){MPI_DISTRIBUTE_CYCLIC, MPI_DISTRIBUTE_BLOCK}, (int[]){1, MPI_DISTRIBUTE_DFLT_DARG}, (int[]){2, 2}, MPI_ORDER_FORTRAN, MPI_INT, &cyclic);
  MPI_Get_address(got + 4, &address);
  MPI_Type_create_hindexed_block(1, 4, &address, MPI_INT, &absolute);
  MPI_Type_commit(&block), MPI_Type_commit(&cyclic), MPI_Type_commit(&absolute);
  MPI_Sendrecv(grid, 1, block, right, 1, got, 4, MPI_INT, left, 1, WORLD, MPI_STATUS_IGNORE);
  MPI_Sendrecv(grid, 1, cyclic, right, 2, MPI_BOTTOM, 1, absolute, left, 2, WORLD, MPI_STATUS_IGNORE);
  show("types", got, 8);
  MPI_Type_free(&column), MPI_Type_free(&block), MPI_Type_free(&cyclic), MPI_Type_free(&absolute);
}

static void windows_and_files(const char *path) {
  int *memory, value = rank + 1, got[4] = {0};
  MPI_Win window;
  MPI_File file;
  MPI_Request request;
  MPI_Win_allocate(4 * sizeof(int), sizeof(int), MPI_INFO_NULL, WORLD, &memory, &window);
  memset(memory, 0, 4 * sizeof(int));
  MPI_Win_fence(0, window);
  MPI_Put(&value, 1, MPI_INT, right, 0, 1, MPI_INT, window);
  MPI_Accumulate(&value, 1, MPI_INT, 0, 1, 1, MPI_INT, MPI_SUM, window);
  MPI_Win_fence(MPI_MODE_NOSUCCEED, window);
  value = 7;
  MPI_Win_lock(MPI_LOCK_SHARED, 0, 0, window);
  MPI_Rget(got, 2, MPI_INT, 0, 0, 2, MPI_INT, window, &request);
  MPI_Wait(&request, MPI_STATUS_IGNORE);
  MPI_Fetch_and_op(NULL, got + 2, MPI_INT, 0, 2, MPI_NO_OP, window);
  MPI_Win_unlock(0, window);
  MPI_Win_free(&window);

  MPI_File_open(WORLD, path, MPI_MODE_CREATE | MPI_MODE_RDWR | MPI_MODE_DELETE_ON_CLOSE, MPI_INFO_NULL, &file);
  MPI_File_set_view(file, rank * (MPI_Offset)sizeof(int), MPI_INT, MPI_INT, "native", MPI_INFO_NULL);
  MPI_File_write_all(file, &rank, 1, MPI_INT, MPI_STATUS_IGNORE);
  MPI_File_sync(file), MPI_Barrier(WORLD), MPI_File_sync(file);
  MPI_File_iread_at(file, rank < 3, got + 3, 1, MPI_INT, &request);
  MPI_Wait(&request, MPI_STATUS_IGNORE);
  MPI_File_close(&file);
  show("remote", got, 4);
}

static void errors(void) {
  MPI_Errhandler handler;
  MPI_Request request;
  int got[4], two[2] = {1, 2};
  MPI_Comm_get_errhandler(WORLD, &handler);
  got[0] = handler == MPI_ERRORS_ARE_FATAL;
  MPI_Comm_set_errhandler(WORLD, MPI_ERRORS_RETURN);
  MPI_Error_class(MPI_Isend(two, 1, MPI_INT, size, 0, WORLD, &request), &got[1]);
  MPI_Error_class(MPI_Bcast(two, -1, MPI_INT, 0, WORLD), &got[2]);
  MPI_Error_class(MPI_Sendrecv(two, 2, MPI_INT, right, 0, &got[3], 1, MPI_INT, left, 0, WORLD, MPI_STATUS_IGNORE), &got[3]);
  MPI_Comm_set_errhandler(WORLD, handler);
  MPI_Errhandler_free(&handler);
  MPI_Barrier(WORLD);
  show("errors", (int[]){got[0], got[1] == MPI_ERR_RANK, got[2] == MPI_ERR_COUNT, got[3] == MPI_ERR_TRUNCATE}, 4);
}

static int last_words(MPI_Comm comm, int key, void *value, void *state) {
  (void)comm, (void)key, (void)value, (void)state;
  return MPI_Barrier(WORLD);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(WORLD, &rank);
  MPI_Comm_size(WORLD, &size);
  left = (rank + size - 1) % size, right = (rank + 1) % size;
  messages();
  collectives();
  communicators();
  datatypes();
  windows_and_files(argv[1]);
  errors();
  /* MPI_Finalize runs this while MPI can still be used. */
  int key;
  MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, last_words, &key, NULL);
  MPI_Comm_set_attr(MPI_COMM_SELF, key, NULL);
  MPI_Finalize();
}
