// The requests that move ranks.
import type { DebugProtocol as P } from "@vscode/debugprotocol";
import { rankOf } from "../../runtime/trace/lane";
import type { Debuggee, StepKind } from "../debuggee";
import { communicatorChoices } from "../mpi/communicators";
import { laneOfThread, type RequestArguments, type StepScope } from "../protocol";
import { RequestError } from "../request-error";
import type { Handlers, Then } from "./handlers";

export class Execution {
  stepScope: StepScope = { kind: "rank" };

  constructor(
    private readonly debuggee: () => Debuggee,
    private readonly onScopeChange: () => void,
  ) {}

  readonly handlers = {
    continue: ({ threadId, singleThread }: P.ContinueArguments, then) => {
      const [debuggee, lane] = [this.debuggee(), laneOfThread(threadId)];
      then(debuggee.resume(singleThread ? [lane] : null, lane));
      return { allThreadsContinued: !singleThread && !debuggee.threads().some(({ frozen }) => frozen) };
    },
    next: (args: P.NextArguments, then) => this.step(args, "over", then),
    stepIn: (args: P.StepInArguments, then) => this.step(args, "in", then),
    stepOut: (args: P.StepOutArguments, then) => this.step(args, "out", then),
    pause: ({ threadId }: P.PauseArguments, then) => then(this.debuggee().pause(laneOfThread(threadId))),
    stepBack: ({ threadId }: P.StepBackArguments, then) => then(this.debuggee().stepBack(laneOfThread(threadId))),
    reverseContinue: ({ threadId }: P.ReverseContinueArguments, then) =>
      then(this.debuggee().reverseContinue(laneOfThread(threadId))),

    "rankscope/setStepScope": ({ scope }: RequestArguments<"rankscope/setStepScope">) => {
      if (scope?.kind === "communicator") this.membersOf(scope.id);
      else if (scope?.kind !== "rank" && scope?.kind !== "all") throw new RequestError("There is no such step scope.");
      this.stepScope = scope;
      this.onScopeChange();
    },
    "rankscope/freeze": ({ threadIds, frozen }: RequestArguments<"rankscope/freeze">, then) =>
      then(this.debuggee().freeze(threadIds.map(laneOfThread), frozen)),
    "rankscope/selectThread": ({ threadId }: RequestArguments<"rankscope/selectThread">, then) =>
      then(this.debuggee().select(laneOfThread(threadId))),
    "rankscope/continueThread": ({ threadId }: RequestArguments<"rankscope/continueThread">, then) =>
      then(this.debuggee().resume([laneOfThread(threadId)], laneOfThread(threadId))),
    "rankscope/runToMpiCall": (args: RequestArguments<"rankscope/runToMpiCall">, then) =>
      this.step(args, "to-call", then),
    "rankscope/goTo": ({ timeNs, threadId = 1 }: RequestArguments<"rankscope/goTo">, then) => {
      if (typeof timeNs !== "number") throw new RequestError("timeNs must be a number.");
      then(this.debuggee().goTo(timeNs, laneOfThread(threadId)));
    },
  } satisfies Handlers;

  private async step(
    { threadId, singleThread, targetId }: P.StepInArguments,
    kind: StepKind,
    then: Then,
  ): Promise<void> {
    const focus = laneOfThread(threadId);
    const scope: StepScope = singleThread ? { kind: "rank" } : this.stepScope;
    // A step that was blocked may just be completing.
    await this.debuggee().settled(focus);
    const members = scope.kind === "communicator" ? this.membersOf(scope.id) : [];
    const lanes = this.debuggee()
      .threads()
      .map(({ lane }) => lane)
      .filter((lane) => scope.kind === "all" || members.includes(rankOf(lane)));
    then(this.debuggee().step({ kind, focus, lanes, resumeOthers: singleThread === false, targetId }));
  }

  private membersOf(id: string): number[] {
    const members = communicatorChoices(this.debuggee().snapshot()).find((choice) => choice.id === id)?.members;
    if (!members) throw new RequestError("That communicator does not exist at this moment. Choose another step scope.");
    return members;
  }
}
