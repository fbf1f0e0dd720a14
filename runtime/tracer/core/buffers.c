/* Previews of send buffers, and checksums that show whether one changes while its operation is pending.
 * For the buffers of receives, receives.c takes the place of the checksums. */
#include "tracer.h"

#include <limits.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum { PREVIEW_BYTES = 64, MAX_PREVIEW_ITEM_BYTES = 4096, PACK_BYTES = 1 << 16 };

/* A pending operation, and its buffer. */
struct watch {
  struct watch *next;
  int64_t op, count;
  int target;
  bool persistent, active, receives, is_access;
  atomic_bool is_shared; /* By a request and a window, either of which may complete the access. */
  struct receive *receive;
  const char *buffer;
  struct extent extent;
  MPI_Datatype type; /* The tracer's own copy of a type with gaps, since the program may free the original. */
  uint64_t sum;
  void *packed;
};

struct packing { const void *buffer; int count; MPI_Datatype type; void *to; int bytes; };

static void pack(void *argument) {
  struct packing *packing = argument;
  int position = 0;
  PMPI_Pack(packing->buffer, packing->count, packing->type, packing->to, packing->bytes, &position, MPI_COMM_SELF);
}

static bool extent_of(const void *buffer, int64_t count, MPI_Datatype type, struct extent *extent) {
  struct object object;
  if (count <= 0 || !buffer || buffer == MPI_IN_PLACE || !find_object(DATATYPE, NUMBER(type), &object)) return false;
  *extent = object.as.type;
  return extent->size > 0;
}

static size_t preview_bytes(int64_t count, int64_t size) {
  return count < PREVIEW_BYTES && count * size < PREVIEW_BYTES ? (size_t)(count * size) : PREVIEW_BYTES;
}

static NOT_INLINED void put_packed(struct thread *t, const void *buffer, int64_t count, MPI_Datatype type, int64_t size) {
  char packed[MAX_PREVIEW_ITEM_BYTES + PREVIEW_BYTES];
  int64_t enough = (PREVIEW_BYTES + size - 1) / size;
  struct packing packing = {buffer, (int)(count < enough ? count : enough), type, packed, sizeof packed};
  put_bytes(t, packed, size <= MAX_PREVIEW_ITEM_BYTES && guarded(t, pack, &packing) ? preview_bytes(count, size) : 0);
}

void put_preview(struct thread *t, const void *buffer, int64_t count, MPI_Datatype type) {
  struct extent extent = {.size = t->plain_size, .plain = true};
  bool is_known = count > 0 && extent.size > 0 && t->plain_type == NUMBER(type);
  if (!is_known && !extent_of(buffer, count, type, &extent)) put(t, 0);
  else if (!extent.plain) put_packed(t, buffer, count, type, extent.size);
  else {
    t->plain_type = NUMBER(type), t->plain_size = extent.size;
    put_users_bytes(t, buffer, preview_bytes(count, extent.size));
  }
}

static void take_sum(void *argument) {
  struct watch *watch = argument;
  struct extent extent = watch->extent;
  if (extent.dense) {
    watch->sum = hash_bytes(0, watch->buffer + extent.start, (size_t)(watch->count * extent.size));
    return;
  }
  int64_t step = 1 + PACK_BYTES / extent.size;
  watch->sum = 0;
  watch->packed = malloc((size_t)((step < watch->count ? step : watch->count) * extent.size));
  for (int64_t done = 0; watch->packed && done < watch->count; done += step) {
    int items = (int)(watch->count - done < step ? watch->count - done : step), bytes = (int)(items * extent.size);
    pack(&(struct packing){watch->buffer + done * extent.stride, items, watch->type, watch->packed, bytes});
    watch->sum = hash_bytes(watch->sum, watch->packed, (size_t)bytes);
  }
}

static bool measure(struct thread *t, struct watch *watch) {
  bool readable = guarded(t, take_sum, watch);
  free(watch->packed);
  watch->packed = NULL;
  return readable;
}

static struct watch *new_watch(const void *buffer, int64_t count, MPI_Datatype type) {
  struct extent extent;
  if (!extent_of(buffer, count, type, &extent) || (!extent.dense && extent.size > INT_MAX - PACK_BYTES)) return NULL;
  struct watch *watch = allocate(NULL, sizeof *watch);
  watch->buffer = buffer, watch->count = count, watch->extent = extent;
  if (!extent.dense) PMPI_Type_contiguous(1, type, &watch->type), PMPI_Type_commit(&watch->type);
  return watch;
}

void free_watch(struct watch *watch) {
  if (!watch || atomic_exchange(&watch->is_shared, false)) return;
  if (watch->receive) end_receive(watch->receive);
  if (!watch->extent.dense) PMPI_Type_free(&watch->type);
  free(watch);
}

static void activate(struct thread *t, struct watch *watch) {
  if (!watch->receives) watch->active = measure(t, watch);
  else if (!watch->receive)
    watch->receive = watch_receive(t, watch->buffer + watch->extent.start, (size_t)(watch->count * watch->extent.size));
}

static void check(struct thread *t, struct watch *watch) {
  uint64_t before = watch->sum;
  struct write write = watch->receive ? end_receive(watch->receive) : NO_WRITE;
  watch->receive = NULL;
  /* Memory that can no longer be read has been freed. */
  if (write.is_certain || (watch->active && (!measure(t, watch) || watch->sum != before))) {
    put(t, watch->op);
    commit(t, CHANGED, now_ns());
  } else if (write.at >= 0 && watch->extent.plain && !watch->is_access) {
    put_all(t, 3, (int64_t[]){watch->op, write.at, write.value});
    commit(t, MAY_HAVE_CHANGED, now_ns());
  }
  watch->active = false;
}

static int query_done(void *state, MPI_Status *status) {
  *status = *(MPI_Status *)state;
  status->MPI_ERROR = MPI_SUCCESS;
  return MPI_SUCCESS;
}

static int free_done(void *state) {
  free(state);
  return MPI_SUCCESS;
}

static int cancel_done(void *state, int complete) {
  (void)state, (void)complete;
  return MPI_SUCCESS;
}

/* Libraries give one handle to all operations that are over at once. To tell which of them a wait completes, each
 * but the first is exchanged for a finished generalised request with the same status. */
void new_request(MPI_Request *request, bool persistent) {
  struct object old;
  if (*request == MPI_REQUEST_NULL) return;
  int done = 0;
  if (!persistent && find_object(REQUEST, NUMBER(*request), &old)) PMPI_Request_get_status(*request, &done, MPI_STATUS_IGNORE);
  if (done) {
    MPI_Status *status = allocate(NULL, sizeof *status);
    PMPI_Wait(request, status);
    PMPI_Grequest_start(query_done, free_done, cancel_done, status, request);
    PMPI_Grequest_complete(*request);
  }
  keep_object((struct object){.kind = REQUEST, .handle = NUMBER(*request)});
}

struct watch *watch_request(struct frame *f, MPI_Request request, const void *buffer, int64_t count, MPI_Datatype type, bool persistent) {
  struct watch *watch = request == MPI_REQUEST_NULL ? NULL : new_watch(buffer, count, type);
  if (!watch) return NULL;
  watch->op = f->op;
  watch->persistent = persistent;
  if (!persistent) activate(f->thread, watch);
  keep_object((struct object){.kind = REQUEST, .handle = NUMBER(request), .as.watch = watch});
  return watch;
}

/* Before the call, in which the message may arrive. */
void prepare_receive(struct frame *f, int64_t op, const void *buffer, int64_t count, MPI_Datatype type, bool persistent) {
  struct extent extent;
  if (!extent_of(buffer, count, type, &extent) || !extent.dense) return;
  f->watch = new_watch(buffer, count, type);
  f->watch->op = op, f->watch->persistent = persistent, f->watch->receives = true;
  if (!persistent) activate(f->thread, f->watch);
}

struct watch *keep_receive(struct frame *f, MPI_Request request) {
  struct watch *watch = f->watch;
  if (watch) keep_object((struct object){.kind = REQUEST, .handle = NUMBER(request), .as.watch = watch});
  f->watch = NULL;
  return watch;
}

void keep_requests(struct frame *f, const MPI_Request *requests, int count) {
  if (count <= 0) return;
  size_t bytes = (size_t)count * sizeof *requests;
  f->requests = count <= FEW ? f->few_requests : malloc(bytes);
  if (!f->requests || copy_safely(f->thread, f->requests, requests, bytes)) return;
  if (count > FEW) free(f->requests);
  f->requests = NULL;
}

void start_requests(struct frame *f, int count) {
  for (int i = 0; f->requests && i < count; i++) {
    struct object object;
    if (!find_object(REQUEST, NUMBER(f->requests[i]), &object) || !object.as.watch) continue;
    object.as.watch->op = f->op + i;
    activate(f->thread, object.as.watch);
  }
}

/* `indices` is NULL for the first `count`. */
void complete_requests(struct frame *f, int count, const int *indices) {
  for (int i = 0; f->requests && i < count; i++) {
    struct object object;
    if (!take_object(REQUEST, NUMBER(f->requests[indices ? indices[i] : i]), &object) || !object.as.watch) continue;
    check(f->thread, object.as.watch);
    if (object.as.watch->persistent) keep_object(object);
    else free_watch(object.as.watch);
  }
}

/* The operation is over, but its request remains. */
void release_buffer(struct frame *f) {
  struct object object;
  if (f->requests && find_object(REQUEST, NUMBER(*f->requests), &object) && object.as.watch) check(f->thread, object.as.watch);
}

void forget_request(struct frame *f) {
  struct object object;
  if (f->requests && take_object(REQUEST, NUMBER(*f->requests), &object)) free_watch(object.as.watch);
}

static pthread_mutex_t windows_lock = PTHREAD_MUTEX_INITIALIZER;

static void add_access(MPI_Win window, int target, struct watch *watch) {
  struct object object = {.kind = WINDOW, .handle = NUMBER(window)};
  watch->target = target, watch->is_access = true;
  pthread_mutex_lock(&windows_lock);
  find_object(WINDOW, object.handle, &object);
  watch->next = object.as.watch;
  object.as.watch = watch;
  keep_object(object);
  pthread_mutex_unlock(&windows_lock);
}

void watch_access(struct frame *f, MPI_Win window, int target, const void *buffer, int64_t count, MPI_Datatype type) {
  struct watch *watch = new_watch(buffer, count, type);
  if (!watch) return;
  watch->op = f->op;
  activate(f->thread, watch);
  add_access(window, target, watch);
}

/* For an access without a request, after `prepare_receive`. */
void keep_result(struct frame *f, MPI_Win window, int target) {
  if (f->watch) add_access(window, target, f->watch);
  f->watch = NULL;
}

/* For the watch of an access that has a request, or NULL. */
void watch_until_flush(MPI_Win window, int target, struct watch *watch) {
  if (!watch) return;
  watch->is_shared = true;
  add_access(window, target, watch);
}

/* A result may arrive only in the call that completes it. But other ranks may write to a window as soon as it has. */
static bool is_checked_afterwards(const struct watch *watch) {
  return watch->receives && !is_exposed(watch->buffer + watch->extent.start, (size_t)(watch->count * watch->extent.size));
}

/* Before and after the call that completes them. */
void complete_accesses(struct frame *f, MPI_Win window, int target, bool has_returned) {
  struct object object;
  pthread_mutex_lock(&windows_lock);
  if (take_object(WINDOW, NUMBER(window), &object)) {
    for (struct watch **link = &object.as.watch, *watch; (watch = *link);) {
      if ((target != MPI_ANY_SOURCE && watch->target != target) || is_checked_afterwards(watch) != has_returned) {
        link = &watch->next;
        continue;
      }
      check(f->thread, watch);
      *link = watch->next;
      free_watch(watch);
    }
    if (object.as.watch) keep_object(object);
  }
  pthread_mutex_unlock(&windows_lock);
}
