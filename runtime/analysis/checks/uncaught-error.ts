// A library refuses a bad call with an error. If that ends the rank, it is a finding under the error's own rule.
import type { Failure } from "../../trace/events";
import { rankOf } from "../../trace/lane";
import { ruleOfClass } from "../../trace/rules/error-classes";
import { siteFrom, siteOfStack } from "../../trace/sites";
import { type Fault, type Party, partyOf } from "../fault";
import type { LiveCall, LiveLane } from "../model/live";
import type { Model } from "../model/model";
import { isTruncated, isTruncationError } from "../model/operations";
import { isRule, type Rule } from "../report";
import type { Advice } from "../wording";
import { truncation } from "./truncation";

export const EXPLANATIONS: Partial<Record<Rule, { note: string; help: Advice }>> = {
  "invalid-argument": {
    note: "Every argument must lie in the range that the standard allows for its call.",
    help: "check how this argument is computed on the ranks shown.",
  },
  "invalid-handle": {
    note: "A handle must be an object of the right kind, made and made ready before its use, and not yet freed.",
    help: "check that this argument has its object on every path, and free the object only after its last use.",
  },
  "invalid-buffer": {
    note: "A buffer must hold `count` items of its datatype, and what a call receives into must overlap nothing else.",
    help: "compare the array's length and element type with the call's count and datatype.",
  },
  lifecycle: {
    note: "MPI starts once and ends once, and its calls lie between {MPI_Init} and {MPI_Finalize}.",
    help: {
      typescript: "call init() first and finalize() last, or leave both out.",
      other: "call {MPI_Init} first and {MPI_Finalize} last.",
    },
  },
};

/** `call` is the one that failed, if the trace shows it. */
export function uncaughtError(
  model: Model,
  lane: LiveLane,
  failure: Extract<Failure, { kind: "mpi-error" }>,
  call: LiveCall | null,
  timeNs: number,
): Fault {
  const errorClass = String(failure.errorClass);
  const given = failure.rule ?? ruleOfClass(errorClass);
  const rule = isRule(given) ? given : "rank-failed";
  const thrownAt = siteOfStack(failure.frames);
  // A trace from before sites had callers has them in the stack.
  const site = call?.site && (call.site.callers || call.site.line !== thrownAt?.line) ? call.site : thrownAt;
  const name = String(failure.call);
  const label = `${model.isTraced ? "fails with" : "throws"} ${errorClass}`;
  const refused: Party = { lane: lane.lane, name, site, label, call, timeNs };
  const truncated =
    lane.call?.awaited.find(isTruncated) ??
    (call?.comm && model.isTraced && lane.truncated?.call !== call ? null : lane.truncated);
  if ((rule === "truncation" || isTruncationError(failure)) && truncated?.partner) {
    const fault = truncation(truncated.partner, truncated);
    const parties = [...fault.parties, call ? partyOf(call, label) : refused];
    return { ...fault, parties: parties.map((party) => (party.lane === lane.lane ? { ...party, timeNs } : party)) };
  }
  const related = failure.related.map(
    (earlier): Party => ({
      lane: lane.lane,
      name: earlier.call,
      site: earlier.site && siteFrom(earlier.site),
      label: String(earlier.label),
      call: null,
      timeNs,
    }),
  );
  const explanation = EXPLANATIONS[rule];
  // The library knows only the names that the program has set, and the model also those of its variables.
  const commName = model.isTraced ? "" : call?.comm?.views.get(rankOf(lane.lane))?.name;
  const named = (words: unknown): string =>
    commName ? String(words).replace(/\bthe communicator\b/g, () => `\`${commName}\``) : String(words);
  const [text, ...details] = model.isTraced ? String(failure.message).trim().split("\n") : [named(failure.message)];
  const ending = model.isTraced
    ? "An MPI error that is not handled ends the whole job."
    : "An uncaught MPIError ends the whole job.";
  return {
    rule,
    message: text.includes(name) ? text : `${name}: ${text}`,
    parties: [...related, refused],
    notes: [...details.slice(-4).map((line) => `The library says: ${line.trim()}`), explanation?.note ?? ending],
    help: failure.help === undefined ? explanation?.help : named(failure.help),
    cause: text.replace(name, ""),
    isFromLibrary: model.isTraced,
  };
}
