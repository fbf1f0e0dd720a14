const RULES: Readonly<Record<string, string>> = {
  RANK: "invalid-argument",
  TAG: "invalid-argument",
  COUNT: "invalid-argument",
  ROOT: "invalid-argument",
  ARG: "invalid-argument",
  DIMS: "invalid-argument",
  TOPOLOGY: "invalid-argument",
  AMODE: "invalid-argument",
  ASSERT: "invalid-argument",
  BASE: "invalid-argument",
  DISP: "invalid-argument",
  SIZE: "invalid-argument",
  LOCKTYPE: "invalid-argument",
  INFO_KEY: "invalid-argument",
  INFO_VALUE: "invalid-argument",
  RMA_RANGE: "invalid-argument",
  RMA_FLAVOR: "invalid-argument",
  COMM: "invalid-handle",
  GROUP: "invalid-handle",
  TYPE: "invalid-handle",
  OP: "invalid-handle",
  REQUEST: "invalid-handle",
  KEYVAL: "invalid-handle",
  INFO: "invalid-handle",
  WIN: "invalid-handle",
  FILE: "invalid-handle",
  BUFFER: "invalid-buffer",
  TRUNCATE: "truncation",
  RMA_SYNC: "window-sync",
  RMA_CONFLICT: "data-race",
};

/** The rule that an error of this class breaks, as for "MPI_ERR_RANK". Undefined if it is no mistake in using MPI. */
export function ruleOfClass(errorClass: string): string | undefined {
  const name = errorClass.replace(/^MPI_ERR_/, "");
  return Object.hasOwn(RULES, name) ? RULES[name] : undefined;
}
