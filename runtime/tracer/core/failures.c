/* The ways in which a rank ends: a fatal MPI error, a signal, or exit. */
#include "tracer.h"

#include <dlfcn.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static const int SIGNALS[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT};
static struct sigaction earlier[NSIG];

enum { NO_ADDRESS = -1, STACK_FULL = -2, RED_ZONE_BYTES = 256, RECORDING_SECONDS = 5 };
static uintptr_t stack_top;

/* A process that the rank starts before its first MPI call has the tracer too, and must leave no file. */
static struct thread *thread_of_rank(void) {
  const char *process = getenv("RANKSCOPE_PROCESS");
  return existing_thread() || initialised || (process && atoi(process) == getpid()) ? this_thread() : NULL;
}

/* All of the main thread's stack above its pointer is mapped, unless it has outgrown its limit. */
static bool is_stack_full(uintptr_t address, const ucontext_t *context) {
#if defined __x86_64__
  uintptr_t pointer = (uintptr_t)context->uc_mcontext.gregs[REG_RSP];
#elif defined __aarch64__
  uintptr_t pointer = context->uc_mcontext.sp;
#else
  uintptr_t pointer = UINTPTR_MAX - !context;
#endif
  bool is_main_stack = getpid() == syscall(SYS_gettid) && (uint64_t)(stack_top - pointer) >> 36 == 0;
  return is_main_stack && address + RED_ZONE_BYTES >= pointer && address < stack_top;
}

/* A thread that has crashed may hold a lock that recording needs. The signal then comes again, and ends the wait. */
static int repeat_later(int number) {
  int timer = -1;
  syscall(SYS_timer_create, CLOCK_MONOTONIC, &(struct sigevent){.sigev_notify = SIGEV_SIGNAL, .sigev_signo = number}, &timer);
  syscall(SYS_timer_settime, timer, 0, &(struct itimerspec){.it_value = {.tv_sec = RECORDING_SECONDS}}, NULL);
  return timer;
}

static void on_signal(int number, siginfo_t *info, void *context) {
  struct thread *t = existing_thread();
  if (t && t->guard && (number == SIGSEGV || number == SIGBUS)) siglongjmp(*t->guard, 1);
  static __thread bool busy __attribute__((tls_model("initial-exec")));
  if (!busy && info->si_code != SI_TIMER) {
    busy = true;
    int timer = repeat_later(number);
    if ((t = thread_of_rank())) {
      commit_deferred(t);
      int stack = whole_stack_id(t, true);
      int64_t address = info->si_code > 0 ? NUMBER(info->si_addr) : NO_ADDRESS;
      if (number == SIGSEGV && is_stack_full((uintptr_t)address, context)) address = STACK_FULL;
      put_all(t, 3, (int64_t[]){number, address, stack});
      commit(t, SIGNAL, now_ns());
      log_flush();
    }
    syscall(SYS_timer_delete, timer);
    busy = false;
  }
  /* The program's own handler may deal with it. The library's only prints a stack that says less than ours. */
  struct sigaction *next = &earlier[number];
  bool handled = next->sa_handler != SIG_DFL && next->sa_handler != SIG_IGN;
  if (handled && info->si_code != SI_TIMER && !(supervised && is_mpi_library((void *)(uintptr_t)next->sa_handler))) {
    if (next->sa_flags & SA_SIGINFO) next->sa_sigaction(number, info, context);
    else next->sa_handler(number);
    return;
  }
  signal(number, SIG_DFL);
  raise(number);
}

/* Called again after MPI_Init, since the library installs handlers of its own. */
void catch_signals(void) {
  static char spare_stack[1 << 17];
  stack_t stack;
  if (sigaltstack(NULL, &stack) == 0 && stack.ss_flags & SS_DISABLE) {
    static atomic_flag taken = ATOMIC_FLAG_INIT;
    if (!atomic_flag_test_and_set(&taken)) sigaltstack(&(stack_t){.ss_sp = spare_stack, .ss_size = sizeof spare_stack}, NULL);
  }
  for (size_t i = 0; i < sizeof SIGNALS / sizeof *SIGNALS; i++) {
    struct sigaction ours = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER}, old;
    if (sigaction(SIGNALS[i], NULL, &old) != 0 || old.sa_sigaction == on_signal || old.sa_handler == SIG_IGN) continue;
    earlier[SIGNALS[i]] = old;
    sigaction(SIGNALS[i], &ours, NULL);
  }
}

/* gfortran's `main` calls this first, and it installs the runtime's handlers over ours. */
EXPORTED void _gfortran_set_options(int count, int *options) {
  void (*real)(int, int *);
  void *symbol = dlsym(RTLD_NEXT, "_gfortran_set_options");
  memcpy(&real, &symbol, sizeof real);
  if (real) real(count, options);
  if (supervised) catch_signals();
}

static void on_process_exit(int code, void *unused) {
  (void)unused;
  struct thread *t = code != 0 || existing_thread() || initialised ? thread_of_rank() : NULL;
  if (!t) return;
  commit_deferred(t);
  int stack = code == 0 ? -1 : whole_stack_id(t, false);
  put_all(t, 2, (int64_t[]){code & 255, stack});
  commit(t, EXIT, now_ns());
  log_flush();
}

/* Registered first, it runs last: after destructors, which may make MPI calls. */
__attribute__((constructor)) static void catch_exit(void) {
  stack_top = (uintptr_t)__builtin_frame_address(0);
  on_exit(on_process_exit, NULL);
}

static void print_error(int code) {
  char message[MPI_MAX_ERROR_STRING + 1] = "";
  int length;
  PMPI_Error_string(code, message, &length);
  fprintf(stderr, "Fatal MPI error on rank %d: %s\n", world_rank, message);
}

/* For MPI_Abort and a fatal error. A supervisor ends the job itself, once it has seen what the other ranks do. */
void end_job(void) {
  fflush(stdout);
  log_flush();
  while (supervised) pause();
}

NOT_INLINED void end_job_for(int error) {
  end_job();
  print_error(error);
  PMPI_Abort(MPI_COMM_WORLD, error_class(error));
}

/* Stands in for MPI_ERRORS_ARE_FATAL. The call returns to its wrapper, which records the error and ends the job. */
static void on_error(int code) {
  struct thread *t = this_thread();
  if (t) t->fatal = code;
  if (t && t->depth > 0) return;
  /* The library has raised it outside any wrapper, as its Fortran binding may. */
  print_error(code);
  exit(1);
}

/* The program never sees the stand-in. Asking with the real handler in place keeps its reference count right. */
#define STAND_IN(kind, Kind)                                                               \
  static MPI_Errhandler kind##_handler;                                                    \
  static void on_##kind##_error(MPI_##Kind *object, int *code, ...) {                      \
    (void)object;                                                                          \
    on_error(*code);                                                                       \
  }                                                                                        \
  int set_##kind##_handler(struct frame *f, MPI_##Kind object, MPI_Errhandler handler) {   \
    (void)f;                                                                               \
    bool fatal = initialised && handler == MPI_ERRORS_ARE_FATAL;                           \
    return PMPI_##Kind##_set_errhandler(object, fatal ? kind##_handler : handler);         \
  }                                                                                        \
  int get_##kind##_handler(struct frame *f, MPI_##Kind object, MPI_Errhandler *handler) {  \
    (void)f;                                                                               \
    int result = PMPI_##Kind##_get_errhandler(object, handler);                            \
    if (result != MPI_SUCCESS || !initialised || *handler != kind##_handler) return result; \
    PMPI_Errhandler_free(handler);                                                         \
    PMPI_##Kind##_set_errhandler(object, MPI_ERRORS_ARE_FATAL);                            \
    PMPI_##Kind##_get_errhandler(object, handler);                                         \
    return PMPI_##Kind##_set_errhandler(object, kind##_handler);                           \
  }
STAND_IN(comm, Comm)
STAND_IN(win, Win)
STAND_IN(file, File)

/* New communicators inherit the handler. */
void catch_errors(void) {
  PMPI_Comm_create_errhandler(on_comm_error, &comm_handler);
  PMPI_Win_create_errhandler(on_win_error, &win_handler);
  PMPI_File_create_errhandler(on_file_error, &file_handler);
  PMPI_Comm_set_errhandler(MPI_COMM_WORLD, comm_handler);
  PMPI_Comm_set_errhandler(MPI_COMM_SELF, comm_handler);
}

void catch_window_errors(MPI_Win window) { set_win_handler(NULL, window, MPI_ERRORS_ARE_FATAL); }
