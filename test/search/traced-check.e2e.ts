import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { check, run } from "../../runtime/test-runner/testing";
import { scratch } from "../cli/scratch";
import { LOCAL_MPIS } from "../native/local-mpi";

const { folder } = scratch();
const [{ command, env }] = LOCAL_MPIS;
const options = { ranks: 3, mpiexec: command.join(" ") };
Object.assign(process.env, env);

/** Ranks 1 and 2 each send one message, rank 2 late, and rank 0 runs the body. */
function receiver(body) {
  const text = `#include <mpi.h>
#include <unistd.h>
#define W MPI_COMM_WORLD
#define RECV(source) MPI_Recv(&x, 1, MPI_INT, source, 0, W, &s)
int main(void) {
  int rank, x = 0, flag, b[3]; MPI_Status s; MPI_Request r[3] = {MPI_REQUEST_NULL};
  MPI_Init(0, 0); MPI_Comm_rank(W, &rank);
  if (rank == 2) usleep(200000);
  if (rank > 0) MPI_Send(&x, 1, MPI_INT, 0, 0, W); else { ${body} }
  return MPI_Finalize();
}`;
  return join(folder({ "program.c": text }), "program.c");
}

describe.runIf(spawnSync("mpicc.mpich", ["-show"]).status === 0)("check on an installed MPI", () => {
  test("a correct program is run once for each order, and once without buffering", async () => {
    const report = await check(receiver("RECV(MPI_ANY_SOURCE); RECV(MPI_ANY_SOURCE);"), options);
    expect(report).toMatchObject({ findings: [], schedules: 3, exhaustive: true });
  });

  test.each([
    ["a receive", "RECV(MPI_ANY_SOURCE); RECV(2);"],
    ["a polling probe", "do MPI_Iprobe(MPI_ANY_SOURCE, 0, W, &flag, &s); while (!flag); RECV(s.MPI_SOURCE); RECV(2);"],
    [
      "MPI_Waitany",
      `for (x = 1; x < 3; x++) MPI_Irecv(b + x, 1, MPI_INT, x, 0, W, r + x);
       MPI_Waitany(3, r, &flag, &s); MPI_Waitall(3, r, MPI_STATUSES_IGNORE); if (flag == 2) RECV(1);`,
    ],
  ])("%s gets the late sender, and the token repeats it", async (_, body) => {
    const path = receiver(body);
    const { findings } = await check(path, options);
    expect(findings).toMatchObject([{ rule: "deadlock" }]);
    expect((await run(path, { ...options, replay: findings[0].replay })).findings).toMatchObject([
      { rule: "deadlock" },
    ]);
  });

  test("a forced sender that never sends ends its run, though another's message is there", async () => {
    const text = `#include <mpi.h>
int main(void) {
  int rank, x = 0;
  MPI_Init(0, 0); MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  for (int round = 0; round < 4; round++) {
    if (rank > 0) MPI_Send(&x, 1, MPI_INT, 0, 0, MPI_COMM_WORLD);
    else for (int i = 0; i < 2; i++) MPI_Recv(&x, 1, MPI_INT, MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    MPI_Barrier(MPI_COMM_WORLD);
  }
  return MPI_Finalize();
}`;
    const path = join(folder({ "rounds.c": text }), "rounds.c");
    expect(await check(path, { ...options, maxSchedules: 4, timeout: 20 })).toMatchObject({
      findings: [],
      schedules: 4,
    });
  });

  test("what it cannot vary is a bound", async () => {
    const path = receiver("MPI_Irecv(b, 1, MPI_INT, 1, 1, W, r); MPI_Cancel(r); MPI_Wait(r, &s); RECV(1); RECV(2);");
    const report = await check(path, options);
    expect(report).toMatchObject({ findings: [], exhaustive: false, bounds: ["whether a cancel succeeds"] });
  });
});
