// V8's inspector on the ranks' worker threads, reached through the main thread's NodeWorker domain.
import { type Debugger, type Runtime, Session } from "node:inspector";
import { MessageChannel } from "node:worker_threads";
import { MovedOn, RequestError } from "../request-error";

export interface Evaluated {
  result: Runtime.RemoteObject;
  exceptionDetails?: Runtime.ExceptionDetails;
}

interface Properties extends Runtime.GetPropertiesReturnType {
  privateProperties?: Runtime.InternalPropertyDescriptor[];
}

/** By method: the parameters and the result. */
interface Commands {
  "Debugger.enable": [object, object];
  "Debugger.disable": [object, object];
  "Debugger.pause": [object, object];
  "Debugger.resume": [object, object];
  "Debugger.stepOver": [object, object];
  "Debugger.stepInto": [object, object];
  "Debugger.stepOut": [object, object];
  "Debugger.setBlackboxPatterns": [Debugger.SetBlackboxPatternsParameterType, object];
  "Debugger.setSkipAllPauses": [Debugger.SetSkipAllPausesParameterType, object];
  "Debugger.setPauseOnExceptions": [Debugger.SetPauseOnExceptionsParameterType, object];
  "Debugger.setBreakpointByUrl": [Debugger.SetBreakpointByUrlParameterType, Debugger.SetBreakpointByUrlReturnType];
  "Debugger.removeBreakpoint": [Debugger.RemoveBreakpointParameterType, object];
  "Debugger.evaluateOnCallFrame": [Debugger.EvaluateOnCallFrameParameterType & { timeout?: number }, Evaluated];
  "Runtime.evaluate": [Runtime.EvaluateParameterType & { disableBreaks?: boolean }, Evaluated];
  "Runtime.callFunctionOn": [Runtime.CallFunctionOnParameterType & { throwOnSideEffect?: boolean }, Evaluated];
  "Runtime.getProperties": [Runtime.GetPropertiesParameterType, Properties];
  "Runtime.releaseObjectGroup": [Runtime.ReleaseObjectGroupParameterType, object];
  "Runtime.addBinding": [{ name: string }, object];
}

export type Resumption = `Debugger.${"resume" | "stepOver" | "stepInto" | "stepOut"}`;

export interface TargetListener {
  paused(event: Debugger.PausedEventDataType): void;
  /** The worker has called a function that `Runtime.addBinding` gave it. */
  called(payload: string): void;
}

interface Message {
  id?: number;
  result?: unknown;
  error?: { message: string };
  method?: string;
  params?: unknown;
}

/** The worker ended before it had answered. */
export class TargetGone extends RequestError {
  constructor() {
    super("The rank has ended.");
  }
}

/** A command may cross with the end of its worker, which V8 tells before Node does, or with the end of a pause. */
function errorOf(message: string): Error {
  if (/^Cannot find .*context|context was destroyed/.test(message)) return new TargetGone();
  if (/only perform operation while paused|^Could not find (object|call frame)|^Invalid call frame/.test(message)) {
    return new MovedOn();
  }
  return new Error(message);
}

/** One worker. It serves one lane after another. */
export class Target {
  listener: TargetListener | null = null;
  private readonly urls = new Map<string, string>();
  private readonly unanswered = new Map<number, (message: Message | null) => void>();
  private lastId = 0;
  private gone = false;

  constructor(private readonly post: (message: string) => void) {}

  urlOf(scriptId: string): string {
    return this.urls.get(scriptId) ?? "";
  }

  /** The worker takes commands in the order in which they were sent. */
  send<Method extends keyof Commands>(method: Method, params: Commands[Method][0] = {}): Promise<Commands[Method][1]> {
    if (this.gone) return Promise.reject(new TargetGone());
    return new Promise((resolve, reject) => {
      this.unanswered.set(++this.lastId, (message) => {
        if (!message) reject(new TargetGone());
        else if (message.error) reject(errorOf(message.error.message));
        else resolve(message.result as Commands[Method][1]);
      });
      this.post(JSON.stringify({ id: this.lastId, method, params }));
    });
  }

  receive(message: Message): void {
    if (message.id !== undefined) {
      this.unanswered.get(message.id)?.(message);
      this.unanswered.delete(message.id);
    } else if (message.method === "Debugger.scriptParsed") {
      const { scriptId, url } = message.params as Debugger.ScriptParsedEventDataType;
      if (url.startsWith("rankscope:")) this.urls.set(scriptId, url);
    } else if (message.method === "Debugger.paused") {
      this.listener?.paused(message.params as Debugger.PausedEventDataType);
    } else if (message.method === "Runtime.bindingCalled") {
      this.listener?.called((message.params as { payload: string }).payload);
    }
  }

  close(): void {
    this.gone = true;
    for (const answer of this.unanswered.values()) answer(null);
    this.unanswered.clear();
  }
}

interface WorkerNotice {
  method: string;
  params: { sessionId: string; message?: string; workerInfo?: { title: string } };
}

export class Inspector {
  private readonly session = new Session();
  private readonly bySession = new Map<string, Target>();
  private readonly byThread = new Map<number, Target>();
  private readonly awaited = new Map<number, (target: Target) => void>();

  constructor() {
    // Notices arrive as interrupts, in the middle of whatever this thread is running. The channel makes each of
    // them wait for a turn of the event loop.
    const { port1, port2 } = new MessageChannel();
    port2.on("message", (notice: WorkerNotice) => this.dispatch(notice));
    this.session.connect();
    this.session.on("inspectorNotification", (notice) => port1.postMessage(notice));
    this.session.post("NodeWorker.enable", { waitForDebuggerOnStart: false });
  }

  /** Resolves once the worker has started. */
  async target(threadId: number): Promise<Target> {
    return this.byThread.get(threadId) ?? new Promise((resolve) => this.awaited.set(threadId, resolve));
  }

  private dispatch({ method, params: { sessionId, message, workerInfo } }: WorkerNotice): void {
    if (method === "NodeWorker.attachedToWorker") {
      // As in "[worker 3]". The notice's own `workerId` counts in the order of attachment.
      const threadId = Number(/\d+/.exec(workerInfo?.title ?? "")?.[0]);
      const target = new Target((text) =>
        this.session.post("NodeWorker.sendMessageToWorker", { sessionId, message: text }, () => {}),
      );
      this.bySession.set(sessionId, target);
      this.byThread.set(threadId, target);
      this.awaited.get(threadId)?.(target);
      this.awaited.delete(threadId);
    } else if (method === "NodeWorker.receivedMessageFromWorker") {
      this.bySession.get(sessionId)?.receive(JSON.parse(message as string));
    } else if (method === "NodeWorker.detachedFromWorker") {
      this.bySession.get(sessionId)?.close();
      this.bySession.delete(sessionId);
    }
  }
}
