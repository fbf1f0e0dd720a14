/* Gives each call stack a number. Unwinding takes microseconds, so a known stack is recognised instead: it has the
 * same return addresses in the same places. */
#include "tracer.h"

#include <limits.h>
#include <link.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <unwind.h>

/* Recursion can make stacks without end. The one that was used longest ago then gives up its number. */
enum { MAX_PER_BUCKET = 512, MAX_FRAME_WORDS = 1 << 16 };
/* A stack without a limit seems to reach down to the heap, which may grow. */
enum { MAX_STACK_BYTES = 1 << 26 };

extern const char __ehdr_start[] __attribute__((visibility("hidden"))), etext[] __attribute__((visibility("hidden")));

static atomic_int stack_count;

bool is_tracer(void *address) { return (uintptr_t)address - (uintptr_t)__ehdr_start < (uintptr_t)etext - (uintptr_t)__ehdr_start; }

struct module { uintptr_t address, base; const char *name; };

static int match_module(struct dl_phdr_info *info, size_t size, void *argument) {
  struct module *module = argument;
  (void)size;
  for (int i = 0; i < info->dlpi_phnum; i++) {
    const ElfW(Phdr) *segment = &info->dlpi_phdr[i];
    if (segment->p_type != PT_LOAD || module->address - info->dlpi_addr - segment->p_vaddr >= segment->p_memsz) continue;
    module->base = info->dlpi_addr;
    module->name = *info->dlpi_name ? info->dlpi_name : "/proc/self/exe";
    return 1;
  }
  return 0;
}

static struct module module_at(uintptr_t address) {
  struct module module = {address, 0, ""};
  dl_iterate_phdr(match_module, &module);
  return module;
}

/* The Fortran and C++ bindings do not count: they call on the program's behalf. */
NOT_INLINED bool is_mpi_library(void *address) {
  static _Atomic uintptr_t known[256];
  _Atomic uintptr_t *cached = &known[(uintptr_t)address % 251];
  if (*cached == (uintptr_t)address) return true;
  const char *path = module_at((uintptr_t)address).name, *name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
  const char *bindings[] = {"fort", "mpifh", "usempi", "cxx"};
  const char *prefixes[] = {"libmpi", "libpmpi", "libmca", "mca_", "libopen-", "libompi", "libucs", "libpsm", "libinfinipath"};
  for (size_t i = 0; i < sizeof bindings / sizeof *bindings; i++) {
    if (strstr(name, bindings[i])) return false;
  }
  for (size_t i = 0; i < sizeof prefixes / sizeof *prefixes; i++) {
    if (strncmp(name, prefixes[i], strlen(prefixes[i])) == 0) return (*cached = (uintptr_t)address);
  }
  return false;
}

static struct stack **bucket_of(struct thread *t, void *caller, void *base) {
  return &t->stacks[(((uintptr_t)caller ^ (uintptr_t)base << 7) * UINT64_C(0x9e3779b97f4a7c15) >> 40) % STACK_BUCKETS];
}

static struct stack *move_to_front(struct stack **bucket, struct stack **link) {
  struct stack *stack = *link;
  *link = stack->next;
  stack->next = *bucket;
  return *bucket = stack;
}

struct stack *intern_stack(struct thread *t, const struct stack *stack, bool *is_new) {
  struct stack **bucket = bucket_of(t, stack->caller, stack->base), **link = bucket;
  for (int count = 1; *link; link = &(*link)->next, count++) {
    *is_new = (*link)->depth != stack->depth || (*link)->base != stack->base ||
              memcmp((*link)->ip, stack->ip, (size_t)stack->depth * sizeof *stack->ip) != 0;
    if (!*is_new || count == MAX_PER_BUCKET) break;
  }
  if (!*link) {
    *is_new = true;
    *link = allocate(NULL, sizeof *stack);
    (*link)->id = stack_count++;
  }
  struct stack *kept = move_to_front(bucket, link), before = *kept;
  *kept = *stack;
  kept->next = before.next, kept->id = before.id;
  return kept;
}

void free_stacks(struct thread *t) {
  free(t->python_lines);
  for (int i = 0; i < STACK_BUCKETS; i++) {
    for (struct stack *stack = t->stacks[i], *next; stack; stack = next) next = stack->next, free(stack);
  }
}

struct walk { struct stack stack; bool skips_to_signal, lost; uintptr_t *inner; };

__attribute__((no_sanitize_address)) static _Unwind_Reason_Code visit(struct _Unwind_Context *context, void *argument) {
  struct walk *walk = argument;
  struct stack *stack = &walk->stack;
  int interrupted = 0;
  uintptr_t ip = _Unwind_GetIPInfo(context, &interrupted);
  uintptr_t *inner = walk->inner, *slot = walk->inner = (uintptr_t *)_Unwind_GetCFA(context);
  if (interrupted) walk->skips_to_signal = false;
  if (!ip || walk->skips_to_signal || (stack->depth == 0 && is_tracer((void *)ip))) return _URC_NO_REASON;
  /* The callee's frame holds the return address: at its top on x86-64, elsewhere on other processors. */
  bool found = false;
  if (inner && slot > inner && slot - inner < MAX_FRAME_WORDS) {
    while (!found && slot > inner) found = *--slot == ip;
  }
  walk->lost |= !found;
  stack->slot[stack->depth] = slot;
  stack->ip[stack->depth++] = ip + (interrupted != 0);
  return stack->depth == MAX_FRAMES ? _URC_END_OF_STACK : _URC_NO_REASON;
}

static void record_stack(struct thread *t, const struct stack *stack) {
  put_all(t, 2, (int64_t[]){stack->id, stack->depth});
  for (int i = 0; i < stack->depth; i++) {
    struct module module = module_at(stack->ip[i]);
    char path[PATH_MAX];
    put_text(t, realpath(module.name, path) ? path : module.name);
    put_text(t, NULL);
    /* One byte back lies within the call instruction, and so on its line. */
    put(t, (int64_t)(stack->ip[i] - module.base - 1));
  }
  commit(t, STACK, now_ns());
}

static NOT_INLINED struct stack *unwind(struct thread *t, void *caller, void *base) {
  struct walk walk = {.stack = {.caller = caller, .base = base}};
  _Unwind_Backtrace(visit, &walk);
  if (walk.lost) walk.stack.slot[0] = NULL;
  bool is_new;
  struct stack *stack = intern_stack(t, &walk.stack, &is_new);
  if (is_new) record_stack(t, stack);
  return stack;
}

__attribute__((no_sanitize_address)) struct stack *stack_of(struct thread *t, void *caller, void *base) {
  struct stack *python = python_stack(t);
  if (python) return python;
  struct stack **bucket = bucket_of(t, caller, base);
  for (struct stack **link = bucket; *link; link = &(*link)->next) {
    struct stack *stack = *link;
    if (stack->caller != caller || stack->base != base || !stack->slot[0]) continue;
    int same = 0;
    while (same < stack->depth && *stack->slot[same] == stack->ip[same]) same++;
    if (same == stack->depth) return move_to_front(bucket, link);
  }
  return unwind(t, caller, base);
}

/* A list with the start and the end of the thread's stack below this frame, where functions that have returned had
 * their variables. It is empty on a stack that the program has made. */
void put_unused_stack(struct thread *t, void *frame) {
  pthread_attr_t attributes;
  if (!t->stack_start && pthread_getattr_np(pthread_self(), &attributes) == 0) {
    pthread_attr_getstack(&attributes, &t->stack_start, &t->stack_bytes);
    pthread_attr_destroy(&attributes);
  }
  uintptr_t room = (uintptr_t)frame - (uintptr_t)t->stack_start;
  if (room >= t->stack_bytes) put(t, 0);
  else put_all(t, 3, (int64_t[]){2, NUMBER(frame) - (int64_t)(room < MAX_STACK_BYTES ? room : MAX_STACK_BYTES), NUMBER(frame)});
}

/* For the end of the process. After a signal, the stack starts where that struck, which may be inside `malloc`. */
int whole_stack_id(struct thread *t, bool interrupted) {
  struct walk walk = {.stack = {.id = stack_count++}, .skips_to_signal = interrupted};
  _Unwind_Backtrace(visit, &walk);
  record_stack(t, &walk.stack);
  return walk.stack.id;
}
