/* What the tracer and the starter both know of a job's folder. */
#ifndef RANKSCOPE_FILES_H
#define RANKSCOPE_FILES_H

#include <fcntl.h>
#include <limits.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* A process must know its rank before MPI_Init. Slurm's comes last, since mpiexec may run inside its job. */
static inline int rank_from_launcher(void) {
  const char *names[] = {"OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PALS_RANKID", "SLURM_PROCID"};
  for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
    if (getenv(names[i])) return atoi(getenv(names[i]));
  }
  return 0;
}

static inline int open_in(const char *folder, int rank, const char *suffix, int flags) {
  char path[PATH_MAX + 64];
  snprintf(path, sizeof path, "%s/rank-%d.%s", folder, rank, suffix);
  return open(path, flags | O_CLOEXEC, 0666);
}

enum reader_position { CALLS_READ, OUTPUT_READ };

/* How far the supervisor has read one of the rank's files. The disk space of that part, from `start` on, is released. */
static inline int64_t release_read_part(const char *folder, int rank, enum reader_position which, int fd, off_t start) {
  double position = 0;
  int positions = open_in(folder, rank, "read", O_RDONLY);
  if (positions < 0) return 0;
  if (pread(positions, &position, sizeof position, which * sizeof position) != sizeof position) position = 0;
  close(positions);
  /* Where the file system cannot do this, the file just grows. */
  if (position > 0) (void)!fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, start, (off_t)position);
  return (int64_t)position;
}

#endif
