// The choices that the tracer is to force, in the form that runtime/tracer/core/forcing.c reads.
import { writeFileSync } from "node:fs";
import type { Choices } from "../../trace/choices";
import { rankOf } from "../../trace/lane";
import { rankPath } from "../../tracer/decode/calls-file";

/** Only a rank's first thread follows a tape. */
export function writeChoices(folder: string, ranks: number, choices: Choices): void {
  for (let rank = 0; rank < ranks; rank++) {
    const lanes = [...choices].filter(([lane]) => rankOf(lane) === rank);
    const senders = lanes.flatMap(([, own]) => own.senders).sort(([a], [b]) => a - b);
    const tape = choices.get(rank)?.outcome ?? [];
    if (senders.length + tape.length === 0) continue;
    const pairs = [[senders.length, tape.length], ...senders, ...tape];
    writeFileSync(rankPath(folder, rank, "choices"), Float64Array.from(pairs.flat()));
  }
}
