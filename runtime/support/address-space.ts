// Login nodes often limit a process's address space (`ulimit -v`). V8 reserves far more of it than it ever uses.
import { readFileSync } from "node:fs";

const NO_GUARD_REGIONS = "--disable-wasm-trap-handler";

let limitBytes: number | undefined;

/** Infinity where there is none. Only Linux enforces one. */
export function addressSpaceLimit(): number {
  limitBytes ??= numberIn("/proc/self/limits", /^Max address space +(\d+)/m) ?? Number.POSITIVE_INFINITY;
  return limitBytes;
}

/** How much more this process may reserve. */
export function freeAddressSpace(): number {
  const limit = addressSpaceLimit();
  return Number.isFinite(limit) ? limit - 1024 * (numberIn("/proc/self/status", /^VmSize:\s+(\d+)/m) ?? 0) : limit;
}

/** What to add to Node's arguments and environment when starting a process that will run jobs. */
export function jobProcessSettings(): { args: string[]; env: Record<string, string> } {
  if (!Number.isFinite(addressSpaceLimit())) return { args: [], env: {} };
  return {
    // With guard regions, every WebAssembly memory reserves 10 GiB.
    args: process.allowedNodeEnvironmentFlags.has(NO_GUARD_REGIONS) ? [NO_GUARD_REGIONS] : [],
    // glibc would reserve 64 MiB for each thread.
    env: { MALLOC_ARENA_MAX: process.env.MALLOC_ARENA_MAX ?? "2" },
  };
}

/** Names the limit and the remedy. Null where there is no limit. */
export function addressSpaceAdvice(): string | null {
  const limit = addressSpaceLimit();
  if (!Number.isFinite(limit)) return null;
  return `Address space is limited here by \`ulimit -v ${limit / 1024}\`. Raise that limit, use fewer ranks, or run on a compute node.`;
}

function numberIn(file: string, pattern: RegExp): number | undefined {
  if (process.platform !== "linux") return undefined;
  try {
    const [, digits] = pattern.exec(readFileSync(file, "latin1")) ?? [];
    return digits === undefined ? undefined : Number(digits);
  } catch {
    // /proc is not mounted.
    return undefined;
  }
}
