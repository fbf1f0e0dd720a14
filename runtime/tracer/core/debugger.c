/* What the debug adapter uses. It sets the variables and breaks on the functions through gdb. */
#include "tracer.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The number of calls recorded so far. */
EXPORTED volatile long rankscope_calls;
/* The rank halts before the call with this number, before its next call, or before these: " MPI_Bcast MPI_Send ". */
EXPORTED volatile long rankscope_halt_before = -1;
EXPORTED volatile int rankscope_halt_next;
EXPORTED char rankscope_halt_calls[1024];
EXPORTED const char *volatile rankscope_halt_call;

bool debugged;
static int ask = -1, go = -1;

EXPORTED NOT_INLINED void rankscope_halt(const char *call) { __asm__ volatile("" ::"r"(call) : "memory"); }

static NOT_INLINED bool is_listed(const char *name) {
  char word[80];
  snprintf(word, sizeof word, " %s ", name);
  return strstr(rankscope_halt_calls, word) != NULL;
}

void before_call(const char *name) {
  if (!rankscope_halt_next && rankscope_calls != rankscope_halt_before && !(*rankscope_halt_calls && is_listed(name))) return;
  rankscope_halt_call = name;
  rankscope_halt(name);
}

void count_call(void) {
  if (debugged) __atomic_add_fetch(&rankscope_calls, 1, __ATOMIC_RELAXED);
}

static int open_pipe(const char *prefix, const char *suffix, int flags) {
  char path[PATH_MAX];
  snprintf(path, sizeof path, "%s%d.%s", prefix, world_rank, suffix);
  return open(path, flags | O_CLOEXEC);
}

void open_checkpoints(void) {
  const char *prefix = getenv("RANKSCOPE_CHECKPOINT");
  if (!(debugged = prefix != NULL)) return;
  ask = open_pipe(prefix, "ask", O_WRONLY);
  go = open_pipe(prefix, "go", O_RDONLY);
}

/* Waits until the adapter has checked the trace so far, so that a finding stops the rank at its line. */
static NOT_INLINED void await_adapter(void) {
  int saved = errno;
  char byte = 0;
  ssize_t done;
  log_flush();
  do done = write(ask, &byte, 1);
  while (done < 0 && errno == EINTR);
  do done = read(go, &byte, 1);
  while (done < 0 && errno == EINTR);
  if (done <= 0) _exit(1);
  errno = saved;
}

void checkpoint(void) {
  if (ask >= 0) await_adapter();
}

/* A Fortran variable holds another number than the C handle, where that is a pointer. */
void note_fortran_handle(const char *kind, int64_t handle, int64_t fortran) {
  struct thread *t = debugged ? existing_thread() : NULL;
  if (!t || t->enter_ns) return;
  put_text(t, kind);
  put_all(t, 2, (int64_t[]){handle, fortran});
  commit(t, FORTRAN_HANDLE, now_ns());
}
