// The names that the compiler takes for calls of the API, even where the program has a method of the same name.

const words = (text: string): string[] => text.trim().split(/\s+/);

const COLLECTIVES = words(`
  barrier bcast gather gatherv scatter scatterv allgather allgatherv alltoall alltoallv alltoallw
  reduce allreduce reduceScatter reduceScatterBlock scan exscan`);

export const POLLS: ReadonlySet<string> = new Set(words("test testAll testAny testSome iprobe improbe getStatus sync"));

const OTHERS = words(`
  send ssend bsend rsend isend issend ibsend irsend recv irecv sendrecv sendrecvReplace isendrecv isendrecvReplace probe mprobe
  start startAll wait waitAll waitAny waitSome cancel sendValue isendValue recvValue
  bcastValue gatherValue scatterValue allgatherValue alltoallValue reduceValue allreduceValue
  neighborAllgather neighborAllgatherv neighborAlltoall neighborAlltoallv
  pack unpack reduceLocal region startThread`);

const NAMES = new Set([...COLLECTIVES, ...COLLECTIVES.map((name) => `i${name}`), ...POLLS, ...OTHERS]);

/** These tell `request.test()` from `pattern.test(text)`, and `comm.reduce(…)` from an array's. */
const ARGUMENT_COUNTS: Readonly<Record<string, number>> = {
  test: 0,
  getStatus: 0,
  sync: 0,
  wait: 0,
  start: 0,
  cancel: 0,
  reduce: 4,
};

export function isApiCall(method: string, argumentCount: number): boolean {
  return NAMES.has(method) && (ARGUMENT_COUNTS[method] ?? argumentCount) === argumentCount;
}
