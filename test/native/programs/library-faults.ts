// Each line would come out wrong, or never, if one of the libraries were called as it stands.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const { rank } = world;
const say = (...words: unknown[]) => rank === 1 && console.log(...words);

const [least, most] = [new Uint32Array(1), new BigUint64Array(1)];
world.allreduce(Uint32Array.of(rank === 0 ? 2 ** 32 - 1 : 1), least, MPI.MIN);
world.allreduce(BigUint64Array.of(rank === 0 ? 2n ** 63n : 1n), most, MPI.MAX);
say("unsigned", least[0], `${most[0]}`);

const sums = new Int8Array(256);
world.allreduce(new Int8Array(256).fill(100), sums, MPI.SUM);
say("wrapped", ...new Set(sums));

const status = world.irecv(new Int32Array(1), MPI.PROC_NULL, 3).wait();
say("from nobody", status.source === MPI.PROC_NULL, status.tag === MPI.ANY_TAG, status.count(MPI.INT));

say("dims", ...MPI.dimsCreate(72, [0, 0]));

// A small array with a pending receive, a wildcard at that, while the heap moves and a group makes a communicator.
const small = new Int32Array(1);
const wildcard = world.irecv(small, MPI.ANY_SOURCE, MPI.ANY_TAG);
const group = world.group();
world.createGroup(group, 0)?.free();
group.free();
let litter: object[] = [];
for (let i = 0; i < 1e6; i++) litter = litter.length > 999 ? [] : litter.concat({ i }).slice(-2);
world.send(Int32Array.of(42), 1 - rank, 8);
say("wildcard", wildcard.wait().tag, small[0]);

const half = 1 << 19;
const memory = new Uint8Array(2 * half).fill(rank === 0 ? 7 : 0);
try {
  if (rank === 0) world.send(memory, 1);
  else world.recv(memory.subarray(0, half), 0);
} catch (error) {
  const { errorClass, message } = error as MPI.MPIError;
  say(errorClass, message.replaceAll(",", "").includes(`${2 * half}`), "beyond the buffer", memory[half]);
}

say(process.env.UCX_MEM_EVENTS, process.env.UCX_MEM_MMAP_HOOK_MODE);
world.barrier();
