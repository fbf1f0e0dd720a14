/* What every wrapper does: begin, (arguments), enter, the real call, returned, start_leave, (results), leave. */
#include "tracer.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* How often a loop of polls reports that it still goes on. */
enum { REPEATS_EVERY_NS = 100000000 };

atomic_bool initialised, finalised;
_Atomic int64_t repeats_length;
static _Atomic int64_t next_op;

static NOT_INLINED void (*find_real(struct call *call))(void) {
  void (*real)(void);
  char name[80];
  snprintf(name, sizeof name, "P%s", unbuffered && call->synchronous ? call->synchronous : call->name);
  void *symbol = dlsym(RTLD_NEXT, name);
  if (!symbol) {
    fprintf(stderr, "rankscope: the MPI library has no %s\n", name);
    abort();
  }
  memcpy(&real, &symbol, sizeof real);
  return call->real = real;
}

void (*real_function(struct call *call))(void) {
  void (*real)(void) = atomic_load_explicit(&call->real, memory_order_relaxed);
  return real ? real : find_real(call);
}

/* Operation ids depend only on the calls that start operations, so they are the same when a run is repeated. */
int64_t take_ops(int64_t count) { return count > 0 ? atomic_fetch_add(&next_op, count) : 0; }

static NOT_INLINED void commit_repeats(struct thread *t, int64_t time_ns) {
  /* An ENTER may be under construction. */
  struct bytes unfinished = t->record;
  uint8_t space[64];
  t->record = (struct bytes){space, 0, sizeof space};
  put(t, t->repeats);
  int64_t length = log_length();
  commit(t, REPEATS, time_ns);
  repeats_length += log_length() - length;
  t->record = unfinished;
  t->repeats = 0;
  t->repeats_ns = time_ns;
}

static void commit_enter(struct thread *t, enum record_type type, int64_t time_ns) {
  if (t->repeats > 0) commit_repeats(t, time_ns);
  __atomic_store_n(&t->polling_ns, 0, __ATOMIC_RELAXED);
  commit(t, type, time_ns);
  t->enter_ns = 0;
  count_call();
}

static NOT_INLINED void commit_late(struct thread *t) { commit_enter(t, ENTER, t->enter_ns); }

/* Makes way for another record. */
void commit_deferred(struct thread *t) {
  if (t->enter_ns) commit_late(t);
  t->record.length = 0;
}

/* An exception or a longjmp from an error handler has skipped the end of a call. */
static NOT_INLINED void close_skipped(struct thread *t) {
  commit_deferred(t);
  put_all(t, 3, (int64_t[]){MPI_ERR_OTHER, MPI_ERR_OTHER, false});
  put_text(t, "the error handler did not return");
  commit(t, LEAVE, now_ns());
  t->depth--;
}

static NOT_INLINED void define(struct thread *t, struct call *call, int64_t time_ns) {
  put(t, call->id);
  put_text(t, call->name);
  put_text(t, call->fields);
  commit(t, CALL, time_ns);
  call->defined = true;
}

static void look_for_writes(struct frame *f, bool starts) {
  if (f->call->flags & LOCAL) return;
  if (atomic_load_explicit(&watched_receives, memory_order_relaxed) > 0) look_at_receives(f->thread, starts);
  if (atomic_load_explicit(&exposed_windows, memory_order_relaxed) > 0) look_at_windows(f->thread, starts && f->depth == 0);
}

/* False if the call is not the program's: the library and the tracer make calls too. */
bool begin(struct frame *f, struct call *call, int64_t ops, void *caller, void *stack) {
  if (is_tracer(caller)) return false;
  struct thread *t = this_thread();
  if (!t) return false;
  while (t->depth > 0 && (char *)stack >= t->open[t->depth - 1]) close_skipped(t);
  if (t->depth > 0 && (t->depth == MAX_NESTING || is_mpi_library(caller))) return false;
  if (debugged && t->depth == 0) before_call(call->name);
  commit_deferred(t);

  f->thread = t, f->call = call, f->depth = t->depth;
  f->requests = NULL, f->statuses = NULL, f->watch = NULL, f->is_again = false;
  look_for_writes(f, true);
  f->op = take_ops(ops);
  f->time_ns = now_ns();
  if (!atomic_load_explicit(&call->defined, memory_order_acquire)) define(t, call, f->time_ns);
  f->stack = stack_of(t, caller, stack);
  put_all(t, 3, (int64_t[]){call->id, f->stack->id, f->op});
  t->open[t->depth++] = stack;
  return true;
}

/* The arguments that are numbers. A loop tends to repeat them, and they are then left out. */
void put_numbers(struct frame *f, int count, const int64_t *values) {
  struct stack *stack = f->stack;
  /* The record of a call that is folded may be dropped. */
  bool is_kept = count <= MAX_NUMBERS && !(f->call->flags & (LOCAL | POLL));
  int64_t difference = !is_kept || stack->call != f->call;
#pragma GCC unroll 6
  for (int i = 0; is_kept && i < count; i++) difference |= stack->numbers[i] ^ values[i], stack->numbers[i] = values[i];
  stack->call = is_kept ? f->call : NULL;
  f->is_again = difference == 0;
  if (!f->is_again) put_all(f->thread, count, values);
}

void enter(struct frame *f) {
  struct thread *t = f->thread;
  t->fatal = MPI_SUCCESS;
  /* Outside MPI's lifetime the library may end the process in any call. */
  bool alive = initialised && !finalised;
  if (f->call->flags & (LOCAL | POLL) && alive) {
    t->enter_ns = f->time_ns;
    return;
  }
  commit_enter(t, f->is_again ? ENTER_AGAIN : ENTER, f->time_ns);
  if (!alive) log_flush();
  if (f->call->flags & CHECK_BEFORE || !alive) checkpoint();
}

/* Whether the same call has been recorded since the thread last made progress. */
static NOT_INLINED bool is_repeat(struct thread *t) {
  uint64_t hash = hash_bytes(t->epoch, t->record.data, t->record.length);
  uint64_t *first = &t->folded[hash % FOLD_SLOTS], *second = &t->folded[(hash >> 32) % FOLD_SLOTS];
  if (*first == hash || *second == hash) return true;
  *second = *first;
  *first = hash;
  return false;
}

static void release(struct frame *f) {
  if (f->watch) free_watch(f->watch);
  if (f->requests && f->requests != f->few_requests) free(f->requests);
  if (f->statuses && f->statuses != f->few_statuses) free(f->statuses);
  f->thread->depth = f->depth;
}

/* False if the call is over, and needs no record. `found` is false for a poll that has found nothing. */
bool returned(struct frame *f, int result, bool found) {
  struct thread *t = f->thread;
  while (t->depth > f->depth + 1) close_skipped(t);
  /* MPI_Comm_call_errhandler itself succeeds. */
  if (result == MPI_SUCCESS) result = t->fatal;
  f->result = result;
  f->fatal = t->fatal != MPI_SUCCESS;
  bool idle = result == MPI_SUCCESS && (f->call->flags & LOCAL || !found);
  if (!idle) t->epoch++;
  look_for_writes(f, false);
  if (!idle || !t->enter_ns || !is_repeat(t)) {
    commit_deferred(t);
    return true;
  }
  t->enter_ns = 0;
  t->record.length = 0;
  if (f->call->flags & POLL) t->repeats++;
  if (t->repeats > 0 && f->time_ns - t->repeats_ns > REPEATS_EVERY_NS) {
    commit_repeats(t, f->time_ns);
    __atomic_store_n(&t->polling_ns, f->time_ns, __ATOMIC_RELAXED);
  }
  release(f);
  return false;
}

NOT_INLINED int error_class(int code) {
  int class = MPI_ERR_OTHER;
  PMPI_Error_class(code, &class);
  return class;
}

/* Whether the call has filled in its statuses. */
bool delivered(struct frame *f) {
  return f->result == MPI_SUCCESS || error_class(f->result) == MPI_ERR_TRUNCATE || error_class(f->result) == MPI_ERR_IN_STATUS;
}

static NOT_INLINED void put_error(struct frame *f) {
  struct thread *t = f->thread;
  char message[MPI_MAX_ERROR_STRING + 1] = "";
  int length;
  PMPI_Error_string(f->result, message, &length);
  put_all(t, 2, (int64_t[]){error_class(f->result), f->fatal});
  put_text(t, message);
}

void start_leave(struct frame *f) {
  put(f->thread, f->result);
  if (f->result != MPI_SUCCESS) put_error(f);
}

int leave(struct frame *f) {
  struct thread *t = f->thread;
  commit(t, LEAVE, now_ns());
  if (f->fatal) end_job_for(f->result);
  t->fatal = MPI_SUCCESS;
  if (f->call->flags & CHECK_AFTER) checkpoint();
  release(f);
  return f->result;
}

/* The tracer needs the statuses that the program ignores. */
MPI_Status *statuses_for(struct frame *f, MPI_Status *given, bool ignored, int count) {
  if (!ignored || count < 0) return given;
  f->statuses = count <= FEW ? f->few_statuses : calloc((size_t)count, sizeof *given);
  return f->statuses ? f->statuses : given;
}

/* Open MPI's Fortran binding converts handles first. Outside MPI's lifetime, that already ends the process. */
NOT_INLINED void outside_lifetime(struct call *call, void *caller, void *stack) {
  struct frame f;
  if ((initialised && !finalised) || !begin(&f, call, 0, caller, stack)) return;
  enter(&f);
  returned(&f, MPI_SUCCESS, true);
  start_leave(&f);
  leave(&f);
}

void before_init(void) { note_threads(true); }

void after_init(struct frame *f) {
  if (f->result != MPI_SUCCESS) return;
  initialised = true;
  catch_signals();
  catch_errors();
  learn_predefined_types();
  if (debugged) note_fortran_constants();
  learn_comm(MPI_COMM_WORLD, MPI_COMM_WORLD);
  learn_comm(MPI_COMM_SELF, MPI_COMM_SELF);
  int level;
  PMPI_Query_thread(&level);
  note_threads(false);
  start_watcher(level >= MPI_THREAD_SERIALIZED);
}
