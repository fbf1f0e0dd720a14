/* `check` runs a program many times, and each run must find its files as the first did. Before MPI-IO changes a file,
 * this saves it where the supervisor will look: runtime/mpi/files/journal.ts describes the folder. */
#include "tracer.h"

#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

/* The same before and after the file is created. */
static bool resolve_path(const char *name, char *path) {
  char folder[PATH_MAX], base[PATH_MAX], real[PATH_MAX];
  if (realpath(name, path)) return true;
  snprintf(folder, sizeof folder, "%s", name);
  snprintf(base, sizeof base, "%s", name);
  return realpath(dirname(folder), real) && snprintf(path, PATH_MAX, "%s/%s", real, basename(base)) < PATH_MAX;
}

static bool copy_into(int folder, const char *path) {
  int from = open(path, O_RDONLY | O_CLOEXEC), to = openat(folder, "before", O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
  ssize_t copied = from >= 0 && to >= 0 ? 1 : -1;
  while (copied > 0) copied = sendfile(to, from, NULL, 1 << 30);
  if (from >= 0) close(from);
  return to >= 0 && close(to) == 0 && copied == 0;
}

void save_before_change(const char *name) {
  const char *journal = getenv("RANKSCOPE_FILE_JOURNAL"), *colon = name ? strchr(name, ':') : NULL;
  if (!journal || !name) return;
  /* A driver may come first, such as "ufs:". */
  if (colon && access(name, F_OK) != 0 && colon - name == (ptrdiff_t)strspn(name, "abcdefghijklmnopqrstuvwxyz2")) name = colon + 1;
  char path[PATH_MAX], entry[PATH_MAX + 32], draft[PATH_MAX + 64];
  if (!resolve_path(name, path)) return;
  struct stat status;
  bool exists = stat(path, &status) == 0;
  snprintf(entry, sizeof entry, "%s/%016llx", journal, (unsigned long long)hash_bytes(0, path, strlen(path)));
  if (access(entry, F_OK) == 0 || (exists && !S_ISREG(status.st_mode))) return;

  /* Ranks may get here together. The first to rename its copy has made it before any of them could write. */
  snprintf(draft, sizeof draft, "%s.XXXXXX", entry);
  mkdir(journal, 0700);
  int folder = mkdtemp(draft) ? open(draft, O_RDONLY | O_CLOEXEC) : -1;
  if (folder < 0) return;
  int named = openat(folder, "path", O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
  bool whole = named >= 0 && write(named, path, strlen(path)) == (ssize_t)strlen(path) && (!exists || copy_into(folder, path));
  if (named >= 0) close(named);
  close(folder);
  /* An entry without its copy would have the file deleted. */
  if (whole) rename(draft, entry);
}
