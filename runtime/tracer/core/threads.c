/* The tracer's start, its state for each thread, and its own thread. */
#include "tracer.h"

#include <dirent.h>
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { TICK_US = 25000, MAX_TASKS = 4096 };

static __thread struct thread *current __attribute__((tls_model("initial-exec")));
static pthread_key_t key;
static atomic_int thread_count;

/* The threads that MPI_Init has started. */
static long library_tasks[MAX_TASKS];
static int library_task_count;

__attribute__((constructor)) static void load(void) {
  tracing = true;
  supervised = getenv("RANKSCOPE_SUPERVISED") != NULL;
  unbuffered = getenv("RANKSCOPE_UNBUFFERED") != NULL;
  if (!supervised) return;
  /* As on a terminal: a line appears before a hang or a crash, and a prompt before the program reads. */
  setvbuf(stdout, NULL, _IOLBF, 0);
  setvbuf(stdin, NULL, _IOLBF, 0);
  catch_signals();
}

static void end_thread(void *state) {
  struct thread *t = state;
  if (t->number == 0) return;
  commit_deferred(t);
  commit(t, THREAD_END, now_ns());
  current = NULL;
  free_stacks(t);
  free(t->record.data);
  free(t);
}

/* At the first MPI call, so that a script or a child that inherits the tracer leaves no file. */
static void start(void) {
  int saved = errno;
  if (log_open()) {
    pthread_key_create(&key, end_thread);
    struct thread first = {0};
    put_constants(&first);
    commit(&first, CONSTANTS, now_ns());
    free(first.record.data);
    read_choices();
    open_checkpoints();
  }
  errno = saved;
}

struct thread *existing_thread(void) { return current; }

/* NULL when nothing is traced. */
struct thread *this_thread(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  if (!tracing) return NULL;
  if (current) return current;
  pthread_once(&once, start);
  if (!tracing) return NULL;
  current = allocate(NULL, sizeof *current);
  current->number = thread_count++;
  pthread_setspecific(key, current);
  return current;
}

static int list_tasks(long *tasks) {
  int count = 0;
  DIR *folder = opendir("/proc/self/task");
  if (!folder) return 0;
  for (struct dirent *entry; count < MAX_TASKS && (entry = readdir(folder));) {
    if (entry->d_name[0] != '.') tasks[count++] = atol(entry->d_name);
  }
  closedir(folder);
  return count;
}

static bool contains(const long *tasks, int count, long task) {
  while (count > 0 && tasks[count - 1] != task) count--;
  return count > 0;
}

void note_threads(bool before_init) {
  static long before[MAX_TASKS], after[MAX_TASKS];
  static int before_count;
  if (before_init) {
    before_count = list_tasks(before);
    return;
  }
  for (int i = 0, count = list_tasks(after); i < count; i++) {
    if (!contains(before, before_count, after[i])) library_tasks[library_task_count++] = after[i];
  }
}

/* Whether only another thread can wake it: it waits for a lock, a condition or a join, with no time limit. */
static bool is_parked(long task) {
  char path[64];
  snprintf(path, sizeof path, "/proc/self/task/%ld/syscall", task);
  FILE *file = fopen(path, "re");
  if (!file) return false;
  long number;
  unsigned long timeout;
  bool parked = fscanf(file, "%ld %*x %*x %*x %lx", &number, &timeout) == 2 && number == SYS_futex && timeout == 0;
  fclose(file);
  return parked;
}

/* The program's threads that can move by themselves, or 0 if that is not known. */
static int count_active(void) {
  static long tasks[MAX_TASKS];
  int active = 0;
  long self = syscall(SYS_gettid);
  for (int i = 0, count = list_tasks(tasks); i < count; i++) {
    if (tasks[i] != self && !contains(library_tasks, library_task_count, tasks[i])) active += !is_parked(tasks[i]);
  }
  return active;
}

/* A rank with several threads is stuck only if none could still make a call. While no call is made, this records how
 * many are active. It looks twice, since a thread may wake one that was looked at before it. */
static void *watch(void *counts_threads) {
  struct thread self = {0};
  int64_t length = 0;
  for (int seen = 0, recorded = 0; !finalised && tracing; log_flush()) {
    usleep(TICK_US);
    if (!counts_threads) continue;
    int before = seen;
    seen = length == log_length() ? count_active() : 0;
    if (length != log_length()) seen = recorded = 0;
    if (seen > 0 && seen == before && seen != recorded) {
      put(&self, recorded = seen);
      commit(&self, THREADS, now_ns());
    }
    length = log_length();
  }
  free(self.record.data);
  return NULL;
}

void start_watcher(bool counts_threads) {
  if (!counts_threads && log_is_mapped()) return;
  /* The program's signals are not for this thread. */
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  pthread_t watcher;
  if (pthread_create(&watcher, NULL, watch, counts_threads ? &key : NULL) == 0) pthread_detach(watcher);
  pthread_sigmask(SIG_SETMASK, &before, NULL);
}
