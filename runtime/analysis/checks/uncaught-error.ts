// The library refuses a bad call by throwing. Uncaught, that is a finding under the error's own rule:
// invalid-argument, invalid-handle, invalid-buffer, lifecycle or truncation.
import type { Failure } from "../../trace/events";
import { rankOf } from "../../trace/lane";
import { type Fault, type Party, partyOf } from "../fault";
import type { LiveLane } from "../model/live";
import type { Model } from "../model/model";
import { type Rule, SEVERITIES } from "../report";
import { callersOf } from "./rank-failed";
import { truncation } from "./truncation";

const EXPLANATIONS: Partial<Record<Rule, { note: string; help: string }>> = {
  "invalid-argument": {
    note: "Every argument must lie in the range that the standard allows for its call.",
    help: "check how this argument is computed on the ranks shown.",
  },
  "invalid-handle": {
    note: "A handle must be an object of the right kind, and can be used from its creation (a datatype: from its commit) until it is freed.",
    help: "commit a datatype before its first use, and free an object only after its last.",
  },
  "invalid-buffer": {
    note: "A buffer must hold `count` items of its datatype, and what a call receives into must overlap nothing else.",
    help: "compare the array's length and element type with the call's count and datatype.",
  },
  lifecycle: {
    note: "MPI starts once and ends once: every other call lies between init() and finalize().",
    help: "call init() first and finalize() last, or leave both out.",
  },
};

export function uncaughtError(
  model: Model,
  lane: LiveLane,
  failure: Extract<Failure, { kind: "mpi-error" }>,
  timeNs: number,
): Fault {
  const rule = Object.hasOwn(SEVERITIES, failure.rule ?? "") ? (failure.rule as Rule) : "rank-failed";
  const { lastCall, truncated } = lane;
  const call = lastCall?.extras?.error && lastCall.name === failure.call ? lastCall : null;
  const site = call?.site ?? failure.frames[0] ?? null;
  const name = String(failure.call);
  const refused: Party = { lane: lane.lane, name, site, label: `throws ${failure.errorClass}`, call, timeNs };
  if (rule === "truncation" && truncated?.partner) {
    const fault = truncation(truncated.partner, truncated);
    const parties = [...fault.parties, call ? partyOf(call, refused.label) : refused];
    return { ...fault, parties: parties.map((party) => (party.lane === lane.lane ? { ...party, timeNs } : party)) };
  }
  const related = failure.related.map(
    ({ call: name, site, label }): Party => ({ lane: lane.lane, name, site, label: String(label), call: null, timeNs }),
  );
  const explanation = EXPLANATIONS[rule];
  // The library knows only the names that the program has set, and the model also those of its variables.
  const commName = call?.comm?.views.get(rankOf(lane.lane))?.name;
  const named = (words: unknown): string =>
    commName && !model.isTraced
      ? String(words).replace(/\bthe communicator\b/g, () => `\`${commName}\``)
      : String(words);
  const text = named(failure.message);
  return {
    rule,
    message: text.includes(name) ? text : `${name}: ${text}`,
    parties: [...related, refused],
    notes: [...callersOf(failure), explanation?.note ?? "An uncaught MPIError ends the whole job."],
    help: failure.help === undefined ? explanation?.help : named(failure.help),
    cause: text.replace(name, ""),
  };
}
