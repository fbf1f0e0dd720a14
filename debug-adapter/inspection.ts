// Stacks, variables and expressions, in DAP's terms.
import type { DebugProtocol } from "@vscode/debugprotocol";
import { type Lane, rankOf } from "../runtime/trace/lane";
import type { Debuggee, StackEntry, Value } from "./debuggee";
import { laneName } from "./mpi/lanes";
import { mpiScopes } from "./mpi/scopes";
import { laneOfThread } from "./protocol";
import { RequestError } from "./request-error";
import type { Sources } from "./sources";

/** A client that does not ask for pages gets longer arrays in ranges. */
const PAGE = 1000;

type Body<Response extends DebugProtocol.Response> = Response["body"];

/** Numbers that are unique in the session, since requests name no thread, and that expire lane by lane. */
class Handles<Item> {
  private readonly items = new Map<number, { lane: Lane; item: Item }>();
  private readonly byLane = new Map<Lane, number[]>();
  private last = 0;

  add(lane: Lane, item: Item): number {
    this.items.set(++this.last, { lane, item });
    if (!this.byLane.has(lane)) this.byLane.set(lane, []);
    this.byLane.get(lane)?.push(this.last);
    return this.last;
  }

  get(handle: number): { lane: Lane; item: Item } {
    const entry = this.items.get(handle);
    if (!entry) throw new RequestError("That rank has moved on.");
    return entry;
  }

  expire(lane: Lane): void {
    for (const handle of this.byLane.get(lane) ?? []) this.items.delete(handle);
    this.byLane.delete(lane);
  }
}

export class Inspection {
  private readonly frames = new Handles<StackEntry>();
  private readonly values = new Handles<Value>();

  constructor(
    private readonly debuggee: () => Debuggee,
    private readonly sources: Sources,
  ) {}

  expire(lane: Lane): void {
    this.frames.expire(lane);
    this.values.expire(lane);
  }

  async stackTrace(args: DebugProtocol.StackTraceArguments): Promise<Body<DebugProtocol.StackTraceResponse>> {
    const { threadId, startFrame = 0, levels } = args;
    const lane = laneOfThread(threadId);
    const debuggee = this.debuggee();
    await debuggee.settled(lane);
    const stack = debuggee.stack(lane);
    const recorded = debuggee.mode === "trace" ? debuggee.snapshot().model.sources.all : {};
    const stackFrames = stack.slice(startFrame, levels ? startFrame + levels : undefined).map((entry) => {
      const { file } = entry.site;
      const source = this.sources.recorded(file, recorded[file]);
      return { id: this.frames.add(lane, entry), name: entry.name, source, ...this.sources.position(entry.site) };
    });
    return { stackFrames, totalFrames: stack.length };
  }

  scopes({ frameId }: DebugProtocol.ScopesArguments): Body<DebugProtocol.ScopesResponse> {
    const { lane, item } = this.frames.get(frameId);
    const scopes = [...(item.live?.scopes() ?? []), ...mpiScopes(() => this.debuggee().snapshot(), rankOf(lane))].map(
      (scope) => ({
        name: scope.name,
        presentationHint: scope.name === "Locals" ? "locals" : undefined,
        variablesReference: this.values.add(lane, scope),
        expensive: false,
      }),
    );
    return { scopes };
  }

  async variables(args: DebugProtocol.VariablesArguments): Promise<Body<DebugProtocol.VariablesResponse>> {
    const { lane, item } = this.values.get(args.variablesReference);
    const isList = item.length !== undefined;
    if (args.filter === (isList ? "named" : "indexed")) return { variables: [] };
    const start = args.start ?? 0;
    const count = Math.min(args.count || Number.POSITIVE_INFINITY, (item.length ?? 0) - start);
    const children = await (isList ? page(item, start, count) : item.children?.(0, 0));
    return { variables: (children ?? []).map((child) => this.variable(lane, child)) };
  }

  async setVariable(args: DebugProtocol.SetVariableArguments): Promise<DebugProtocol.Variable> {
    const { lane, item } = this.values.get(args.variablesReference);
    if (!item.assign) throw new RequestError(`${args.name} cannot be set.`);
    return this.variable(lane, await item.assign(args.name, args.value));
  }

  async setExpression(args: DebugProtocol.SetExpressionArguments): Promise<DebugProtocol.Variable> {
    const { lane, live } = this.liveFrame(args.frameId);
    return this.variable(lane, await live.assign(args.expression, args.value));
  }

  async evaluate(args: DebugProtocol.EvaluateArguments): Promise<Body<DebugProtocol.EvaluateResponse>> {
    const { lane, live } = this.liveFrame(args.frameId);
    const found = await live.evaluate(args.expression, args.context === "clipboard" ? "whole" : "brief");
    const { value, type, variablesReference, indexedVariables } = this.variable(lane, found);
    return { result: value, type, variablesReference, indexedVariables };
  }

  exceptionInfo({ threadId }: DebugProtocol.ExceptionInfoArguments): Body<DebugProtocol.ExceptionInfoResponse> {
    const lane = laneOfThread(threadId);
    const threads = this.debuggee().threads();
    // A rank that has no part in a fault is stopped for it too.
    const fault = [...threads.filter((each) => each.lane === lane), ...threads].find(({ stop }) => stop?.fault)?.stop
      ?.fault;
    if (!fault) throw new RequestError(`${laneName(lane)} has not stopped for a fault.`);
    const { rule, message, details } = fault;
    return { exceptionId: rule, description: message, breakMode: "always", details: { message, stackTrace: details } };
  }

  /** Without an id, the innermost frame of the first thread that has one. */
  private liveFrame(frameId: number | undefined): { lane: Lane; live: NonNullable<StackEntry["live"]> } {
    const debuggee = this.debuggee();
    if (debuggee.mode === "trace")
      throw new RequestError("A trace has no variables. Launch the program with it as `replay`.");
    const chosen = frameId === undefined ? null : this.frames.get(frameId);
    const lane = chosen?.lane ?? debuggee.threads().find(({ status }) => status === "paused")?.lane;
    if (lane === undefined) throw new RequestError("No rank is paused.");
    const live = chosen?.item.live ?? debuggee.stack(lane).find((entry) => entry.live)?.live;
    if (!live) throw new RequestError(`${laneName(lane)} has run to its end. Step back to see its variables.`);
    return { lane, live };
  }

  private variable(lane: Lane, value: Value): DebugProtocol.Variable {
    return {
      name: value.name,
      value: value.text,
      type: value.type,
      evaluateName: value.path,
      variablesReference: value.children ? this.values.add(lane, value) : 0,
      indexedVariables: value.length,
    };
  }
}

async function page(list: Value, start: number, count: number): Promise<Value[]> {
  if (count <= PAGE) return (await list.children?.(start, count)) ?? [];
  let size = PAGE;
  while (count > size * PAGE) size *= PAGE;
  return Array.from({ length: Math.ceil(count / size) }, (_, index) => {
    const from = start + index * size;
    const length = Math.min(size, start + count - from);
    const children = (): Promise<Value[]> => page(list, from, length);
    return { name: `[${from}..${from + length - 1}]`, text: "", children, assign: list.assign };
  });
}
