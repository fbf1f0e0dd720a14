// One client's requests, each with the part that answers it.
import { Response } from "@vscode/debugadapter";
import type { DebugProtocol as P } from "@vscode/debugprotocol";
import { LaunchError } from "../runtime/support/launch-error";
import { rankOf } from "../runtime/trace/lane";
import { BreakpointRequests } from "./breakpoint-requests";
import { Breakpoints, EXCEPTION_FILTERS } from "./breakpoints";
import { Client } from "./client";
import type { Debuggee, Motion, StepKind } from "./debuggee";
import { Inspection } from "./inspection";
import { Launcher } from "./launch";
import { TargetGone } from "./live/inspector";
import { communicatorChoices } from "./mpi/communicators";
import { sidebarTree } from "./mpi/scopes";
import { evaluateAll, mergedStacks, sessionState, threadName } from "./overview";
import {
  type CustomRequests,
  type LaunchAttributes,
  laneOfThread,
  type RequestArguments,
  type RequestResult,
  type SessionState,
  type StepScope,
  threadIdOf,
} from "./protocol";
import { RequestError } from "./request-error";
import { Sources } from "./sources";

const CAPABILITIES: P.Capabilities = {
  supportsConfigurationDoneRequest: true,
  supportsConditionalBreakpoints: true,
  supportsHitConditionalBreakpoints: true,
  supportsLogPoints: true,
  supportsFunctionBreakpoints: true,
  supportsBreakpointLocationsRequest: true,
  exceptionBreakpointFilters: EXCEPTION_FILTERS,
  supportsExceptionInfoRequest: true,
  supportsEvaluateForHovers: true,
  supportsClipboardContext: true,
  supportsSetVariable: true,
  supportsSetExpression: true,
  supportsStepBack: true,
  supportsSingleThreadExecutionRequests: true,
  supportsRestartRequest: true,
  supportsTerminateRequest: true,
};

/** The state event follows a change after this long, and comes this often while ranks run. */
const CHANGE_MS = 15;
const RUNNING_MS = 250;

/** `then` schedules what must follow the response. */
type Handler<Args, Body> = (args: Args, then: (motion: Motion) => void) => Body | Promise<Body>;
type CustomHandlers = {
  [Command in keyof CustomRequests]: RequestResult<Command> extends Record<string, never>
    ? Handler<RequestArguments<Command>, void>
    : Handler<RequestArguments<Command>, RequestResult<Command>>;
};

export class Session {
  private readonly client: Client;
  private readonly sources: Sources;
  private readonly inspection: Inspection;
  private readonly breakpoints: BreakpointRequests;
  private readonly launcher: Launcher;
  private current: Debuggee | null = null;
  private attributes: LaunchAttributes | null = null;
  private launching: Promise<unknown> = Promise.resolve();
  private configured = false;
  private started = false;
  private takesInvalidation = false;
  private stepScope: StepScope = { kind: "rank" };
  private stateDue: { timer: NodeJS.Timeout; delayMs: number } | null = null;
  private lastState = "";

  constructor(post: (message: P.ProtocolMessage) => void) {
    this.client = new Client(post, {
      expire: (lane) => this.inspection.expire(lane),
      changed: () => this.scheduleState(CHANGE_MS),
      running: () => this.scheduleState(RUNNING_MS),
    });
    const store = new Breakpoints();
    this.sources = new Sources(this.client.spellings);
    this.inspection = new Inspection(() => this.debuggee, this.sources);
    this.breakpoints = new BreakpointRequests(store, this.client, this.sources, async () => {
      await this.launching;
      return this.current;
    });
    this.launcher = new Launcher(this.client, store, () => void this.breakpoints.placeAgain());
  }

  async handle(request: P.Request): Promise<void> {
    const response: P.Response = new Response(request);
    const motions: Motion[] = [];
    try {
      const handler = Object.hasOwn(this.handlers, request.command) ? this.handlers[request.command] : null;
      if (!handler) throw new RequestError(`Rankscope does not support "${request.command}".`);
      const body = handler((request.arguments ?? {}) as never, (motion) => motions.push(motion));
      // Nothing may come between a command's check and its motion.
      response.body = body instanceof Promise ? await body : body;
    } catch (error) {
      const format = textOf(error);
      const showUser = request.command === "launch" || request.command === "restart";
      Object.assign(response, { success: false, message: format, body: { error: { id: 1, format, showUser } } });
    }
    this.client.send(response);
    try {
      for (const motion of motions) await motion();
    } catch (error) {
      this.client.say(textOf(error), "stderr");
      if (error instanceof LaunchError) await this.client.end(2);
    }
  }

  /** The trace file is whole when this returns. */
  close(): void {
    void this.current?.close();
  }

  private readonly handlers: Record<string, Handler<never, unknown>> & Partial<CustomHandlers> = {
    initialize: (args: P.InitializeRequestArguments, then) => {
      if (args.pathFormat === "uri") throw new RequestError('Rankscope needs pathFormat "path".');
      this.sources.firstLine = Number(args.linesStartAt1 ?? true);
      this.sources.firstColumn = Number(args.columnsStartAt1 ?? true);
      this.takesInvalidation = args.supportsInvalidatedEvent === true;
      then(() => this.client.event("initialized"));
      return CAPABILITIES;
    },
    launch: (args: LaunchAttributes, then) => {
      if (this.current) throw new RequestError("This session has already been launched.");
      return this.launch(args, then);
    },
    restart: (args: { arguments?: LaunchAttributes }, then) =>
      this.launch({ noDebug: this.attributes?.noDebug, ...(args.arguments ?? this.attributes) }, then),
    configurationDone: (_, then) => {
      this.configured = true;
      then(() => this.startIfReady());
    },
    terminate: (_, then) => then(() => (this.current ? this.current.terminate() : this.client.event("terminated"))),

    setBreakpoints: (args: P.SetBreakpointsArguments) => this.breakpoints.setLines(args),
    setFunctionBreakpoints: (args: P.SetFunctionBreakpointsArguments) => this.breakpoints.setCalls(args),
    setExceptionBreakpoints: (args: P.SetExceptionBreakpointsArguments) => this.breakpoints.setFilters(args),
    breakpointLocations: (args: P.BreakpointLocationsArguments) => this.breakpoints.locations(args),

    continue: ({ threadId, singleThread }: P.ContinueArguments, then) => {
      then(this.debuggee.resume(singleThread ? [laneOfThread(threadId)] : null));
      return { allThreadsContinued: !singleThread && !this.debuggee.threads().some(({ frozen }) => frozen) };
    },
    next: (args: P.NextArguments, then) => this.step(args, "over", then),
    stepIn: (args: P.StepInArguments, then) => this.step(args, "in", then),
    stepOut: (args: P.StepOutArguments, then) => this.step(args, "out", then),
    pause: ({ threadId }: P.PauseArguments, then) => then(this.debuggee.pause(laneOfThread(threadId))),
    stepBack: ({ threadId }: P.StepBackArguments, then) => then(this.debuggee.stepBack(laneOfThread(threadId))),
    reverseContinue: ({ threadId }: P.ReverseContinueArguments, then) =>
      then(this.debuggee.reverseContinue(laneOfThread(threadId))),

    threads: () => {
      const threads = this.started ? this.debuggee.threads() : [];
      threads.sort((a, b) => rankOf(a.lane) - rankOf(b.lane) || a.lane - b.lane);
      return { threads: threads.map((thread) => ({ id: threadIdOf(thread.lane), name: threadName(thread) })) };
    },
    stackTrace: (args: P.StackTraceArguments) => this.inspection.stackTrace(args),
    scopes: (args: P.ScopesArguments) => this.inspection.scopes(args),
    variables: (args: P.VariablesArguments) => this.inspection.variables(args),
    setVariable: (args: P.SetVariableArguments) => this.inspection.setVariable(args),
    setExpression: (args: P.SetExpressionArguments) => this.inspection.setExpression(args),
    evaluate: (args: P.EvaluateArguments) => this.evaluate(args),
    exceptionInfo: (args: P.ExceptionInfoArguments) => this.inspection.exceptionInfo(args),
    source: ({ source, sourceReference }: P.SourceArguments) => ({
      content: this.sources.textOf(source?.sourceReference ?? sourceReference),
    }),

    "rankscope/state": () => this.state(),
    "rankscope/setStepScope": ({ scope }: RequestArguments<"rankscope/setStepScope">) => {
      if (scope?.kind === "communicator") this.membersOf(scope.id);
      else if (scope?.kind !== "rank" && scope?.kind !== "all") throw new RequestError("There is no such step scope.");
      this.stepScope = scope;
      this.scheduleState(CHANGE_MS);
    },
    "rankscope/freeze": ({ threadIds, frozen }: RequestArguments<"rankscope/freeze">, then) =>
      then(this.debuggee.freeze(threadIds.map(laneOfThread), frozen)),
    "rankscope/continueThread": ({ threadId }: RequestArguments<"rankscope/continueThread">, then) =>
      then(this.debuggee.resume([laneOfThread(threadId)])),
    "rankscope/runToMpiCall": (args: RequestArguments<"rankscope/runToMpiCall">, then) =>
      this.step(args, "to-call", then),
    "rankscope/communicators": ({ threadId }: RequestArguments<"rankscope/communicators">) => {
      const rank = threadId === undefined ? null : rankOf(laneOfThread(threadId));
      const all = communicatorChoices(this.debuggee.snapshot());
      return { communicators: all.filter(({ members }) => rank === null || members.includes(rank)) };
    },
    "rankscope/tree": ({ view }: RequestArguments<"rankscope/tree">) => ({
      nodes: this.started ? sidebarTree(this.debuggee.snapshot(), view, this.client.spellings) : [],
    }),
    "rankscope/evaluateAll": ({ expression }: RequestArguments<"rankscope/evaluateAll">) =>
      evaluateAll(this.debuggee, expression),
    "rankscope/mergedStacks": () => mergedStacks(this.debuggee, this.client.spellings),
    "rankscope/traceBytes": ({ run, offset }: RequestArguments<"rankscope/traceBytes">) =>
      this.client.trace.read(run, offset),
    "rankscope/goTo": ({ timeNs, threadId = 1 }: RequestArguments<"rankscope/goTo">, then) => {
      if (typeof timeNs !== "number") throw new RequestError("timeNs must be a number.");
      then(this.debuggee.goTo(timeNs, laneOfThread(threadId)));
    },
  };

  private get debuggee(): Debuggee {
    if (!this.current || !this.started) throw new RequestError("The program has not started.");
    return this.current;
  }

  private async launch(attributes: LaunchAttributes, then: (motion: Motion) => void): Promise<void> {
    this.attributes = attributes;
    // The earlier run goes only once the new one has compiled, so that a slip in the source loses nothing.
    const opening = this.launching.then(async () => {
      const next = await this.launcher.open(attributes);
      const threads = this.started ? this.debuggee.threads() : [];
      this.started = false;
      await this.current?.close();
      for (const { lane, stop } of threads) {
        if (stop) this.client.continued(lane);
        this.client.thread(lane, "exited");
      }
      if (threads.length > 0) this.client.findings([]);
      this.current = next;
      if (this.stepScope.kind === "communicator") this.stepScope = { kind: "rank" };
    });
    this.launching = opening.catch((error: unknown) => this.client.say(textOf(error), "stderr"));
    await opening;
    then(() => this.breakpoints.placeAgain());
    then(() => this.startIfReady());
  }

  private startIfReady(): void {
    if (this.started || !this.current || !(this.configured || this.attributes?.noDebug)) return;
    this.current.start();
    this.started = true;
  }

  private step(
    { threadId, singleThread }: P.NextArguments,
    kind: StepKind,
    then: (motion: Motion) => void,
  ): Promise<void> {
    const focus = laneOfThread(threadId);
    const scope: StepScope = singleThread ? { kind: "rank" } : this.stepScope;
    // A step that was blocked may just be completing.
    return this.debuggee.settled(focus).then(() => {
      const members = scope.kind === "communicator" ? this.membersOf(scope.id) : [];
      const lanes = this.debuggee.threads().map(({ lane }) => lane);
      const moving = lanes.filter((lane) => scope.kind === "all" || members.includes(rankOf(lane)));
      then(this.debuggee.step(focus, moving, kind, singleThread === false));
    });
  }

  private membersOf(id: string): number[] {
    const members = communicatorChoices(this.debuggee.snapshot()).find((choice) => choice.id === id)?.members;
    if (!members) throw new RequestError("That communicator does not exist at this moment. Choose another step scope.");
    return members;
  }

  private async evaluate(args: P.EvaluateArguments): Promise<P.EvaluateResponse["body"]> {
    const [, command, rest] = /^\s*@(\w*)\s*([\s\S]*)$/.exec(args.expression) ?? [];
    if (command === undefined) return this.inspection.evaluate(args);
    if (command === "stacks")
      return { result: mergedStacks(this.debuggee, this.client.spellings).text, variablesReference: 0 };
    if (command !== "all" || rest === "") throw new RequestError('The commands are "@all EXPRESSION" and "@stacks".');
    const { rows, text } = await evaluateAll(this.debuggee, rest);
    // A watch has room for one line.
    const line = rows.map(({ ranksText, value }) => `[${ranksText}] ${value}`).join("  ");
    return { result: args.context === "watch" ? line : text, variablesReference: 0 };
  }

  private state(): SessionState {
    const { stepScope } = this;
    if (!this.started) return { mode: this.current?.mode ?? "live", threads: [], labels: [], stepScope, timeNs: 0 };
    return sessionState(this.debuggee, stepScope, this.client.spellings);
  }

  private scheduleState(delayMs: number): void {
    if (this.stateDue && this.stateDue.delayMs <= delayMs) return;
    clearTimeout(this.stateDue?.timer);
    this.stateDue = { timer: setTimeout(() => this.sendState(), delayMs), delayMs };
  }

  private sendState(): void {
    this.stateDue = null;
    const state = this.state();
    const text = JSON.stringify(state);
    if (text === this.lastState) return;
    this.lastState = text;
    this.client.custom("rankscope/state", state);
    // What one rank does changes the MPI scopes of those that have stood still.
    const statuses = new Set(state.threads.map(({ status }) => status));
    const isStill = statuses.has("paused") && !statuses.has("running");
    if (this.takesInvalidation && isStill) this.client.event("invalidated", { areas: ["variables"] });
  }
}

function textOf(error: unknown): string {
  const isExpected = error instanceof RequestError || error instanceof LaunchError || error instanceof TargetGone;
  return isExpected ? error.message : `Rankscope's debugger has failed: ${(error as Error)?.stack ?? error}`;
}
