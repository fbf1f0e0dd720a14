/** Of Node's clocks, only this one runs no JavaScript, which makes it cheap for the core. All threads share it. */
export const { uptime } = process;

/** Gives the nanoseconds since `origin`, a reading of `uptime`. */
export function clockSince(origin: number): () => number {
  return () => Math.floor((uptime() - origin) * 1e9);
}
