/* The tracer's start, its state for each thread, and its own thread. */
#include "tracer.h"

#include <dirent.h>
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { TICK_US = 25000, LOOKS = 3, MAX_TASKS = 4096, STILL_POLLING_NS = 1500000000 };

static __thread struct thread *current __attribute__((tls_model("initial-exec")));
static pthread_key_t key;
static atomic_int thread_count;
static struct thread *threads;
static pthread_mutex_t threads_lock = PTHREAD_MUTEX_INITIALIZER;

/* The threads that MPI_Init has started. */
static long library_tasks[MAX_TASKS];
static int library_task_count;

__attribute__((constructor)) static void load(void) {
  tracing = true;
  supervised = getenv("RANKSCOPE_SUPERVISED") != NULL;
  if (!supervised) return;
  unbuffered = getenv("RANKSCOPE_UNBUFFERED") != NULL;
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
  pthread_mutex_lock(&threads_lock);
  struct thread **link = &threads;
  while (*link != t) link = &(*link)->next;
  *link = t->next;
  pthread_mutex_unlock(&threads_lock);
  current = NULL;
  free_stacks(t);
  free(t->record.data);
  free(t);
}

/* Processes that the program starts from here on are not traced. The tracer is the first in the list. */
static void stop_preloading(void) {
  const char *list = getenv("LD_PRELOAD"), *rest = list ? strchr(list, ':') : NULL;
  if (rest) setenv("LD_PRELOAD", rest + 1, 1);
  else unsetenv("LD_PRELOAD");
}

/* At the first MPI call, so that a script or a child that inherits the tracer leaves no file. */
static NOT_INLINED void start(void) {
  int saved = errno;
  if (log_open()) {
    pthread_key_create(&key, end_thread);
    struct thread first = {0};
    put_constants(&first);
    commit(&first, CONSTANTS, now_ns());
    free(first.record.data);
    read_choices();
    if (supervised) stop_preloading();
    open_checkpoints();
  }
  errno = saved;
}

struct thread *existing_thread(void) { return current; }

static NOT_INLINED struct thread *add_thread(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, start);
  if (!tracing) return NULL;
  current = allocate(NULL, sizeof *current);
  current->number = thread_count++;
  current->task = syscall(SYS_gettid);
  pthread_setspecific(key, current);
  pthread_mutex_lock(&threads_lock);
  current->next = threads;
  threads = current;
  pthread_mutex_unlock(&threads_lock);
  return current;
}

/* NULL when nothing is traced. */
struct thread *this_thread(void) { return !tracing ? NULL : current ? current : add_thread(); }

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

static bool is_in_call_or_polling(long task) {
  pthread_mutex_lock(&threads_lock);
  struct thread *t = threads;
  while (t && t->task != task) t = t->next;
  bool inside = t && __atomic_load_n(&t->depth, __ATOMIC_RELAXED) > 0;
  int64_t polling_ns = t ? __atomic_load_n(&t->polling_ns, __ATOMIC_RELAXED) : 0;
  pthread_mutex_unlock(&threads_lock);
  return inside || (polling_ns != 0 && now_ns() - polling_ns < STILL_POLLING_NS);
}

/* Whether each of the program's threads is in an MPI call, in a loop of failing polls, or parked. */
static bool all_wait(void) {
  static long tasks[MAX_TASKS];
  long self = syscall(SYS_gettid);
  int count = list_tasks(tasks);
  for (int i = 0; i < count; i++) {
    if (tasks[i] == self || contains(library_tasks, library_task_count, tasks[i])) continue;
    if (!is_in_call_or_polling(tasks[i]) && !is_parked(tasks[i])) return false;
  }
  return count > 0 && count < MAX_TASKS;
}

static int64_t progress(void) { return log_length() - repeats_length; }

/* A rank with several threads is stuck only if none could still make a call, also none that has made none so far.
 * This looks several times, since a thread may wake one that was looked at before it. */
static void *watch(void *counts_threads) {
  struct thread self = {0};
  int64_t length = 0;
  for (int looks = 0; !finalised && tracing; log_flush()) {
    usleep(TICK_US);
    if (!counts_threads) continue;
    bool waiting = length == progress() && all_wait() && length == progress();
    if (waiting ? looks == LOOKS - 1 : looks == LOOKS) {
      put(&self, waiting);
      commit(&self, THREADS, now_ns());
    }
    looks = waiting ? looks + (looks < LOOKS) : 0;
    length = progress();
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
