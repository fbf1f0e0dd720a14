/* What the launcher starts for each rank: `starter FOLDER`. The file `job` there says what to run.
 * It runs that with the tracer preloaded, feeds its input, and records its output and its end. It outlives
 * the command, since the launcher would otherwise kill the other ranks before they show their part in a fault. */
#define _GNU_SOURCE
#include "files.h"
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>

enum entry_type { STARTED, STDOUT, STDERR, INPUT, EXITED, KILLED };
enum { PIECE_BYTES = 1 << 16, MAX_UNREAD_BYTES = 1 << 22, TICK_MS = 10, RUNNING_TICK_MS = 100, REMOTE_TICK_MS = 250 };

static const char *folder;
static int rank, output;
static int64_t written, consumed;
static struct { uint32_t type, length; double seconds, nanoseconds; char data[PIECE_BYTES]; } entry;

static void fail(const char *what) {
  fprintf(stderr, "rankscope: rank %d cannot %s: %s\n", rank, what, strerror(errno));
  exit(1);
}

static void record(enum entry_type type, size_t length) {
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  entry.type = type, entry.length = (uint32_t)length;
  entry.seconds = (double)now.tv_sec, entry.nanoseconds = (double)now.tv_nsec;
  ssize_t bytes = entry.data + length - (char *)&entry;
  errno = ENOSPC;
  if (write(output, &entry, (size_t)bytes) != bytes) fail("save its output");
  written += bytes;
}

static bool exists(const char *name) {
  /* Opening the folder makes NFS forget that a name was missing. */
  int opened = open(folder, O_RDONLY | O_CLOEXEC);
  if (opened >= 0) close(opened);
  char path[PATH_MAX + 64];
  snprintf(path, sizeof path, "%s/%s", folder, name);
  return access(path, F_OK) == 0;
}

/* False when the pipe has nothing more for now. */
static bool copy_output(struct pollfd *pipe, enum entry_type type) {
  ssize_t length = pipe->fd < 0 ? -1 : read(pipe->fd, entry.data, sizeof entry.data);
  if (length > 0) record(type, (size_t)length);
  if (length == 0) close(pipe->fd), pipe->fd = -1;
  return length > 0;
}

/* Tells the supervisor something by an empty file. */
static void announce(const char *suffix) { close(open_in(folder, rank, suffix, O_WRONLY | O_CREAT)); }

/* `starter --peek` prints the input that waits, and leaves it where it is: in a file, a socket or a pipe. */
static int peek_at_input(void) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  poll(&(struct pollfd){.fd = STDIN_FILENO, .events = POLLIN}, 1, -1);
  int copy[2];
  ssize_t length = pread(STDIN_FILENO, entry.data, sizeof entry.data, lseek(STDIN_FILENO, 0, SEEK_CUR));
  if (length < 0) length = recv(STDIN_FILENO, entry.data, sizeof entry.data, MSG_PEEK);
  if (length < 0 && pipe(copy) == 0 && (length = tee(STDIN_FILENO, copy[1], sizeof entry.data, 0)) > 0)
    length = read(copy[0], entry.data, sizeof entry.data);
  return length < 0 || fwrite(entry.data, 1, (size_t)length, stdout) != (size_t)length || fflush(stdout) != 0;
}

/* The supervisor appends rank 0's input to a file, and creates another when it is all there. */
static void copy_input(struct pollfd *pipe) {
  static off_t fed;
  static bool has_read;
  int unread;
  pipe->events = 0;
  if (pipe->fd < 0) return;
  if (!has_read && ioctl(pipe->fd, FIONREAD, &unread) == 0 && unread < fed) has_read = true, announce("reads");
  bool ended = rank != 0 || exists("input-ended");
  int input = rank == 0 ? open_in(folder, rank, "input", O_RDONLY) : -1;
  ssize_t length = input < 0 ? 0 : pread(input, entry.data, sizeof entry.data, fed);
  if (input >= 0) close(input);
  ssize_t taken = length > 0 ? write(pipe->fd, entry.data, (size_t)length) : 0;
  if (taken > 0) record(INPUT, (size_t)taken), fed += taken;
  if (length > 0) pipe->events = POLLOUT;
  if ((length <= 0 && ended) || (taken < 0 && errno != EAGAIN) || pipe->revents & POLLERR) close(pipe->fd), pipe->fd = -1;
}

static pid_t start(char **command, int pipes[3][2], const sigset_t *mask) {
  pid_t parent = getpid(), child = fork();
  if (child < 0) fail("start");
  if (child > 0) return child;
  setpgid(0, 0);
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() != parent) _exit(1);
  sigprocmask(SIG_SETMASK, mask, NULL);
  for (int fd = 0; fd < 3; fd++) dup2(pipes[fd][fd > 0], fd);
  char number[16];
  snprintf(number, sizeof number, "%d", rank);
  setenv("RANKSCOPE_RANK", number, 1);
  snprintf(number, sizeof number, "%d", (int)getpid());
  setenv("RANKSCOPE_PROCESS", number, 1);
  /* A debugger, which must not be traced itself, passes it on. */
  const char *preload = getenv("RANKSCOPE_PRELOAD");
  if (preload && !getenv("RANKSCOPE_WRAPPED")) setenv("LD_PRELOAD", preload, 1);
  execvp(command[0], command);
  fprintf(stderr, "cannot run %s: %s\n", command[0], strerror(errno));
  _exit(127);
}

/* Words that end in a zero: the supervisor's host and process, variables as NAME=VALUE, an empty word, the command.
 * A launcher would misread some of them as arguments, and passes no variables to other hosts. */
static char **read_job(void) {
  static char path[PATH_MAX + 64], **words;
  snprintf(path, sizeof path, "%s/job", folder);
  FILE *file = fopen(path, "re");
  if (!file) fail("read the job's folder, which all hosts must share");
  for (size_t count = 0, size = 0;; count++) {
    if (!(words = realloc(words, (count + 1) * sizeof *words))) fail("start");
    words[count] = NULL;
    if (getdelim(&words[count], &size, 0, file) > 0) continue;
    free(words[count]);
    words[count] = NULL;
    fclose(file);
    return words;
  }
}

int main(int count, char **arguments) {
  if (count != 2) return 2;
  if (strcmp(arguments[1], "--peek") == 0) return peek_at_input();
  folder = arguments[1];
  rank = rank_from_launcher();
  char host[256] = "", **job = read_job();
  gethostname(host, sizeof host - 1);
  /* A container may hide it. */
  pid_t supervisor = strcmp(host, job[0]) == 0 && kill(atoi(job[1]), 0) == 0 ? atoi(job[1]) : 0;
  for (job += 2; **job; job++) putenv(*job);
  output = open_in(folder, rank, "output", O_WRONLY | O_CREAT | O_EXCL);
  if (output < 0) fail(errno == EEXIST ? "start twice; the launcher does not say which rank is which" : "write in the job's folder");
  record(STARTED, 0);

  sigset_t signals, before;
  sigemptyset(&signals);
  const int numbers[] = {SIGCHLD, SIGTERM, SIGINT, SIGHUP, SIGPIPE};
  for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) sigaddset(&signals, numbers[i]);
  sigprocmask(SIG_BLOCK, &signals, &before);
  int pipes[3][2];
  for (int fd = 0; fd < 3; fd++) {
    if (pipe2(pipes[fd], O_CLOEXEC) != 0) fail("start");
  }
  pid_t child = start(job + 1, pipes, &before);
  struct pollfd fds[4] = {[3] = {signalfd(-1, &signals, SFD_NONBLOCK), POLLIN, 0}};
  for (int fd = 0; fd < 3; fd++) {
    close(pipes[fd][fd > 0]);
    fds[fd].fd = pipes[fd][fd == 0];
    fcntl(fds[fd].fd, F_SETFL, O_NONBLOCK);
  }

  for (bool running = true, wanted = true; wanted;) {
    copy_input(&fds[0]);
    /* Full pipes hold the rank back until the supervisor catches up. */
    if (written - consumed > MAX_UNREAD_BYTES) consumed = release_read_part(folder, rank, OUTPUT_READ, output, 0);
    bool has_room = written - consumed <= MAX_UNREAD_BYTES;
    fds[1].events = fds[2].events = has_room ? POLLIN : 0;
    /* Each look at the folder takes a core from a rank. */
    bool is_urgent = !running || !has_room || fds[0].fd >= 0;
    poll(has_room ? fds : fds + 3, has_room ? 4 : 1, !supervisor ? REMOTE_TICK_MS : is_urgent ? TICK_MS : RUNNING_TICK_MS);
    for (int fd = STDOUT; has_room && fd <= STDERR; fd++) copy_output(&fds[fd], (enum entry_type)fd);

    for (struct signalfd_siginfo info; read(fds[3].fd, &info, sizeof info) > 0;) {
      if (info.ssi_signo != SIGCHLD && info.ssi_signo != SIGPIPE) wanted = false;
    }
    if (exists("done") || !exists("") || (supervisor && kill(supervisor, 0) != 0 && errno == ESRCH)) wanted = false;
    /* The child is left a zombie, so that its id stays its group's. */
    siginfo_t end = {0};
    bool ends = running && waitid(P_PID, (id_t)child, &end, WEXITED | WNOHANG | WNOWAIT) == 0 && end.si_pid == child;
    if (ends || !wanted) {
      if (!wanted) kill(-child, SIGKILL);
      for (int fd = STDOUT; fd <= STDERR; fd++) {
        for (int pieces = 0; pieces < 64 && copy_output(&fds[fd], (enum entry_type)fd); pieces++) continue;
      }
    }
    if (ends) {
      running = false;
      entry.data[0] = (char)end.si_status;
      record(end.si_code == CLD_EXITED ? EXITED : KILLED, 1);
      announce("ended");
    }
  }
  kill(child, SIGKILL);
  waitpid(child, NULL, 0);
  return 0;
}
