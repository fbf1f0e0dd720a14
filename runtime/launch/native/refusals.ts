import type { Program } from "../../compiler/program";
import { LaunchError } from "../../support/launch-error";
import type { RunSettings } from "../../trace/header";
import { DEFAULT_SETTINGS } from "../../trace/header";

const REASONS = {
  check: "an installed MPI chooses the matches itself",
  "--cid": "an installed MPI allocates its own context ids",
  "--cid-store": "an installed MPI stores its own context ids",
  "--fail": "an installed MPI ends the whole job when one rank dies",
  "--replay": "an installed MPI chooses the matches itself",
  debugging: "its ranks are processes that cannot be stepped, though their saved trace can",
  startThread: "each of its ranks has one thread",
};

/** For what only the embedded engine offers. */
export function refusal(feature: keyof typeof REASONS): LaunchError {
  return new LaunchError(
    `${feature} is not available with --engine mpi: ${REASONS[feature]}. Use the embedded engine.`,
  );
}

/** Throws the refusal of the first thing that the job needs and an installed MPI lacks. */
export function refuseUnsupported(program: Program, { cid, cidStore, failures }: RunSettings): void {
  if (cid !== DEFAULT_SETTINGS.cid) throw refusal("--cid");
  if (cidStore !== DEFAULT_SETTINGS.cidStore) throw refusal("--cid-store");
  if (failures.length > 0) throw refusal("--fail");
  if (program.calls.some(({ method }) => method === "startThread")) throw refusal("startThread");
}
