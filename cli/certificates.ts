// With NODE_EXTRA_CA_CERTS set, Node parses all certificates before it runs anything, which takes twice as long as the
// rest of its start. The ranks' process is spared that where the program plainly cannot use them.

const VARIABLE = "NODE_EXTRA_CA_CERTS";
/** Carries its value past Node's start, for the program and its child processes to see. */
const WITHHELD = "RANKSCOPE_WITHHELD_CA_CERTS";

export function environmentWithoutCertificates(): NodeJS.ProcessEnv {
  const { [VARIABLE]: certificates, ...rest } = process.env;
  return certificates ? { ...rest, [WITHHELD]: certificates } : process.env;
}

/** Call it first in that process. */
export function restoreEnvironment(): void {
  if (process.env[WITHHELD]) process.env[VARIABLE] = process.env[WITHHELD];
  delete process.env[WITHHELD];
}
