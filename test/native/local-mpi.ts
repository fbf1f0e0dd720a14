// How the tests and benchmarks start each MPI, so that its traffic stays on this machine.

export interface LocalMpi {
  name: string;
  command: string[];
  env: Record<string, string>;
}

export const LOCAL_MPIS: LocalMpi[] = [
  { name: "MPICH", command: "mpiexec.mpich -hosts 127.0.0.1 -launcher fork".split(" "), env: { UCX_TLS: "self,sm" } },
  {
    name: "Open MPI",
    command: "mpiexec.openmpi --mca btl self,vader --mca oob_tcp_if_include lo --oversubscribe".split(" "),
    env: {},
  },
];

const NOBODY = 65534;

/** Options for `spawn`. Open MPI refuses to run as root, which a container's user often is. */
export const UNPRIVILEGED = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
