/* The tracer's core. It records facts and judges none of them: ../decode turns its records into events.
 * The wrappers that call it are generated from ../calls.ts. ../decode/records.ts describes the file. */
#ifndef RANKSCOPE_TRACER_H
#define RANKSCOPE_TRACER_H

#define _GNU_SOURCE
#include <mpi.h>
#include <setjmp.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
#define EXPORTED __attribute__((visibility("default")))
/* The wrappers of the quickest calls take in all that they call, but for what is rare or slow anyway. */
#define FLATTENED __attribute__((flatten))
#define NOT_INLINED __attribute__((noinline))
#pragma GCC visibility push(hidden)

/* Handles are integers in MPICH and pointers in Open MPI. */
#define NUMBER(value) ((int64_t)(intptr_t)(value))

enum record_type { CONSTANTS = 1, CALL, STACK, ENTER, LEAVE, REPEATS, CHANGED, THREADS, THREAD_END, SIGNAL, EXIT, EXCEPTION, DIVERGED, FORTRAN_HANDLE, ENTER_AGAIN, MAY_HAVE_CHANGED, WINDOW_CHANGED };

enum call_flags {
  LOCAL = 1,        /* Neither waits nor communicates, so repeats are only counted. */
  POLL = 2,         /* Repeats that find nothing are only counted. */
  CHECK_BEFORE = 4, /* A debugger checks the trace before the call is carried out... */
  CHECK_AFTER = 8,  /* ...or before it returns. */
};

struct call {
  const char *name;
  const char *fields;      /* What its records hold, for the decoder. */
  const char *synchronous; /* The call that replaces it when nothing may be buffered. */
  int id, flags;
  void (*_Atomic real)(void);
  atomic_bool defined;
};

/* Its capacity is at least this, so that a short record can be copied without a look at its length. */
enum { SHORT_RECORD_BYTES = 32 };
struct bytes {
  uint8_t *data;
  size_t length, capacity;
};

enum { MAX_NESTING = 16, FOLD_SLOTS = 2048, STACK_BUCKETS = 1024, FEW = 8 };

struct thread {
  int number;
  long task; /* Its id in the system. */
  struct thread *next;
  struct bytes record; /* The one being built. */
  int depth;
  char *open[MAX_NESTING]; /* The stack address of each call that is under way. */
  int64_t enter_ns;        /* While not 0, `record` holds an ENTER that may yet be folded. */
  int fatal;               /* The error that has reached the stand-in for MPI_ERRORS_ARE_FATAL. */
  sigjmp_buf *guard;       /* Where to go on if the program's memory cannot be read. */
  uint64_t epoch, folded[FOLD_SLOTS];
  int64_t repeats, repeats_ns;
  /* When it last reported such repeats, or 0 if it has recorded a call since. */
  int64_t polling_ns;
  struct stack *stacks[STACK_BUCKETS];
  struct python_line *python_lines;
  void *stack_start;
  size_t stack_bytes, tape_run;
  int64_t tape_used;
  int64_t plain_type, plain_size; /* The predefined type that it has last sent, which needs no looking up. */
};

/* A call that is under way. */
struct frame {
  struct thread *thread;
  struct call *call;
  int depth, result;
  bool fatal, is_again;
  struct stack *stack;
  int64_t op, time_ns;
  MPI_Request *requests, few_requests[FEW]; /* As they were before the call. */
  struct watch *watch;                      /* Of a receive that has no request yet. */
  MPI_Status *statuses, few_statuses[FEW];  /* In place of MPI_STATUS_IGNORE. */
};

/* The sign goes in the lowest bit; then seven bits to a byte, low ones first. It may write past the number's end. */
enum { MAX_NUMBER_BYTES = 10 };
static inline uint8_t *encode(uint8_t *at, int64_t value) {
  uint64_t bits = (uint64_t)value << 1 ^ -(uint64_t)(value < 0);
  if (__builtin_expect(bits < 128, 1)) return *at = (uint8_t)bits, at + 1;
  if (bits >> 14 == 0) return at[0] = (uint8_t)(bits | 128), at[1] = (uint8_t)(bits >> 7), at + 2;
  if (bits >> 56 == 0 && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__) {
    /* Addresses and handles are long, so their bytes are made all at once. */
    int more = (63 - __builtin_clzll(bits)) / 7;
    bits = (bits & 0xfffffff) | (bits & 0xfffffff0000000) << 4;
    bits = (bits & 0x3fff00003fff) | (bits & 0xfffc0000fffc000) << 2;
    bits = (bits & 0x7f007f007f007f) | (bits & 0x3f803f803f803f80) << 1;
    bits |= UINT64_C(0x80808080808080) >> (56 - 8 * more);
    memcpy(at, &bits, sizeof bits);
    return at + more + 1;
  }
  for (; bits >= 128; bits >>= 7) *at++ = (uint8_t)(bits | 128);
  *at++ = (uint8_t)bits;
  return at;
}

/* Costs half of what a mutex does where nobody competes, which is nearly always. It holds its owner's address.
 * False if this thread has it already, as it may in a signal handler. */
typedef _Atomic(const void *) quick_lock;
static inline bool acquire(quick_lock *lock) {
  static __thread char self __attribute__((tls_model("initial-exec")));
  const void *owner = NULL;
  for (int tries = 0; !atomic_compare_exchange_strong(lock, &owner, &self); owner = NULL) {
    if (owner == &self) return false;
    if (++tries > 200) usleep(20);
  }
  return true;
}
static inline void unlock(quick_lock *lock) { atomic_store_explicit(lock, NULL, memory_order_release); }

/* clock.c */
struct timespec start_clock(void);
int64_t now_ns(void);

/* log.c */
extern bool tracing, supervised;
extern int world_rank;
bool log_open(void);
void log_append(enum record_type type, int thread, int64_t time_ns, const void *body, size_t body_bytes);
void log_flush(void);
int64_t log_length(void);
bool log_is_mapped(void);
int open_rank_file(const char *suffix, int flags);
void *allocate(void *old, size_t bytes);

/* records.c */
void put(struct thread *t, int64_t value);
void put_all(struct thread *t, int count, const int64_t *values);
void put_bytes(struct thread *t, const void *data, size_t length);
void put_users_bytes(struct thread *t, const void *data, size_t length);
void put_text(struct thread *t, const char *text);
void put_users_text(struct thread *t, const char *text);
void put_array(struct thread *t, const void *array, size_t item_bytes, int64_t count);
void put_statuses(struct frame *f, const MPI_Status *statuses, int count);
int64_t peek_handle(struct thread *t, const void *handle, size_t bytes);
void commit(struct thread *t, enum record_type type, int64_t time_ns);
bool guarded(struct thread *t, void (*action)(void *), void *argument);
bool copy_safely(struct thread *t, void *to, const void *from, size_t bytes);
uint64_t hash_bytes(uint64_t seed, const void *data, size_t length);
extern atomic_bool has_cancelled;

/* calls.c */
extern atomic_bool initialised, finalised;
/* How much of the log only says that polls go on failing. */
extern _Atomic int64_t repeats_length;
void (*real_function(struct call *call))(void);
bool begin(struct frame *f, struct call *call, int64_t ops, void *caller, void *stack);
void put_numbers(struct frame *f, int count, const int64_t *values);
void enter(struct frame *f);
bool returned(struct frame *f, int result, bool found);
bool delivered(struct frame *f);
int error_class(int code);
void outside_lifetime(struct call *call, void *caller, void *stack);
void start_leave(struct frame *f);
int leave(struct frame *f);
void commit_deferred(struct thread *t);
int64_t take_ops(int64_t count);
MPI_Status *statuses_for(struct frame *f, MPI_Status *given, bool ignored, int count);
void before_init(void);
void after_init(struct frame *f);

/* threads.c */
struct thread *this_thread(void);
struct thread *existing_thread(void);
void note_threads(bool before_init);
void start_watcher(bool counts_threads);

/* stacks.c, python.c */
enum { MAX_FRAMES = 32, MAX_NUMBERS = 12 };
struct stack {
  struct stack *next;
  int id, depth;
  void *caller, *base;
  uintptr_t ip[MAX_FRAMES];
  uintptr_t *slot[MAX_FRAMES]; /* Where each return address lies. NULL in the first if one was not found. */
  struct call *call;           /* The latest that was made from here, and the numbers among its arguments. */
  int64_t numbers[MAX_NUMBERS];
};
struct stack *stack_of(struct thread *t, void *caller, void *base);
int whole_stack_id(struct thread *t, bool interrupted);
struct stack *intern_stack(struct thread *t, const struct stack *stack, bool *is_new);
void free_stacks(struct thread *t);
void put_unused_stack(struct thread *t, void *frame);
bool is_tracer(void *address);
bool is_mpi_library(void *address);
struct stack *python_stack(struct thread *t);

/* objects.c */
enum object_kind { COMM, DATATYPE, REQUEST, WINDOW, OPEN_FILE };
struct shape { int rank, size, peers, sources, destinations; bool inter; };
/* Items of a `dense` type leave no gaps. Those of a `plain` one also lie in the order in which they are sent. */
struct extent { int64_t size, start, stride; bool dense, plain; };
struct object {
  struct object *next;
  enum object_kind kind;
  int64_t handle;
  union { struct shape comm; struct extent type; struct watch *watch; } as;
};
bool find_object(enum object_kind kind, int64_t handle, struct object *found);
bool take_object(enum object_kind kind, int64_t handle, struct object *found);
void keep_object(struct object object);
struct shape shape_of(MPI_Comm comm);
bool is_root(MPI_Comm comm, int root);
void learn_comm(MPI_Comm comm, MPI_Comm like);
void learn_type(MPI_Datatype type, bool predefined);
void put_comm(struct thread *t, MPI_Comm comm);
void put_group(struct thread *t, MPI_Group group);
void put_type(struct thread *t, MPI_Datatype type);
void put_contents(struct thread *t, MPI_Datatype type, const MPI_Datatype *parts);
int translate_rank(MPI_Comm comm, int rank_in_world);
void put_path(struct thread *t, const char *name);
int64_t file_position(MPI_File file);

/* buffers.c */
void put_preview(struct thread *t, const void *buffer, int64_t count, MPI_Datatype type);
void keep_requests(struct frame *f, const MPI_Request *requests, int count);
void new_request(MPI_Request *request, bool persistent);
struct watch *watch_request(struct frame *f, MPI_Request request, const void *buffer, int64_t count, MPI_Datatype type, bool persistent);
void prepare_receive(struct frame *f, int64_t op, const void *buffer, int64_t count, MPI_Datatype type, bool persistent);
struct watch *keep_receive(struct frame *f, MPI_Request request);
void free_watch(struct watch *watch);
void start_requests(struct frame *f, int count);
void complete_requests(struct frame *f, int count, const int *indices);
void release_buffer(struct frame *f);
void forget_request(struct frame *f);
void watch_access(struct frame *f, MPI_Win window, int target, const void *buffer, int64_t count, MPI_Datatype type);
void keep_result(struct frame *f, MPI_Win window, int target);
void watch_until_flush(MPI_Win window, int target, struct watch *watch);
void complete_accesses(struct frame *f, MPI_Win window, int target, bool has_returned);

/* receives.c */
struct receive;
/* `at` is the first byte that has changed between two calls, or -1. */
struct write { bool is_certain; int at, value; };
#define NO_WRITE ((struct write){.at = -1})
extern atomic_int watched_receives;
struct receive *watch_receive(struct thread *t, const void *buffer, size_t bytes);
void look_at_receives(struct thread *t, bool is_between_calls);
struct write end_receive(struct receive *receive);

/* windows.c */
#define ANY_MEMORY NULL, -1
extern atomic_int exposed_windows;
void expose(struct frame *f, MPI_Win window, const void *start, int64_t bytes);
void end_exposure(int64_t window);
bool is_exposed(const void *start, size_t bytes);
void look_at_windows(struct thread *t, bool is_between_calls);

/* failures.c */
void catch_signals(void);
void catch_errors(void);
void catch_window_errors(MPI_Win window);
void end_job(void);
void end_job_for(int error);
int set_comm_handler(struct frame *f, MPI_Comm comm, MPI_Errhandler handler);
int get_comm_handler(struct frame *f, MPI_Comm comm, MPI_Errhandler *handler);
int set_win_handler(struct frame *f, MPI_Win window, MPI_Errhandler handler);
int get_win_handler(struct frame *f, MPI_Win window, MPI_Errhandler *handler);
int set_file_handler(struct frame *f, MPI_File file, MPI_Errhandler handler);
int get_file_handler(struct frame *f, MPI_File file, MPI_Errhandler *handler);

/* forcing.c */
extern bool unbuffered, replaying;
void read_choices(void);
int forced_source(struct frame *f, int64_t op, int source, MPI_Comm comm);
int synchronise(MPI_Comm comm);
int sendrecv_unbuffered(struct frame *f, const void *sendbuf, int sendcount, MPI_Datatype sendtype, int dest, int sendtag, void *recvbuf, int recvcount, MPI_Datatype recvtype, int source, int recvtag, MPI_Comm comm, MPI_Status *status);
int replay_probe(struct frame *f, int source, int tag, MPI_Comm comm, MPI_Status *status);
int replay_iprobe(struct frame *f, int source, int tag, MPI_Comm comm, int *flag, MPI_Status *status);
int replay_improbe(struct frame *f, int source, int tag, MPI_Comm comm, int *flag, MPI_Message *message, MPI_Status *status);
int replay_test(struct frame *f, MPI_Request *request, int *flag, MPI_Status *status);
int replay_get_status(struct frame *f, MPI_Request request, int *flag, MPI_Status *status);
int replay_testall(struct frame *f, int count, MPI_Request *requests, int *flag, MPI_Status *statuses);
int replay_waitany(struct frame *f, int count, MPI_Request *requests, int *index, MPI_Status *status);
int replay_testany(struct frame *f, int count, MPI_Request *requests, int *index, int *flag, MPI_Status *status);
int replay_some(struct frame *f, int count, MPI_Request *requests, int *done, int *indices, MPI_Status *statuses);

/* journal.c */
void save_before_change(const char *name);

/* debugger.c */
void open_checkpoints(void);
void before_call(const char *name);
void count_call(void);
void checkpoint(void);
void note_fortran_handle(const char *kind, int64_t handle, int64_t fortran);
extern bool debugged;

/* Generated */
void put_constants(struct thread *t);
void learn_predefined_types(void);
void note_fortran_constants(void);

#pragma GCC visibility pop
#endif
