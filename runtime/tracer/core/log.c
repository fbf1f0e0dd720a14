/* The rank's file: a header, a ring with the newest bytes, and the log that the ring is emptied into.
 * On a local disk the header and the ring are mapped, so that a record survives any death of the process and is
 * seen at once. Other hosts would not see mapped pages, so on a shared disk a thread empties the ring instead. */
#include "tracer.h"

#include "files.h"
#include <errno.h>
#include <pthread.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/vfs.h>

enum { HEADER_BYTES = 4096, RING_BYTES = 1 << 18, LOG_START = HEADER_BYTES + RING_BYTES, VERSION = 2 };
enum { HEAD_BYTES = 5 + 2 * MAX_NUMBER_BYTES };
/* A rank that gets this far ahead of the supervisor waits for it. */
enum { MAX_UNREAD_BYTES = 1 << 27, RELEASE_EVERY_BYTES = 1 << 23 };

struct header {
  char magic[8];
  double version, rank, origin_s, origin_ns;
  _Atomic double written, error_number;
};

bool tracing, supervised;
int world_rank;
static char folder[PATH_MAX];
static int fd = -1;
static bool mapped;
static struct header *header;
static uint8_t *ring;
static int64_t written, flushed, released, latest_ns;
static quick_lock lock;

NOT_INLINED void *allocate(void *old, size_t bytes) {
  void *memory = old ? realloc(old, bytes) : calloc(1, bytes + !bytes);
  if (memory) return memory;
  fputs("rankscope: the tracer is out of memory\n", stderr);
  abort();
}

int open_rank_file(const char *suffix, int flags) { return open_in(folder, world_rank, suffix, flags); }

static bool is_local(void) {
  /* ext4, XFS, Btrfs, tmpfs, overlay, ZFS, F2FS */
  const uint32_t local[] = {0xef53, 0x58465342, 0x9123683e, 0x01021994, 0x794c7630, 0x2fc12fc1, 0xf2f52010};
  struct statfs system;
  if (fstatfs(fd, &system) != 0) return false;
  for (size_t i = 0; i < sizeof local / sizeof *local; i++) {
    if ((uint32_t)system.f_type == local[i]) return true;
  }
  return false;
}

static bool write_at(const void *data, size_t bytes, off_t offset) {
  for (size_t done = 0; done < bytes;) {
    ssize_t more = pwrite(fd, (const char *)data + done, bytes - done, offset + (off_t)done);
    if (more < 0 && errno != EINTR) return false;
    if (more > 0) done += (size_t)more;
  }
  return true;
}

/* The program goes on untraced. */
static bool give_up(void) {
  int cause = errno;
  fprintf(stderr, "rankscope: rank %d cannot write its trace in %s: %s\n", world_rank, folder, strerror(cause));
  tracing = false;
  if (header) header->error_number = cause;
  if (header && !mapped) write_at(&header->error_number, sizeof(double), offsetof(struct header, error_number));
  return false;
}

static void stop_in_child(void) { tracing = false; }

bool log_open(void) {
  const char *given = getenv("RANKSCOPE_TRACE_DIR");
  snprintf(folder, sizeof folder, "%s", given && *given ? given : "rankscope.traces");
  world_rank = rank_from_launcher();
  mkdir(folder, 0777);
  fd = open_rank_file("calls", O_RDWR | O_CREAT);
  if (fd < 0) return give_up();
  /* The holder is the rank itself, and this process one that it has started. */
  if (flock(fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) return tracing = false;

  /* Written out in full, since a mapped page that finds the disk full kills the process. */
  void *memory = allocate(NULL, LOG_START);
  if (ftruncate(fd, 0) != 0 || !write_at(memory, LOG_START, 0)) {
    free(memory);
    return give_up();
  }
  void *map = is_local() ? mmap(NULL, LOG_START, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0) : MAP_FAILED;
  mapped = map != MAP_FAILED;
  if (mapped) free(memory);
  header = mapped ? map : memory;
  ring = (uint8_t *)header + HEADER_BYTES;

  struct timespec time = start_clock();
  *header = (struct header){"", VERSION, world_rank, (double)time.tv_sec, (double)time.tv_nsec, 0, 0};
  atomic_thread_fence(memory_order_release);
  memcpy(header->magic, "MPICALLS", sizeof header->magic);
  pthread_atfork(NULL, NULL, stop_in_child);
  return mapped || write_at(header, sizeof *header, 0) || give_up();
}

bool log_is_mapped(void) { return mapped; }

static void empty_ring(void) {
  int saved = errno;
  if (tracing && !write_at(ring + flushed % RING_BYTES, (size_t)(written - flushed), LOG_START + flushed)) give_up();
  flushed = written;
  if (supervised && written - released >= RELEASE_EVERY_BYTES) {
    released = written;
    while (written - release_read_part(folder, world_rank, CALLS_READ, fd, LOG_START) > MAX_UNREAD_BYTES) usleep(10000);
  }
  errno = saved;
}

static NOT_INLINED void append(const uint8_t *data, size_t bytes) {
  while (bytes > 0 && tracing) {
    size_t at = (size_t)(written % RING_BYTES), part = bytes < RING_BYTES - at ? bytes : RING_BYTES - at;
    memcpy(ring + at, data, part);
    written += (int64_t)part, data += part, bytes -= part;
    if (at + part == RING_BYTES) empty_ring();
  }
}

void log_append(enum record_type type, int thread, int64_t time_ns, const void *body, size_t body_bytes) {
  if (!tracing || !acquire(&lock)) return;
  /* Most records are short and far from the ring's end, and are put there in one step. */
  uint8_t spare[HEAD_BYTES];
  size_t at = (size_t)written % RING_BYTES;
  bool fits = at + HEAD_BYTES + SHORT_RECORD_BYTES + body_bytes < RING_BYTES;
  uint8_t *head = fits ? ring + at : spare;
  size_t head_bytes = (size_t)(encode(encode(head + 5, thread), time_ns - latest_ns) - head);
  uint32_t length = (uint32_t)(head_bytes + body_bytes);
  memcpy(head, &length, sizeof length);
  head[4] = (uint8_t)type;
  latest_ns = time_ns;
  if (fits) {
    if (body_bytes > SHORT_RECORD_BYTES) memmove(head + head_bytes, body, body_bytes);
    else if (body) memcpy(head + head_bytes, body, SHORT_RECORD_BYTES);
    written += length;
  } else {
    append(head, head_bytes);
    append(body, body_bytes);
  }
  if (tracing) atomic_store_explicit(&header->written, (double)written, memory_order_release);
  unlock(&lock);
}

/* Makes all records visible to a reader. */
NOT_INLINED void log_flush(void) {
  if (mapped || !tracing || !acquire(&lock)) return;
  bool dirty = written > flushed;
  empty_ring();
  unlock(&lock);
  if (dirty) fdatasync(fd);
}

int64_t log_length(void) { return (int64_t)header->written; }
