import { resolve } from "node:path";
import * as vscode from "vscode";
import type {
  CustomEvents,
  CustomRequests,
  RequestArguments,
  RequestResult,
  SessionState,
  ThreadState,
} from "../../debug-adapter/protocol";

export const DEBUG_TYPE = "rankscope";

/** After these, a variable may have another value although no rank has moved. */
const ASSIGNING_REQUESTS = ["setVariable", "setExpression"];

/** The program or saved trace that a session was started on. */
export function programOf({ configuration: { program, trace, cwd } }: vscode.DebugSession): vscode.Uri {
  return vscode.Uri.file(resolve(String(cwd ?? ""), String(program ?? trace)));
}

/** Listens to one of the adapter's own events, in every session. */
export function onAdapterEvent<Name extends keyof CustomEvents>(
  name: Name,
  listener: (body: CustomEvents[Name], session: vscode.DebugSession) => unknown,
): vscode.Disposable {
  return vscode.debug.onDidReceiveDebugSessionCustomEvent(({ session, event, body }) => {
    if (event === name && session.type === DEBUG_TYPE) listener(body, session);
  });
}

/** Follows the state of the Rankscope session that has the focus. */
export class Sessions implements vscode.Disposable {
  private readonly states = new WeakMap<vscode.DebugSession, SessionState>();
  private readonly changed = new vscode.EventEmitter<void>();
  private readonly valuesChanged = new vscode.EventEmitter<void>();
  /** The state or the current thread has changed. */
  readonly onDidChange = this.changed.event;
  /** The user may have set a variable. */
  readonly onDidChangeValues = this.valuesChanged.event;

  private readonly subscriptions = vscode.Disposable.from(
    this.changed,
    this.valuesChanged,
    onAdapterEvent("rankscope/state", (state, session) => {
      this.states.set(session, state);
      if (session === vscode.debug.activeDebugSession) this.changed.fire();
    }),
    vscode.debug.onDidChangeActiveDebugSession(() => this.changed.fire()),
    vscode.debug.onDidChangeActiveStackItem(() => this.state && this.changed.fire()),
    vscode.debug.onDidTerminateDebugSession((session) => {
      if (this.states.delete(session)) this.changed.fire();
    }),
    vscode.debug.registerDebugAdapterTrackerFactory(DEBUG_TYPE, {
      createDebugAdapterTracker: () => this.trackAssignments(),
    }),
  );

  get state(): SessionState | undefined {
    const session = vscode.debug.activeDebugSession;
    return session && this.states.get(session);
  }

  /** The state, unless the program was started with Run, where no rank can be stepped or selected. */
  get debugState(): SessionState | undefined {
    return vscode.debug.activeDebugSession?.configuration.noDebug ? undefined : this.state;
  }

  /** The thread that Variables shows and a step moves. */
  get currentThread(): ThreadState | undefined {
    const state = this.debugState;
    const id = vscode.debug.activeStackItem?.threadId ?? state?.currentThreadId;
    return state?.threads.find(({ threadId }) => threadId === id);
  }

  async request<Command extends keyof CustomRequests>(
    command: Command,
    args: RequestArguments<Command>,
  ): Promise<RequestResult<Command>> {
    const session = vscode.debug.activeDebugSession;
    if (session?.type !== DEBUG_TYPE) throw new Error("No MPI program is being debugged.");
    return session.customRequest(command, args);
  }

  dispose(): void {
    this.subscriptions.dispose();
  }

  private trackAssignments(): vscode.DebugAdapterTracker {
    const pending = new Set<number>();
    return {
      onWillReceiveMessage({ seq, command, arguments: args }) {
        if (ASSIGNING_REQUESTS.includes(command) || args?.context === "repl") pending.add(seq);
      },
      onDidSendMessage: ({ request_seq }) => pending.delete(request_seq) && this.valuesChanged.fire(),
    };
  }
}
