/* Takes choices away from the library: whether to buffer, which sender a wildcard gets, and what a poll finds. */
#include "tracer.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { FAILED = -1, FREE = -2 };

struct pair { double key, value; };

bool unbuffered, replaying;
/* Operation and sender, by rising operation; outcome and repeats, in the order of the first thread's calls. */
static struct pair *senders, *tape;
static size_t sender_count, tape_runs;

/* The file is a pair with the two lengths, and then both lists. */
void read_choices(void) {
  int fd = supervised ? open_rank_file("choices", O_RDONLY) : -1;
  struct stat file;
  if (fd < 0 || fstat(fd, &file) != 0) return;
  struct pair *pairs = allocate(NULL, (size_t)file.st_size + sizeof *pairs);
  replaying = read(fd, pairs, (size_t)file.st_size) == file.st_size &&
              (1 + pairs->key + pairs->value) * sizeof *pairs == (double)file.st_size;
  close(fd);
  senders = pairs + 1;
  sender_count = replaying ? (size_t)pairs->key : 0;
  tape = senders + sender_count;
  tape_runs = replaying ? (size_t)pairs->value : 0;
}

/* The choice does not fit the call, so the rest of the run is free. */
static void diverge(struct frame *f) {
  commit_deferred(f->thread);
  commit(f->thread, DIVERGED, now_ns());
  sender_count = tape_runs = 0;
}

static int next_outcome(struct frame *f) {
  struct thread *t = f->thread;
  if (t->number != 0 || t->tape_run >= tape_runs) return FREE;
  struct pair run = tape[t->tape_run];
  if ((double)++t->tape_used >= run.value) t->tape_run++, t->tape_used = 0;
  return (int)run.key;
}

static NOT_INLINED int source_for(struct frame *f, int sender, int source, MPI_Comm comm) {
  int rank = translate_rank(comm, sender);
  if (rank != MPI_UNDEFINED && (source == MPI_ANY_SOURCE || source == rank)) return rank;
  diverge(f);
  return source;
}

static int compare_ops(const void *op, const void *pair) {
  double difference = *(const double *)op - ((const struct pair *)pair)->key;
  return (difference > 0) - (difference < 0);
}

int forced_source(struct frame *f, int64_t op, int source, MPI_Comm comm) {
  if (source != MPI_ANY_SOURCE || sender_count == 0) return source;
  struct pair *found = bsearch(&(double){(double)op}, senders, sender_count, sizeof *senders, compare_ops);
  return found ? source_for(f, (int)found->value, source, comm) : source;
}

/* Before a blocking collective. The call itself reports a bad communicator. */
int synchronise(MPI_Comm comm) { return unbuffered && shape_of(comm).rank >= 0 ? PMPI_Barrier(comm) : MPI_SUCCESS; }

NOT_INLINED int sendrecv_unbuffered(struct frame *f, const void *sendbuf, int sendcount, MPI_Datatype sendtype, int dest, int sendtag, void *recvbuf, int recvcount, MPI_Datatype recvtype, int source, int recvtag, MPI_Comm comm, MPI_Status *status) {
  (void)f;
  MPI_Request send;
  int result = PMPI_Issend(sendbuf, sendcount, sendtype, dest, sendtag, comm, &send);
  if (result != MPI_SUCCESS) return result;
  result = PMPI_Recv(recvbuf, recvcount, recvtype, source, recvtag, comm, status);
  if (result == MPI_SUCCESS) return PMPI_Wait(&send, MPI_STATUS_IGNORE);
  PMPI_Request_free(&send);
  return result;
}

/* In a replay, a poll that once succeeded waits until it does, and one that failed fails without looking. */

static int answer(int *flag, bool found, int result) {
  *flag = found;
  return result;
}

int replay_probe(struct frame *f, int source, int tag, MPI_Comm comm, MPI_Status *status) {
  int sender = next_outcome(f);
  return PMPI_Probe(sender >= 0 ? source_for(f, sender, source, comm) : source, tag, comm, status);
}

int replay_iprobe(struct frame *f, int source, int tag, MPI_Comm comm, int *flag, MPI_Status *status) {
  int sender = next_outcome(f);
  if (sender == FAILED) return answer(flag, false, MPI_SUCCESS);
  if (sender < 0) return PMPI_Iprobe(source, tag, comm, flag, status);
  commit_deferred(f->thread);
  return answer(flag, true, PMPI_Probe(source_for(f, sender, source, comm), tag, comm, status));
}

int replay_improbe(struct frame *f, int source, int tag, MPI_Comm comm, int *flag, MPI_Message *message, MPI_Status *status) {
  int sender = next_outcome(f);
  if (sender == FAILED) return answer(flag, false, MPI_SUCCESS);
  if (sender < 0) return PMPI_Improbe(source, tag, comm, flag, message, status);
  commit_deferred(f->thread);
  return answer(flag, true, PMPI_Mprobe(source_for(f, sender, source, comm), tag, comm, message, status));
}

int replay_test(struct frame *f, MPI_Request *request, int *flag, MPI_Status *status) {
  int outcome = next_outcome(f);
  if (outcome == FAILED) return answer(flag, false, MPI_SUCCESS);
  if (outcome < 0) return PMPI_Test(request, flag, status);
  commit_deferred(f->thread);
  return answer(flag, true, PMPI_Wait(request, status));
}

int replay_get_status(struct frame *f, MPI_Request request, int *flag, MPI_Status *status) {
  int outcome = next_outcome(f), result;
  if (outcome == FAILED) return answer(flag, false, MPI_SUCCESS);
  if (outcome >= 0) commit_deferred(f->thread);
  do result = PMPI_Request_get_status(request, flag, status);
  while (outcome >= 0 && result == MPI_SUCCESS && !*flag);
  return result;
}

int replay_testall(struct frame *f, int count, MPI_Request *requests, int *flag, MPI_Status *statuses) {
  int outcome = next_outcome(f);
  if (outcome == FAILED) return answer(flag, false, MPI_SUCCESS);
  if (outcome < 0) return PMPI_Testall(count, requests, flag, statuses);
  commit_deferred(f->thread);
  return answer(flag, true, PMPI_Waitall(count, requests, statuses));
}

static bool fits(struct frame *f, int index, int count, const MPI_Request *requests) {
  if (index >= 0 && index < count && requests[index] != MPI_REQUEST_NULL) return true;
  if (index >= FAILED) diverge(f);
  return false;
}

int replay_waitany(struct frame *f, int count, MPI_Request *requests, int *index, MPI_Status *status) {
  int outcome = next_outcome(f);
  if (!fits(f, outcome, count, requests)) return PMPI_Waitany(count, requests, index, status);
  return PMPI_Wait(&requests[*index = outcome], status);
}

int replay_testany(struct frame *f, int count, MPI_Request *requests, int *index, int *flag, MPI_Status *status) {
  int outcome = next_outcome(f);
  *index = MPI_UNDEFINED;
  if (outcome == FAILED) return answer(flag, false, MPI_SUCCESS);
  if (!fits(f, outcome, count, requests)) return PMPI_Testany(count, requests, index, flag, status);
  commit_deferred(f->thread);
  return answer(flag, true, PMPI_Wait(&requests[*index = outcome], status));
}

/* MPI_Waitsome and MPI_Testsome. */
int replay_some(struct frame *f, int count, MPI_Request *requests, int *done, int *indices, MPI_Status *statuses) {
  bool polls = f->call->flags & POLL;
  int outcome = next_outcome(f), result = MPI_SUCCESS;
  *done = 0;
  if (outcome == FAILED && polls) return result;
  if (outcome > 0) commit_deferred(f->thread);
  for (int index; *done < outcome && fits(f, index = next_outcome(f), count, requests); ++*done) {
    indices[*done] = index;
    statuses[*done].MPI_ERROR = PMPI_Wait(&requests[index], &statuses[*done]);
    if (statuses[*done].MPI_ERROR != MPI_SUCCESS) result = MPI_ERR_IN_STATUS;
  }
  return *done > 0 ? result : (polls ? PMPI_Testsome : PMPI_Waitsome)(count, requests, done, indices, statuses);
}
