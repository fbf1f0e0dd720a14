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

/** Throws the refusal of the first setting that only the embedded engine has. */
export function refuseEmbeddedSettings({ cid, cidStore, failures }: RunSettings, isTypeScript = false): void {
  const feature =
    (cid !== DEFAULT_SETTINGS.cid && "--cid") ||
    (cidStore !== DEFAULT_SETTINGS.cidStore && "--cid-store") ||
    (failures.length > 0 && "--fail");
  if (!feature) return;
  throw isTypeScript
    ? refusal(feature)
    : new LaunchError(`${feature} is for TypeScript programs only: ${REASONS[feature]}`);
}

/** Throws the refusal of the first thing that a TypeScript job needs and an installed MPI lacks. */
export function refuseUnsupported(program: Program, settings: RunSettings): void {
  refuseEmbeddedSettings(settings, true);
  if (program.calls.some(({ method }) => method === "startThread")) throw refusal("startThread");
}
