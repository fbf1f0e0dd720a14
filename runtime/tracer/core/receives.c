/* Finds the program's writes to the buffer of a pending receive. The library may write there at any moment, but gives
 * each byte a new value at most once. So a byte that is seen to change twice has been written by the program. So has one
 * that changes between two calls, unless the message has that value there, which only the model can tell. */
#include "tracer.h"

#include <stdlib.h>

/* Each call looks at this much, as it starts and as it ends. ../../analysis/checks/buffer-in-use.ts tells the user. */
enum { WATCHED_RECEIVES = 16, WATCHED_BYTES = 128 };

struct receive {
  const volatile uint8_t *buffer;
  size_t bytes;
  struct write found;
  uint8_t seen[WATCHED_BYTES];
  bool has_changed[WATCHED_BYTES];
};

/* The latest that have started. */
static struct receive *watched[WATCHED_RECEIVES];
static unsigned started;
static quick_lock watched_lock;
atomic_int watched_receives;

static void look_at_all(void *is_between_calls) {
  for (int i = 0; i < WATCHED_RECEIVES; i++) {
    struct receive *receive = watched[i];
    if (!receive || memcmp((const void *)receive->buffer, receive->seen, receive->bytes) == 0) continue;
    for (size_t at = 0; at < receive->bytes; at++) {
      uint8_t now = receive->buffer[at];
      if (now == receive->seen[at]) continue;
      if (receive->has_changed[at]) receive->found.is_certain = true;
      if (*(bool *)is_between_calls && receive->found.at < 0) receive->found.at = (int)at, receive->found.value = now;
      receive->has_changed[at] = true, receive->seen[at] = now;
    }
  }
}

NOT_INLINED void look_at_receives(struct thread *t, bool is_between_calls) {
  if (!acquire(&watched_lock)) return;
  /* A buffer that can no longer be read would stop every later look too. */
  if (!guarded(t, look_at_all, &is_between_calls)) memset(watched, 0, sizeof watched), watched_receives = 0;
  unlock(&watched_lock);
}

/* Call it before the library gets the buffer. NULL if that cannot be read. */
struct receive *watch_receive(struct thread *t, const void *buffer, size_t bytes) {
  struct receive *receive = allocate(NULL, sizeof *receive);
  receive->found = NO_WRITE;
  receive->buffer = buffer, receive->bytes = bytes < WATCHED_BYTES ? bytes : WATCHED_BYTES;
  if (!copy_safely(t, receive->seen, buffer, receive->bytes) || !acquire(&watched_lock)) return free(receive), NULL;
  struct receive **place = &watched[started++ % WATCHED_RECEIVES];
  if (!*place) watched_receives++;
  *place = receive;
  unlock(&watched_lock);
  return receive;
}

/* Frees it. */
struct write end_receive(struct receive *receive) {
  bool has_lock = acquire(&watched_lock);
  struct write found = receive->found;
  for (int i = 0; i < WATCHED_RECEIVES; i++) {
    if (watched[i] == receive) watched[i] = NULL, watched_receives--;
  }
  if (has_lock) unlock(&watched_lock);
  free(receive);
  return found;
}
