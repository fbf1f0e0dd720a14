/* What the tracer must know of handles before a call, when the library may not yet be asked: it could be garbage. */
#include "tracer.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

enum { BUCKETS = 1 << 14 };

static struct object *buckets[BUCKETS];
static quick_lock objects_lock;

static struct object **link_to(enum object_kind kind, int64_t handle) {
  struct object **link = &buckets[((uint64_t)handle * UINT64_C(0x9e3779b97f4a7c15) >> 40) % BUCKETS];
  while (*link && ((*link)->handle != handle || (*link)->kind != kind)) link = &(*link)->next;
  return link;
}

bool find_object(enum object_kind kind, int64_t handle, struct object *found) {
  acquire(&objects_lock);
  struct object *object = *link_to(kind, handle);
  if (object) *found = *object;
  unlock(&objects_lock);
  return object != NULL;
}

/* `found` may be NULL. */
bool take_object(enum object_kind kind, int64_t handle, struct object *found) {
  acquire(&objects_lock);
  struct object **link = link_to(kind, handle), *object = *link;
  if (object) *link = object->next;
  unlock(&objects_lock);
  if (!object) return false;
  if (found) *found = *object;
  free(object);
  return true;
}

void keep_object(struct object object) {
  acquire(&objects_lock);
  struct object **link = link_to(object.kind, object.handle);
  if (!*link) *link = allocate(NULL, sizeof object);
  object.next = (*link)->next;
  **link = object;
  unlock(&objects_lock);
}

/* All zero, with rank -1, for a communicator that is not known. */
struct shape shape_of(MPI_Comm comm) {
  struct object object;
  return find_object(COMM, NUMBER(comm), &object) ? object.as.comm : (struct shape){.rank = -1};
}

bool is_root(MPI_Comm comm, int root) {
  struct shape shape = shape_of(comm);
  return shape.inter ? root == MPI_ROOT : root >= 0 && root == shape.rank;
}

/* `like` is the communicator itself, or its parent while MPI_Comm_idup is still making it. */
void learn_comm(MPI_Comm comm, MPI_Comm like) {
  struct shape shape = {0};
  int inter, topology = MPI_UNDEFINED, weighted;
  PMPI_Comm_test_inter(like, &inter);
  PMPI_Comm_rank(like, &shape.rank);
  PMPI_Comm_size(like, &shape.size);
  shape.peers = shape.size;
  if ((shape.inter = inter)) PMPI_Comm_remote_size(like, &shape.peers);
  else PMPI_Topo_test(like, &topology);
  if (topology == MPI_CART) PMPI_Cartdim_get(like, &shape.sources), shape.sources *= 2;
  if (topology == MPI_GRAPH) PMPI_Graph_neighbors_count(like, shape.rank, &shape.sources);
  shape.destinations = shape.sources;
  if (topology == MPI_DIST_GRAPH) PMPI_Dist_graph_neighbors_count(like, &shape.sources, &shape.destinations, &weighted);
  keep_object((struct object){.kind = COMM, .handle = NUMBER(comm), .as.comm = shape});
}

/* For a predefined or a committed type. */
void learn_type(MPI_Datatype type, bool predefined) {
  if (type == MPI_DATATYPE_NULL) return;
  MPI_Count size, lb, extent, true_lb, true_extent;
  PMPI_Type_size_x(type, &size);
  PMPI_Type_get_extent_x(type, &lb, &extent);
  PMPI_Type_get_true_extent_x(type, &true_lb, &true_extent);
  bool dense = size == extent && size == true_extent;
  struct extent known = {size, true_lb, extent, dense, dense && predefined};
  keep_object((struct object){.kind = DATATYPE, .handle = NUMBER(type), .as.type = known});
}

/* A list of world ranks. */
static void put_members(struct thread *t, MPI_Group group) {
  int size = 0;
  if (group != MPI_GROUP_NULL) PMPI_Group_size(group, &size);
  int *ranks = allocate(NULL, 2 * (size_t)size * sizeof *ranks);
  for (int i = 0; i < size; i++) ranks[i] = i, ranks[size + i] = MPI_UNDEFINED;
  /* A program that uses sessions may have no world. */
  if (size > 0 && initialised) {
    MPI_Group world;
    PMPI_Comm_group(MPI_COMM_WORLD, &world);
    PMPI_Group_translate_ranks(group, size, ranks, world, ranks + size);
    PMPI_Group_free(&world);
  }
  put_array(t, ranks + size, sizeof *ranks, size);
  free(ranks);
}

void put_group(struct thread *t, MPI_Group group) {
  put(t, NUMBER(group));
  put_members(t, group);
}

/* The handle and four lists: members, remote members, and the sources and destinations of a distributed graph. */
void put_comm(struct thread *t, MPI_Comm comm) {
  put(t, NUMBER(comm));
  if (comm == MPI_COMM_NULL) {
    put_all(t, 4, (int64_t[4]){0});
    return;
  }
  learn_comm(comm, comm);
  struct shape shape = shape_of(comm);
  MPI_Group groups[2] = {MPI_GROUP_NULL, MPI_GROUP_NULL};
  int topology = MPI_UNDEFINED;
  PMPI_Comm_group(comm, &groups[0]);
  if (shape.inter) PMPI_Comm_remote_group(comm, &groups[1]);
  else PMPI_Topo_test(comm, &topology);
  for (int i = 0; i < 2; i++) {
    put_members(t, groups[i]);
    if (groups[i] != MPI_GROUP_NULL) PMPI_Group_free(&groups[i]);
  }
  int in = topology == MPI_DIST_GRAPH ? shape.sources : 0, out = topology == MPI_DIST_GRAPH ? shape.destinations : 0;
  int *ranks = allocate(NULL, 2 * (size_t)(in + out) * sizeof *ranks), *weights = ranks + in + out;
  if (in + out > 0) PMPI_Dist_graph_neighbors(comm, in, ranks, weights, out, ranks + in, weights + in);
  put_array(t, ranks, sizeof *ranks, in);
  put_array(t, ranks + in, sizeof *ranks, out);
  free(ranks);
}

/* The handle, size, lower bound, extent, true lower bound and true extent. */
void put_type(struct thread *t, MPI_Datatype type) {
  MPI_Count bounds[5] = {0};
  if (type != MPI_DATATYPE_NULL) {
    PMPI_Type_size_x(type, &bounds[0]);
    PMPI_Type_get_extent_x(type, &bounds[1], &bounds[2]);
    PMPI_Type_get_true_extent_x(type, &bounds[3], &bounds[4]);
  }
  put_all(t, 6, (int64_t[]){NUMBER(type), bounds[0], bounds[1], bounds[2], bounds[3], bounds[4]});
}

/* A list with the six numbers of each type that MPI_Type_get_contents has returned. */
void put_contents(struct thread *t, MPI_Datatype type, const MPI_Datatype *parts) {
  int integers, addresses, count, combiner;
  PMPI_Type_get_envelope(type, &integers, &addresses, &count, &combiner);
  put(t, 6 * (int64_t)count);
  for (int i = 0; i < count; i++) put_type(t, parts[i]);
}

/* The rank by which a peer is named in the communicator, or MPI_UNDEFINED. */
int translate_rank(MPI_Comm comm, int rank_in_world) {
  struct shape shape = shape_of(comm);
  int rank = MPI_UNDEFINED;
  if (shape.rank < 0 || rank_in_world < 0 || rank_in_world >= shape_of(MPI_COMM_WORLD).size) return rank;
  MPI_Group world, peers;
  PMPI_Comm_group(MPI_COMM_WORLD, &world);
  (shape.inter ? PMPI_Comm_remote_group : PMPI_Comm_group)(comm, &peers);
  PMPI_Group_translate_ranks(world, 1, &rank_in_world, peers, &rank);
  PMPI_Group_free(&world);
  PMPI_Group_free(&peers);
  return rank;
}

/* The real path of a file that MPI_File_open has opened. Its name may start with a driver, such as "ufs:". */
void put_path(struct thread *t, const char *name) {
  char path[PATH_MAX];
  const char *colon = strchr(name, ':');
  put_text(t, realpath(name, path) || (colon && realpath(colon + 1, path)) ? path : name);
}

/* The individual file pointer, or -1. */
int64_t file_position(MPI_File file) {
  MPI_Offset offset = -1;
  if (find_object(OPEN_FILE, NUMBER(file), &(struct object){0})) PMPI_File_get_position(file, &offset);
  return offset;
}
