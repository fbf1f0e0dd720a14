/* Finds the bytes of a rank's windows that change between two of its calls. The program has stored them, unless an
 * access has, which only the model can tell. */
#include "tracer.h"

#include <stdlib.h>

/* ../../analysis/windows/doubtful-stores.ts knows these too. */
enum { WATCHED_WINDOWS = 8, WATCHED_WINDOW_BYTES = 1024, REPORTED_BYTES = 64 };

struct exposure {
  struct exposure *next;
  int64_t window;
  uintptr_t start, end;
  size_t watched_bytes;
  uint8_t seen[WATCHED_WINDOW_BYTES];
};

/* The latest first. */
static struct exposure *exposures;
static quick_lock exposures_lock;
atomic_int exposed_windows;

static bool overlaps(const struct exposure *exposure, uintptr_t start, uintptr_t end) {
  return exposure->start < end && start < exposure->end;
}

static void report_changes(struct thread *t, const struct exposure *exposure, const uint8_t *now) {
  int64_t places[REPORTED_BYTES];
  uint8_t values[REPORTED_BYTES];
  int count = 0;
  for (size_t at = 0; at < exposure->watched_bytes && count < REPORTED_BYTES; at++) {
    if (now[at] != exposure->seen[at]) places[count] = (int64_t)at, values[count++] = now[at];
  }
  put_all(t, 2, (int64_t[]){exposure->window, count});
  put_all(t, count, places);
  put_bytes(t, values, (size_t)count);
  commit(t, WINDOW_CHANGED, now_ns());
}

NOT_INLINED void look_at_windows(struct thread *t, bool is_between_calls) {
  if (!acquire(&exposures_lock)) return;
  struct exposure *exposure = exposures;
  for (int i = 0; exposure && i < WATCHED_WINDOWS; i++, exposure = exposure->next) {
    uint8_t now[WATCHED_WINDOW_BYTES];
    if (exposure->watched_bytes == 0) continue;
    if (!copy_safely(t, now, (const void *)exposure->start, exposure->watched_bytes)) exposure->watched_bytes = 0;
    if (is_between_calls && memcmp(now, exposure->seen, exposure->watched_bytes) != 0) report_changes(t, exposure, now);
    memcpy(exposure->seen, now, exposure->watched_bytes);
  }
  unlock(&exposures_lock);
}

/* A shared or dynamic window gives ANY_MEMORY. Memory that may belong to two windows is watched for neither. */
void expose(struct frame *f, MPI_Win window, const void *start, int64_t bytes) {
  if (bytes == 0 || !acquire(&exposures_lock)) return;
  struct exposure *exposure = allocate(NULL, sizeof *exposure);
  exposure->window = NUMBER(window);
  exposure->start = (uintptr_t)start, exposure->end = (uintptr_t)start + (uintptr_t)bytes;
  exposure->watched_bytes = bytes < 0 ? 0 : bytes < WATCHED_WINDOW_BYTES ? (size_t)bytes : WATCHED_WINDOW_BYTES;
  for (struct exposure *other = exposures; other; other = other->next) {
    if (overlaps(other, exposure->start, exposure->end)) other->watched_bytes = exposure->watched_bytes = 0;
  }
  exposure->next = exposures, exposures = exposure, exposed_windows++;
  unlock(&exposures_lock);
  look_at_windows(f->thread, false);
}

/* Before the call that frees it, which may free its memory too. */
void end_exposure(int64_t window) {
  if (!acquire(&exposures_lock)) return;
  struct exposure **link = &exposures;
  while (*link && (*link)->window != window) link = &(*link)->next;
  struct exposure *ended = *link;
  if (ended) *link = ended->next, exposed_windows--;
  unlock(&exposures_lock);
  free(ended);
}

/* Whether other ranks may write to any of these bytes. */
bool is_exposed(const void *start, size_t bytes) {
  if (!acquire(&exposures_lock)) return true;
  struct exposure *exposure = exposures;
  while (exposure && !overlaps(exposure, (uintptr_t)start, (uintptr_t)start + bytes)) exposure = exposure->next;
  unlock(&exposures_lock);
  return exposure != NULL;
}
