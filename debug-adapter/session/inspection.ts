// Stacks, variables and expressions, in DAP's terms.
import type { DebugProtocol as P } from "@vscode/debugprotocol";
import { type Lane, rankOf } from "../../runtime/trace/lane";
import type { Debuggee, LiveFrame, Purpose, StackEntry, Value } from "../debuggee";
import { laneName } from "../mpi/lanes";
import { mpiScopes } from "../mpi/scopes";
import { laneOfThread } from "../protocol";
import { RequestError } from "../request-error";
import type { DataId } from "./breakpoint-requests";
import { Handles } from "./handles";
import type { Sources } from "./sources";

/** A client that does not ask for pages gets longer arrays in ranges. */
const PAGE = 1000;
const PURPOSES: Record<string, Purpose> = { hover: "hover", clipboard: "whole", repl: "console" };

type Body<Response extends P.Response> = Response["body"];

export class Inspection {
  /** Shows integers in hexadecimal, for clients that have no switch of their own. */
  hex = false;
  /** By lane: the state of the job when the client first read something there that other ranks can change. */
  private readonly sharedReads = new Map<Lane, string>();
  private moves = 0;
  private readonly frames = new Handles<StackEntry>();
  private readonly values = new Handles<Value>();
  private readonly ownScopes = new WeakSet<Value>();

  constructor(
    private readonly debuggee: () => Debuggee,
    private readonly sources: Sources,
  ) {}

  expire(lane: Lane): void {
    this.frames.expire(lane);
    this.values.expire(lane);
    this.sharedReads.delete(lane);
    this.moves++;
  }

  /** The client has read something in this frame that other ranks can change. */
  noteSharedRead(frameId: number | undefined): void {
    if (frameId !== undefined) this.readShared(this.frames.get(frameId).lane);
  }

  /** Whether the client shows such a value that may have changed. It is then taken to read all of them again. */
  takeStale(): boolean {
    const isStale = [...this.sharedReads.values()].some((state) => state !== this.jobState());
    if (isStale) this.sharedReads.clear();
    return isStale;
  }

  async stackTrace({ threadId, startFrame = 0, levels }: P.StackTraceArguments): Promise<Body<P.StackTraceResponse>> {
    const lane = laneOfThread(threadId);
    const debuggee = this.debuggee();
    await debuggee.settled(lane);
    const stack = debuggee.stack(lane);
    const stackFrames = stack.slice(startFrame, levels ? startFrame + levels : undefined).map((entry) => ({
      id: this.frames.add(lane, entry),
      name: entry.name,
      source: this.sources.sourceOf(entry.site, debuggee),
      ...this.sources.position(entry.site),
    }));
    return { stackFrames, totalFrames: stack.length };
  }

  scopes({ frameId }: P.ScopesArguments): Body<P.ScopesResponse> {
    const { lane, item } = this.frames.get(frameId);
    const own = item.live?.scopes() ?? [];
    for (const scope of own) this.ownScopes.add(scope);
    const scopes = [...own, ...mpiScopes(() => this.debuggee().snapshot(), rankOf(lane))].map((scope) => ({
      name: scope.name,
      presentationHint: scope.name === "Locals" ? "locals" : undefined,
      variablesReference: this.values.add(lane, scope),
      expensive: false,
    }));
    return { scopes };
  }

  async variables(args: P.VariablesArguments): Promise<Body<P.VariablesResponse>> {
    const { lane, item } = this.values.get(args.variablesReference);
    if (!this.ownScopes.has(item)) this.readShared(lane);
    const isList = item.length !== undefined;
    if (args.filter === (isList ? "named" : "indexed")) return { variables: [] };
    const start = args.start ?? 0;
    const count = Math.min(args.count || Number.POSITIVE_INFINITY, (item.length ?? 0) - start);
    const children = await (isList ? page(item, start, count) : item.children?.(0, 0));
    return { variables: (children ?? []).map((child) => this.variable(lane, child, args.format)) };
  }

  async setVariable(args: P.SetVariableArguments): Promise<P.Variable> {
    const { lane, item } = this.values.get(args.variablesReference);
    if (!item.assign) throw new RequestError(`${args.name} cannot be set.`);
    return this.variable(lane, await item.assign(args.name, args.value), args.format);
  }

  async setExpression(args: P.SetExpressionArguments): Promise<P.Variable> {
    const { lane, live } = this.liveFrame(args.frameId);
    return this.variable(lane, await live.assign(args.expression, args.value), args.format);
  }

  async evaluate({ frameId, expression, context, format }: P.EvaluateArguments): Promise<Body<P.EvaluateResponse>> {
    const { lane, live } = this.liveFrame(frameId);
    const found = await live.evaluate(expression, PURPOSES[context ?? ""] ?? "watch");
    const { value, name: _name, evaluateName: _path, ...rest } = this.variable(lane, found, format);
    return { result: value, ...rest };
  }

  stepInTargets({ frameId }: P.StepInTargetsArguments): Body<P.StepInTargetsResponse> {
    const targets = this.frames.get(frameId).item.live?.stepInTargets?.() ?? [];
    return { targets: targets.map(({ id, label, site }) => ({ id, label, ...this.sources.position(site) })) };
  }

  async dataBreakpointInfo(args: P.DataBreakpointInfoArguments): Promise<Body<P.DataBreakpointInfoResponse>> {
    try {
      const { name, variablesReference, frameId } = args;
      const parent = variablesReference ? this.values.get(variablesReference) : null;
      const { lane, live: owner } = parent ? { lane: parent.lane, live: parent.item } : this.liveFrame(frameId);
      if (!owner.locate) throw new RequestError("Data breakpoints need a variable of a C, C++ or Fortran program.");
      const id: DataId = { lane, ...(await owner.locate(name)) };
      const description = `${id.label} on ${laneName(lane).toLowerCase()}`;
      return { dataId: JSON.stringify(id), description, accessTypes: ["write", "read", "readWrite"] };
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      return { dataId: null, description: error.message };
    }
  }

  exceptionInfo({ threadId }: P.ExceptionInfoArguments): Body<P.ExceptionInfoResponse> {
    const lane = laneOfThread(threadId);
    const thread = this.debuggee()
      .threads()
      .find((each) => each.lane === lane);
    if (!thread?.stop?.fault) throw new RequestError(`${laneName(lane)} has not stopped for a fault.`);
    const { rule, message, details } = thread.stop.fault;
    return { exceptionId: rule, description: message, breakMode: "always", details: { message, stackTrace: details } };
  }

  /** Without an id, the innermost frame of the current thread, or else of the first that is paused. */
  liveFrame(frameId: number | undefined): { lane: Lane; live: LiveFrame } {
    const debuggee = this.debuggee();
    if (debuggee.withoutVariables) throw new RequestError(debuggee.withoutVariables);
    const chosen = frameId === undefined ? null : this.frames.get(frameId);
    const paused = debuggee.threads().filter(({ status }) => status === "paused");
    const lane = chosen?.lane ?? (paused.find((each) => each.lane === debuggee.focus) ?? paused[0])?.lane;
    if (lane === undefined) throw new RequestError("No rank is paused.");
    const live = chosen?.item.live ?? debuggee.stack(lane).find((entry) => entry.live)?.live;
    if (!live) throw new RequestError(`${laneName(lane)} has run to its end. Step back to see its variables.`);
    return { lane, live };
  }

  private readShared(lane: Lane): void {
    if (!this.sharedReads.has(lane)) this.sharedReads.set(lane, this.jobState());
  }

  private jobState(): string {
    const debuggee = this.debuggee();
    return [debuggee.timeNs, this.moves, ...debuggee.threads().map(({ status }) => status)].join();
  }

  private variable(lane: Lane, value: Value, format: P.ValueFormat | undefined): P.Variable {
    return {
      name: value.name,
      value: (format?.hex ?? this.hex) ? inHex(value.text) : value.text,
      type: value.type,
      evaluateName: value.path,
      variablesReference: value.children ? this.values.add(lane, value) : 0,
      indexedVariables: value.length,
      presentationHint: value.lazy ? { lazy: true } : undefined,
      // VS Code shows the array view's menu item on these.
      ...(value.holdsNumbers && { __vscodeVariableMenuContext: "array" }),
    };
  }
}

/** Converts an integer, and leaves any other text as it is. */
export function inHex(text: string): string {
  return text.replace(/^(-?)(\d+)(?=n?$| ')/, (_, sign, digits) => `${sign}0x${BigInt(digits).toString(16)}`);
}

async function page(list: Value, start: number, count: number): Promise<Value[]> {
  if (count <= PAGE) return count > 0 ? ((await list.children?.(start, count)) ?? []) : [];
  let size = PAGE;
  while (count > size * PAGE) size *= PAGE;
  return Array.from({ length: Math.ceil(count / size) }, (_, index) => {
    const from = start + index * size;
    const length = Math.min(size, start + count - from);
    const children = (): Promise<Value[]> => page(list, from, length);
    return { name: `[${from}..${from + length - 1}]`, text: "", children, assign: list.assign, locate: list.locate };
  });
}
