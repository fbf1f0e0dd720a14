export const FAULT_FOUND = 1;
/** Also for a file that cannot be read or written, and a program that does not compile. */
export const BAD_USAGE = 2;

/** `code` is what the program gave to `abort` or `process.exit`. */
export function statusOf(ok: boolean, code = 0): number {
  // Only the low byte reaches a shell, where 256 would read as success.
  return ok ? 0 : code & 255 || FAULT_FOUND;
}
