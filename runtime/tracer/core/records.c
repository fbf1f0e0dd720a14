/* Builds records, and reads the program's memory without trusting its pointers. */
#include "tracer.h"

#include <string.h>

enum { MAX_TEXT_BYTES = 4096 };
/* Enough for the stack of a crash, whose handler may not allocate. */
enum { SPARE_BYTES = 1 << 14 };

atomic_bool has_cancelled;

static uint8_t *room(struct thread *t, size_t bytes) {
  struct bytes *record = &t->record;
  if (__builtin_expect(record->length + bytes > record->capacity, 0)) {
    record->capacity = 2 * (record->length + bytes) + SPARE_BYTES;
    record->data = allocate(record->data, record->capacity);
  }
  return record->data + record->length;
}

/* Unrolled in its caller, it keeps the values in registers. */
void put_all(struct thread *t, int count, const int64_t *values) {
  uint8_t *at = room(t, (size_t)count * MAX_NUMBER_BYTES);
#pragma GCC unroll 6
  for (int i = 0; i < count; i++) at = encode(at, values[i]);
  t->record.length = (size_t)(at - t->record.data);
}

void put(struct thread *t, int64_t value) {
  uint8_t *end = encode(room(t, MAX_NUMBER_BYTES), value);
  t->record.length = (size_t)(end - t->record.data);
}

void put_bytes(struct thread *t, const void *data, size_t length) {
  put(t, (int64_t)length);
  if (length > 0) memcpy(room(t, length), data, length);
  t->record.length += length;
}

NOT_INLINED void put_text(struct thread *t, const char *text) { put_bytes(t, text, text ? strlen(text) : 0); }

void commit(struct thread *t, enum record_type type, int64_t time_ns) {
  log_append(type, t->number, time_ns, t->record.data, t->record.length);
  t->record.length = 0;
}

/* False if the action touched memory that is not there, such as a GPU's. The signal handler jumps back here. */
bool guarded(struct thread *t, void (*action)(void *), void *argument) {
  sigjmp_buf back;
  if (sigsetjmp(back, 0)) {
    t->guard = NULL;
    return false;
  }
  t->guard = &back;
  atomic_signal_fence(memory_order_seq_cst);
  action(argument);
  atomic_signal_fence(memory_order_seq_cst);
  t->guard = NULL;
  return true;
}

struct copy { void *to; const void *from; size_t bytes; };

static void run_copy(void *argument) {
  struct copy *copy = argument;
  memcpy(copy->to, copy->from, copy->bytes);
}

bool copy_safely(struct thread *t, void *to, const void *from, size_t bytes) {
  /* Constants such as MPI_IN_PLACE and MPI_UNWEIGHTED are small numbers. A debugger would stop at their faults. */
  if ((uintptr_t)from + 4096 < 8192) return false;
  return guarded(t, run_copy, &(struct copy){to, from, bytes});
}

/* No bytes if they cannot be read. */
void put_users_bytes(struct thread *t, const void *data, size_t length) {
  size_t start = t->record.length;
  put(t, (int64_t)length);
  if (copy_safely(t, room(t, length), data, length)) t->record.length += length;
  else t->record.length = start, put(t, 0);
}

int64_t peek_handle(struct thread *t, const void *handle, size_t bytes) {
  union { int32_t narrow; int64_t wide; } value = {0};
  if (!copy_safely(t, &value, handle, bytes)) return 0;
  return bytes == 4 ? value.narrow : value.wide;
}

void put_users_text(struct thread *t, const char *text) {
  char copy[MAX_TEXT_BYTES];
  size_t length = 0;
  while (text && length < sizeof copy && copy_safely(t, copy + length, text + length, 1) && copy[length]) length++;
  put_bytes(t, copy, length);
}

/* Its length, or -1 if it cannot be read, and then its integers or handles. */
void put_array(struct thread *t, const void *array, size_t item_bytes, int64_t count) {
  enum { STEP = 64 };
  size_t start = t->record.length;
  put(t, count > 0 ? count : 0);
  for (int64_t done = 0; done < count; done += STEP) {
    union { int32_t narrow[STEP]; int64_t wide[STEP]; } items;
    int some = count - done < STEP ? (int)(count - done) : STEP;
    if (!array || !copy_safely(t, &items, (const char *)array + (size_t)done * item_bytes, (size_t)some * item_bytes)) {
      t->record.length = start;
      put(t, -1);
      return;
    }
    for (int i = 0; i < some; i++) put(t, item_bytes == 4 ? items.narrow[i] : items.wide[i]);
  }
}

/* A list with four numbers for each: source, tag, class of error, and whether it was cancelled. */
void put_statuses(struct frame *f, const MPI_Status *statuses, int count) {
  struct thread *t = f->thread;
  bool has_errors = f->result != MPI_SUCCESS && error_class(f->result) == MPI_ERR_IN_STATUS;
  if (!statuses || count < 0) count = 0;
  put(t, 4 * (int64_t)count);
  for (int i = 0; i < count; i++) {
    int cancelled = 0, error = has_errors ? error_class(statuses[i].MPI_ERROR) : MPI_SUCCESS;
    if (has_cancelled) PMPI_Test_cancelled(&statuses[i], &cancelled);
    put_all(t, 4, (int64_t[]){statuses[i].MPI_SOURCE, statuses[i].MPI_TAG, error, cancelled});
  }
}

static uint64_t mix(uint64_t sum, uint64_t word) {
  sum = (sum ^ word) * UINT64_C(0x9e3779b97f4a7c15);
  return sum << 31 | sum >> 33;
}

uint64_t hash_bytes(uint64_t seed, const void *data, size_t length) {
  const uint8_t *at = data;
  uint64_t sums[4] = {seed, 1, 2, length}, words[4];
  for (; length >= sizeof words; length -= sizeof words, at += sizeof words) {
    memcpy(words, at, sizeof words);
    for (int i = 0; i < 4; i++) sums[i] = mix(sums[i], words[i]);
  }
  memset(words, 0, sizeof words);
  if (length > 0) memcpy(words, at, length);
  uint64_t sum = 0;
  for (int i = 0; i < 4; i++) sum = mix(sum, mix(sums[i], words[i]));
  return sum;
}
