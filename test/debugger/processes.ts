import { readdirSync, readFileSync } from "node:fs";

export function isAlive(pid: number): boolean {
  try {
    process.kill(pid, 0);
    // Where nobody reaps orphans, a dead process keeps its id.
    return process.platform !== "linux" || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

/** Linux only. */
export function descendantsOf(root: number): { pid: number; name: string }[] {
  const all = readdirSync("/proc").flatMap((entry) => {
    try {
      const [, pid, name, parent] = /^(\d+) \((.*)\) \S (\d+)/s.exec(readFileSync(`/proc/${entry}/stat`, "utf8")) ?? [];
      return /^\d+$/.test(entry) ? [{ pid: Number(pid), name, parent: Number(parent) }] : [];
    } catch {
      return [];
    }
  });
  const below = (pid: number): typeof all =>
    all.filter(({ parent }) => parent === pid).flatMap((child) => [child, ...below(child.pid)]);
  return below(root);
}
