/** A reading of `process.hrtime`, which all processes of a host share. */
export type Instant = readonly [seconds: number, nanoseconds: number];

/** Gives the nanoseconds since `origin`. */
export function clockSince([seconds, nanoseconds]: Instant): () => number {
  const { hrtime } = process;
  return () => {
    const now = hrtime();
    return (now[0] - seconds) * 1e9 + (now[1] - nanoseconds);
  };
}
