import { existsSync } from "node:fs";
import { LaunchError } from "../support/launch-error";
import { ChoiceCollector } from "../trace/choices";
import type { TraceHeader } from "../trace/header";
import { readSavedTrace } from "../trace-files/saved-trace";
import type { Recording } from "./recording";
import { decodeToken, isToken } from "./token";

/** From a finding's token or the path of a trace. `warn` hears of a trace that is not whole. */
export function readRecording(tokenOrPath: string, warn: (message: string) => void): Recording {
  if (!existsSync(tokenOrPath)) {
    if (isToken(tokenOrPath.trim())) return decodeToken(tokenOrPath.trim());
    throw new LaunchError(`cannot replay ${tokenOrPath}: it is neither a replay token nor a file`);
  }
  const collector = new ChoiceCollector();
  const input: Uint8Array[] = [];
  let header!: TraceHeader;
  const damage = readSavedTrace(tokenOrPath, {
    onHeader: (read) => {
      header = read;
    },
    onEvent: (event) => {
      collector.apply(event);
      if (event.kind === "input") input.push(event.preview.slice());
    },
  });
  if (damage) warn(`${tokenOrPath}: ${damage}`);
  return { digest: header.digest, settings: header.settings, choices: collector.choices, input: Buffer.concat(input) };
}
