// @mpi ranks=4
// Mended: a rank without a job adds nothing, but still takes part in the reduction.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const jobs = ['{"steps": 10}', '{"steps": 20}', '{"steps": 30}'];
const steps: number = world.rank < jobs.length ? JSON.parse(jobs[world.rank]).steps : 0;
console.log(`${world.allreduceValue(steps, MPI.SUM)} steps in all`);
