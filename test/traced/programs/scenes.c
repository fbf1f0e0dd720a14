/* Each scene is one way for 2 ranks to behave or fail. The first argument names it. */
#include <mpi.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define WORLD MPI_COMM_WORLD
static int rank, other, value;

static void receive(int tag) {
  int got;
  MPI_Recv(&got, 1, MPI_INT, other, tag, WORLD, MPI_STATUS_IGNORE); /* receive */
}

static void *receiver(void *unused) {
  receive(0);
  return unused;
}

static void *late_sender(void *unused) {
  usleep(800000);
  MPI_Send(&value, 1, MPI_INT, other, 0, WORLD);
  return unused;
}

static void store(int *where) {
  *where = 1; /* store */
}

static void expose_local(MPI_Win *window) {
  int cells[4] = {0};
  MPI_Win_create(cells, sizeof cells, sizeof *cells, MPI_INFO_NULL, WORLD, window);
}

static void fill_stack(void) {
  volatile char huge[1 << 30];
  huge[0] = huge[1];
}

static int look_at_owner(MPI_Comm comm, int key, void *attribute, void *state) {
  int found;
  return MPI_Comm_get_attr(comm, key, &attribute, &found) + (state != NULL);
}

int main(int argc, char **argv) {
  const char *scene = argv[1];
#define SCENE(name) if (strcmp(scene, name) == 0)
  int provided, flag = 0;
  pthread_t thread;
  MPI_Request request;
  SCENE("early") MPI_Barrier(WORLD); /* early */
  SCENE("no init") if (atoi(getenv("RANKSCOPE_RANK")) == 1) return 0;
  SCENE("child") if (system("exit 3") == 0) return 1;
  MPI_Init_thread(&argc, &argv, strstr(scene, "thread") ? MPI_THREAD_MULTIPLE : MPI_THREAD_SINGLE, &provided);
  MPI_Comm_rank(WORLD, &rank);
  other = 1 - rank;

  SCENE("echo") {
    long bytes = 0;
    while (getchar() != EOF) bytes++;
    printf("%ld %s|%s", bytes, argv[2], argv[3]);
    fprintf(stderr, "rank %d\n", rank);
  }
  SCENE("deadlock") {
    printf("waiting\n");
    if (rank == 0) receive(1); /* first caller */
    else receive(2); /* second caller */
  }
  SCENE("sleep") {
    printf("waiting\n");
    if (rank == 0) receive(0);
    else pause();
  }
  SCENE("attribute") {
    MPI_Comm comm;
    MPI_Info info;
    int key;
    MPI_Comm_dup(WORLD, &comm);
    MPI_Info_create(&info);
    MPI_Comm_set_info(comm, info);
    MPI_Info_free(&info);
    MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, look_at_owner, &key, NULL);
    MPI_Comm_set_attr(comm, key, &value);
    MPI_Comm_free(&comm);
  }
  /* The message comes after the write, or before it. Each turn also has a receive that the program leaves alone. */
  for (int turn = 0; strstr(scene, "receive") && turn < 3; turn++) {
    int cells[2] = {0}, message[2] = {turn + 5, 6}, untouched = 0, ghost = 0;
    MPI_Request requests[4];
    MPI_Irecv(&untouched, 1, MPI_INT, other, 1, WORLD, &requests[0]);
    MPI_Irecv(&ghost, 1, MPI_INT, MPI_PROC_NULL, 0, WORLD, &requests[1]);
    MPI_Isend(&flag, 1, MPI_INT, MPI_PROC_NULL, 0, WORLD, &requests[2]);
    if (strstr(scene, "persistent")) {
      MPI_Recv_init(cells, 2, MPI_INT, other, 0, WORLD, &requests[3]);
      MPI_Start(&requests[3]); /* started */
    } else MPI_Irecv(cells, 2, MPI_INT, other, 0, WORLD, &requests[3]); /* posted */
    ghost++, flag++;
    if (strstr(scene, "before")) cells[1] = 1;
    MPI_Barrier(WORLD);
    MPI_Ssend(message, 2, MPI_INT, other, 0, WORLD);
    MPI_Ssend(message, 1, MPI_INT, other, 1, WORLD);
    MPI_Barrier(WORLD);
    ghost++;
    if (strstr(scene, "after")) cells[1] = 1;
    MPI_Waitall(4, requests, MPI_STATUSES_IGNORE); /* completed */
    if (strstr(scene, "persistent")) MPI_Request_free(&requests[3]);
    cells[0]++, untouched++;
  }
  /* The message is there already, and equals what the buffer holds. */
  SCENE("unseen arrival") {
    int cell = 0;
    if (rank == 0) MPI_Send(&value, 1, MPI_INT, other, 0, WORLD);
    else {
      MPI_Probe(other, 0, WORLD, MPI_STATUS_IGNORE);
      MPI_Irecv(&cell, 1, MPI_INT, other, 0, WORLD, &request); /* unseen arrival */
      cell++;
      MPI_Wait(&request, MPI_STATUS_IGNORE);
    }
  }
  if (strstr(scene, "flush")) {
    MPI_Win window;
    int cells[4] = {0};
    MPI_Win_create(cells, sizeof cells, sizeof *cells, MPI_INFO_NULL, WORLD, &window);
    MPI_Win_lock_all(0, window);
    MPI_Rput(&value, 1, MPI_INT, other, 0, 1, MPI_INT, window, &request); /* put */
    SCENE("write before flush") value++;
    MPI_Win_flush(other, window);
    value++;
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    MPI_Rput(&value, 1, MPI_INT, MPI_PROC_NULL, 0, 1, MPI_INT, window, &request);
    value++;
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    MPI_Win_unlock_all(window);
    MPI_Win_free(&window);
  }
  SCENE("no room") {
    if (rank == 0) MPI_Bsend(&value, 1, MPI_INT, other, 0, WORLD); /* no room */
    else receive(0);
  }
  SCENE("no grid") MPI_Cart_get(WORLD, 1, &flag, &value, &provided); /* no grid */
  SCENE("freed barrier") {
    MPI_Ibarrier(WORLD, &request);
    MPI_Request_free(&request); /* freed barrier */
  }
  SCENE("flood") {
    printf("started\n");
    for (int turn = 0; turn < 1500000; turn++) MPI_Barrier(MPI_COMM_SELF);
    printf("through\n");
    fclose(fopen("flooded", "w"));
    pause();
  }
  SCENE("endless") for (;;) MPI_Barrier(MPI_COMM_SELF); /* endless */
  SCENE("token before broadcast") {
    /* The order of calls in HPCC's latency test. With data that is too long to buffer, the library hangs. */
    static char token[1 << 20], news[1 << 20];
    int length = argc > 2 ? (int)sizeof token : 1;
    if (rank == 0) MPI_Send(token, length, MPI_BYTE, other, 0, WORLD); /* token */
    MPI_Bcast(news, length, MPI_BYTE, 1, WORLD); /* broadcast */
    if (rank == 1) MPI_Recv(token, sizeof token, MPI_BYTE, other, 0, WORLD, MPI_STATUS_IGNORE);
  }
  SCENE("both send") {
    MPI_Send(&value, 1, MPI_INT, other, 0, WORLD); /* both send */
    receive(0);
  }
  SCENE("poll") {
    MPI_Irecv(&value, 1, MPI_INT, other, 0, WORLD, &request);
    while (!flag) MPI_Test(&request, &flag, MPI_STATUS_IGNORE); /* poll */
  }
  SCENE("serve") {
    if (rank == 0)
      for (;;) {
        MPI_Iprobe(other, 0, WORLD, &flag, MPI_STATUS_IGNORE); /* serve */
        if (!flag) continue;
        receive(other);
        break;
      }
    MPI_Barrier(WORLD); /* unserved */
  }
  SCENE("search") {
    MPI_Irecv(&value, 1, MPI_INT, other, 0, WORLD, &request);
    for (long key = 1; !flag; key++) {
      if (key == 0) MPI_Send(&rank, 1, MPI_INT, other, 0, WORLD);
      MPI_Test(&request, &flag, MPI_STATUS_IGNORE);
    }
  }
  SCENE("give up") {
    for (double start = MPI_Wtime(); !flag && MPI_Wtime() - start < 1;) MPI_Iprobe(other, 0, WORLD, &flag, MPI_STATUS_IGNORE);
  }
  SCENE("late thread") {
    pthread_create(&thread, NULL, late_sender, NULL);
    receive(0);
    pthread_join(thread, NULL);
  }
  SCENE("stuck thread") {
    pthread_create(&thread, NULL, receiver, NULL);
    pthread_join(thread, NULL);
  }
  SCENE("changed") {
    if (rank == 0) {
      MPI_Isend(&value, 1, MPI_INT, other, 0, WORLD, &request);
      value++;
      MPI_Wait(&request, MPI_STATUS_IGNORE); /* changed */
    } else receive(0);
  }
  SCENE("dead window") {
    MPI_Win window;
    expose_local(&window);
    MPI_Win_free(&window); /* dead window */
  }
  SCENE("pending get") {
    MPI_Win window;
    int cells[4] = {0}, fetched;
    MPI_Win_create(cells, sizeof cells, sizeof *cells, MPI_INFO_NULL, WORLD, &window);
    MPI_Win_fence(0, window);
    if (rank == 0) MPI_Get(&fetched, 1, MPI_INT, other, 0, 1, MPI_INT, window);
    if (rank == 0) MPI_Recv(&fetched, 1, MPI_INT, other, 0, WORLD, MPI_STATUS_IGNORE); /* pending get */
    else MPI_Send(&value, 1, MPI_INT, other, 0, WORLD);
    MPI_Win_fence(0, window);
    MPI_Win_free(&window);
  }
  /* One line repeats its arguments, and then changes one. */
  for (int turn = 0; strcmp(scene, "last turn") == 0 && turn < 4; turn++) {
    if (rank == 0) MPI_Send(&value, 1, MPI_INT, other, turn / 3, WORLD); /* last turn */
    else if (turn < 3) receive(0);
  }
  SCENE("bad rank") MPI_Send(&value, 1, MPI_INT, 2, 0, WORLD); /* bad rank */
  if (rank == 1) {
    SCENE("crash") store(NULL); /* crash */
    SCENE("full stack") fill_stack(); /* full stack */
    /* This aborts while it holds the allocator's lock. */
    SCENE("freed twice") {
      char *volatile block = malloc(5000), *volatile next = malloc(5000);
      for (int turn = 0; next && turn < 2; turn++) free(block); /* freed twice */
    }
    SCENE("killed") raise(SIGKILL);
    SCENE("abort") MPI_Abort(WORLD, 7); /* abort */
    SCENE("exit") exit(5); /* exit */
  }
  MPI_Barrier(WORLD);
  SCENE("no finalize") if (rank == 1) return 0;
  MPI_Finalize();
  return 0;
}
