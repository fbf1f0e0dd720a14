// @mpi ranks=4 expect=rank-failed
// Faulty: there are more ranks than jobs, and the rank without one throws. The others would wait for it for ever.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const jobs = ['{"steps": 10}', '{"steps": 20}', '{"steps": 30}'];
const steps: number = JSON.parse(jobs[world.rank]).steps;
console.log(`${world.allreduceValue(steps, MPI.SUM)} steps in all`);
