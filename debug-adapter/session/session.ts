// One client's session: its launches and restarts, and the part that answers each request.
import { resolve } from "node:path";
import { Response } from "@vscode/debugadapter";
import type { DebugProtocol as P } from "@vscode/debugprotocol";
import { LaunchError } from "../../runtime/support/launch-error";
import type { Buffering } from "../../runtime/trace/header";
import { rankOf } from "../../runtime/trace/lane";
import { Breakpoints } from "../breakpoints";
import { type Channel, Client } from "../client";
import { type Crash, RECOVER, reportCrash } from "../crash";
import type { Action, Debuggee } from "../debuggee";
import { Launcher } from "../launch";
import { communicatorChoices } from "../mpi/communicators";
import { sidebarTree } from "../mpi/scopes";
import { type LaunchAttributes, laneOfThread, type RequestArguments, type SessionState, threadIdOf } from "../protocol";
import { failedResponse, RequestError } from "../request-error";
import { readArrays } from "./arrays";
import { BreakpointRequests } from "./breakpoint-requests";
import { CAPABILITIES } from "./capabilities";
import { DebugConsole } from "./console";
import { Execution } from "./execution";
import type { CustomHandlers, Handlers, Then } from "./handlers";
import { Inspection } from "./inspection";
import { evaluateAll, mergedStacks, sessionState, threadName } from "./overview";
import { Sources } from "./sources";
import { StateEvents } from "./state-events";

export class Session {
  private readonly store = new Breakpoints();
  private readonly client: Client;
  private readonly sources: Sources;
  private readonly inspection: Inspection;
  private readonly console: DebugConsole;
  private readonly execution: Execution;
  private readonly breakpoints: BreakpointRequests;
  private readonly stateEvents: StateEvents;
  private readonly launcher: Launcher;
  private readonly handlers: Handlers & CustomHandlers;
  private current: Debuggee | null = null;
  private attributes: LaunchAttributes | null = null;
  /** Set by `rankscope/setBuffering`. It overrides the attribute. */
  private buffering: Buffering | undefined;
  private launching: Promise<unknown> = Promise.resolve();
  private configured = false;
  private started = false;
  private takesInvalidation = false;

  constructor(channel: Channel) {
    const debuggee = (): Debuggee => this.debuggee;
    const changed = (): void => this.stateEvents.schedule("changed");
    const running = (): void => this.stateEvents.schedule("running");
    const client = new Client(channel, { expire: (lane) => this.inspection.expire(lane), changed, running });
    this.client = client;
    this.sources = new Sources(client.paths);
    this.inspection = new Inspection(debuggee, this.sources);
    this.console = new DebugConsole(debuggee, this.inspection, this.sources, client.paths, () => this.refresh());
    this.execution = new Execution(debuggee, changed);
    this.breakpoints = new BreakpointRequests(this.store, client, this.sources, async () => {
      await this.launching;
      return this.current;
    });
    // What one rank does changes the MPI scopes of the others. A needless refresh would collapse Locals in VS Code.
    this.stateEvents = new StateEvents(
      client,
      () => this.state(),
      () => this.inspection.takeStale() && this.refresh(),
    );
    this.launcher = new Launcher(client, this.store, {
      loaded: () => void this.breakpoints.placeAgain(),
      replace: (next) => {
        this.current = next;
        next.start();
        void this.breakpoints.placeAgain();
      },
    });
    this.handlers = { ...this.lifecycleHandlers, ...this.queryHandlers, ...this.execution.handlers };
  }

  async handle(request: P.Request): Promise<void> {
    let response: P.Response = new Response(request);
    const actions: Action[] = [];
    try {
      const handler = Object.hasOwn(this.handlers, request.command) ? this.handlers[request.command] : null;
      if (!handler) throw new RequestError(`Rankscope does not support "${request.command}".`);
      const body = handler((request.arguments ?? {}) as never, (action) => void actions.push(action));
      // Nothing may run between a command's check and its action.
      response.body = body instanceof Promise ? await body : body;
    } catch (error) {
      response = failedResponse(request, textOf(error));
    }
    this.client.send(response);
    try {
      for (const action of actions) await action();
    } catch (error) {
      this.client.say(textOf(error), "stderr");
      if (error instanceof LaunchError) await this.client.end(2);
    }
  }

  /** The trace file is complete when this returns, and the ranks are gone when the promise resolves. */
  async close(): Promise<void> {
    await this.current?.close();
  }

  private readonly lifecycleHandlers = {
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
    restart: (args: { arguments?: LaunchAttributes }, then) => {
      const { noDebug, clientReadsTrace } = this.attributes ?? {};
      return this.launch({ noDebug, clientReadsTrace, ...(args.arguments ?? this.attributes) }, then);
    },
    configurationDone: (_, then) => {
      this.configured = true;
      then(() => this.startIfReady());
    },
    terminate: (_, then) => then(() => (this.current ? this.current.terminate() : this.client.event("terminated"))),
    "rankscope/setBuffering": ({ buffering }: RequestArguments<"rankscope/setBuffering">, then) => {
      if (buffering !== "eager" && buffering !== "none") throw new RequestError('buffering is "eager" or "none".');
      if (!this.attributes?.program) throw new RequestError("Only a program that is run has a buffering to switch.");
      this.buffering = buffering;
      return this.launch(this.attributes, then);
    },
    [RECOVER]: (crash: Crash, then) => {
      this.attributes = crash.attributes;
      if (crash.attributes?.clientReadsTrace) this.client.trace.expectReader();
      then(() => this.client.custom("rankscope/state", this.state()));
      then(() => reportCrash(crash, this.client));
    },

    setBreakpoints: (args: P.SetBreakpointsArguments) => this.breakpoints.setLines(args),
    setFunctionBreakpoints: (args: P.SetFunctionBreakpointsArguments) => this.breakpoints.setFunctions(args),
    setDataBreakpoints: (args: P.SetDataBreakpointsArguments) => this.breakpoints.setData(args),
    setExceptionBreakpoints: (args: P.SetExceptionBreakpointsArguments) => this.breakpoints.setFilters(args),
  } satisfies Handlers;

  private readonly queryHandlers = {
    threads: () => {
      const threads = this.started ? this.debuggee.threads().filter(({ lane }) => this.client.hasThread(lane)) : [];
      threads.sort((a, b) => rankOf(a.lane) - rankOf(b.lane) || a.lane - b.lane);
      return { threads: threads.map((thread) => ({ id: threadIdOf(thread.lane), name: threadName(thread) })) };
    },
    breakpointLocations: (args: P.BreakpointLocationsArguments) => this.breakpoints.locations(args),
    dataBreakpointInfo: (args: P.DataBreakpointInfoArguments) => this.inspection.dataBreakpointInfo(args),
    stackTrace: (args: P.StackTraceArguments) => this.inspection.stackTrace(args),
    stepInTargets: (args: P.StepInTargetsArguments) => this.inspection.stepInTargets(args),
    scopes: (args: P.ScopesArguments) => this.inspection.scopes(args),
    variables: (args: P.VariablesArguments) => this.inspection.variables(args),
    setVariable: (args: P.SetVariableArguments) => this.inspection.setVariable(args),
    setExpression: (args: P.SetExpressionArguments) => this.inspection.setExpression(args),
    evaluate: (args: P.EvaluateArguments) => this.console.evaluate(args),
    completions: (args: P.CompletionsArguments) => this.console.completions(args),
    exceptionInfo: (args: P.ExceptionInfoArguments) => this.inspection.exceptionInfo(args),
    source: ({ source, sourceReference }: P.SourceArguments) => ({
      content: this.sources.textOf(source?.sourceReference ?? sourceReference),
    }),

    "rankscope/state": () => this.state(),
    "rankscope/communicators": ({ threadId }: RequestArguments<"rankscope/communicators">) => {
      const rank = threadId === undefined ? null : rankOf(laneOfThread(threadId));
      const all = communicatorChoices(this.debuggee.snapshot());
      return { communicators: all.filter(({ members }) => rank === null || members.includes(rank)) };
    },
    "rankscope/tree": ({ view }: RequestArguments<"rankscope/tree">) => ({
      nodes: this.started ? sidebarTree(this.debuggee.snapshot(), view, this.client.paths) : [],
    }),
    "rankscope/evaluateAll": ({ expression }: RequestArguments<"rankscope/evaluateAll">) =>
      evaluateAll(this.debuggee, expression),
    "rankscope/array": (args: RequestArguments<"rankscope/array">) =>
      readArrays(this.debuggee, args, args.frameId === undefined ? null : this.inspection.liveFrame(args.frameId)),
    "rankscope/mergedStacks": () => mergedStacks(this.debuggee, this.client.paths),
    "rankscope/traceBytes": ({ run, offset }: RequestArguments<"rankscope/traceBytes">) =>
      this.client.trace.read(run, offset),
    "rankscope/saveTrace": ({ path }: RequestArguments<"rankscope/saveTrace">) => {
      if (typeof path !== "string") throw new RequestError("Saving the trace needs a path.");
      if (this.started) this.debuggee.snapshot();
      return this.client.trace.save(resolve(path));
    },
  } satisfies Handlers;

  private get debuggee(): Debuggee {
    if (!this.current || !this.started) throw new RequestError("The program has not started.");
    return this.current;
  }

  private async launch(attributes: LaunchAttributes, then: Then): Promise<void> {
    const { client, execution } = this;
    this.attributes = attributes;
    if (attributes.clientReadsTrace) client.trace.expectReader();
    // The earlier run ends only once the new one has compiled, so that a compile error loses nothing.
    const opening = this.launching.then(async () => {
      const next = await this.launcher.open({ ...attributes, buffering: this.buffering ?? attributes.buffering });
      const threads = this.started ? this.debuggee.threads() : [];
      this.started = false;
      await this.current?.close();
      for (const { lane, stop } of threads) {
        if (stop) client.continued(lane);
        client.thread(lane, "exited");
      }
      if (threads.length > 0) client.findings([]);
      if (next.mode === "live") this.store.relaunched();
      this.current = next;
      if (execution.stepScope.kind === "communicator") execution.stepScope = { kind: "rank" };
    });
    this.launching = opening.catch((error: unknown) => client.say(textOf(error), "stderr"));
    await opening;
    then(() => this.breakpoints.placeAgain());
    then(() => this.startIfReady());
  }

  private startIfReady(): void {
    if (this.started || !this.current || !(this.configured || this.attributes?.noDebug)) return;
    this.current.start();
    this.started = true;
  }

  private state(): SessionState {
    const [{ stepScope }, { paths }] = [this.execution, this.client];
    if (!this.started) return { mode: this.current?.mode ?? "live", threads: [], labels: [], stepScope, timeNs: 0 };
    const { debuggee } = this;
    const changed = debuggee.mode === "live" ? this.sources.changedFiles(debuggee) : [];
    return {
      ...sessionState(debuggee, stepScope, paths),
      sources: Object.keys(debuggee.sources).map((file) => paths.of(file)),
      changedSources: changed.map((file) => paths.of(file)),
    };
  }

  private refresh(): void {
    if (this.takesInvalidation) this.client.event("invalidated", { areas: ["variables"] });
  }
}

function textOf(error: unknown): string {
  const isExpected = error instanceof RequestError || error instanceof LaunchError;
  return isExpected ? error.message : `Rankscope's debugger has failed: ${(error as Error)?.stack ?? error}`;
}
