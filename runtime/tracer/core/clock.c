/* The rank's clock. Asking the system for the time costs a quarter of a record. Where the system itself goes by the
 * processor's counter, a thread that makes call after call asks it only now and then, and counts in between. */
#include "tracer.h"

#include <fcntl.h>
#include <string.h>
#include <time.h>

/* A reading is counted on from for this long, at a rate that was measured over at least that long. */
enum { COUNTED_NS = 50000, MEASURED_NS = 10000000 };
/* A thread that took this long to read both clocks was interrupted between them. */
enum { MAX_READING_TICKS = 400 };

struct reading { uint64_t ticks; int64_t ns; };

static int64_t origin_ns;
static bool has_counter;
static __thread struct {
  struct reading latest, measured;
  uint64_t counted_ticks, rate; /* In nanoseconds for 2^32 ticks. */
} counter __attribute__((tls_model("initial-exec")));

static inline uint64_t read_ticks(void) {
#ifdef __x86_64__
  return __builtin_ia32_rdtsc();
#else
  return 0;
#endif
}

static int64_t system_ns(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * INT64_C(1000000000) + time.tv_nsec - origin_ns;
}

static NOT_INLINED int64_t read_both(uint64_t before) {
  struct reading now = {.ns = system_ns()};
  now.ticks = read_ticks();
  if (!has_counter || now.ticks - before > MAX_READING_TICKS) return now.ns;
  now.ticks -= (now.ticks - before) / 2;
  counter.latest = now;
  struct reading since = counter.measured;
  if (since.ns && now.ns - since.ns < MEASURED_NS) return now.ns;
  counter.measured = now;
  counter.counted_ticks = 0;
  if (!since.ns || now.ticks <= since.ticks) return now.ns;
  double ns_per_tick = (double)(now.ns - since.ns) / (double)(now.ticks - since.ticks);
  counter.rate = (uint64_t)(ns_per_tick * 0x1p32);
  counter.counted_ticks = (uint64_t)(COUNTED_NS / ns_per_tick);
  return now.ns;
}

int64_t now_ns(void) {
  uint64_t ticks = read_ticks(), passed = ticks - counter.latest.ticks;
  return passed < counter.counted_ticks ? counter.latest.ns + (int64_t)(passed * counter.rate >> 32) : read_both(ticks);
}

/* Returns the time of day at which the clock showed 0. */
struct timespec start_clock(void) {
  char source[8] = "";
  int file = open("/sys/devices/system/clocksource/clocksource0/current_clocksource", O_RDONLY | O_CLOEXEC);
  has_counter = file >= 0 && read(file, source, sizeof source - 1) > 0 && strcmp(source, "tsc\n") == 0 && read_ticks();
  if (file >= 0) close(file);
  struct timespec day;
  /* The first reading is slow. */
  system_ns();
  clock_gettime(CLOCK_REALTIME, &day);
  origin_ns = system_ns() - 1;
  return day;
}
