// What can keep a compiled program from being debugged, and what to do about it.
import { quoted } from "../../runtime/compiler/native/tools";

const STILL_POSSIBLE = "Run Without Debugging, and stepping through a saved trace, need no gdb.";

export function noGdb(name: string): string {
  if (process.platform !== "linux")
    return `debugging a compiled program needs Linux, which may be WSL or a Remote-SSH host. ${STILL_POSSIBLE}`;
  return (
    `found no ${name} to debug this program with. Install it (Debian and Ubuntu: apt install gdb; Fedora: dnf install ` +
    `gdb), or give its path in the launch attribute "gdb". ${STILL_POSSIBLE}`
  );
}

/** `said` is what gdb has written. */
export function notStarted(rank: number, said: string): string {
  if (/ptrace/i.test(said)) {
    return (
      "this system does not let gdb trace a process (ptrace is forbidden). In a container, start it with " +
      "--cap-add=SYS_PTRACE --security-opt seccomp=unconfined; elsewhere, ask for kernel.yama.ptrace_scope to be 0 " +
      `or 1. ${STILL_POSSIBLE}`
    );
  }
  const words = said.trim() === "" ? "" : ` gdb said:${quoted(said)}`;
  return `rank ${rank} did not reach its main program under gdb. Check that "gdb PROGRAM" and then "run" work in a terminal.${words}`;
}

export const DIED_IN_INIT =
  "This rank has died inside MPI_Init, before any of the program's communication, so the cause is likely in the MPI " +
  'installation. Check that "mpiexec -n 2 PROGRAM" works in a terminal, and that the launch attribute "mpiexec" names ' +
  "the launcher of the library that the program is built with.";

export function withoutLines(name: string): string {
  return `${name} has no debug information, so it runs to its end and its trace is stepped through. Compile it with -g -O0, or launch its source file.`;
}

/** Null unless the compiler's flags say that it has optimised. */
export function optimised(producer: string): string | null {
  const level = producer.match(/(?<= )-O\w*/g)?.at(-1);
  if (!level || level === "-O0") return null;
  return `The program was compiled with ${level}, so steps may jump about and variables may be missing. Compile it with -g -O0.`;
}
