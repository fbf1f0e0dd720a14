import * as vscode from "vscode";
import type { CustomRequests, RequestArguments, RequestResult, SessionState } from "../../debug-adapter/protocol";

export const DEBUG_TYPE = "rankscope";

/** Follows the state of the Rankscope session that has the focus. */
export class Sessions implements vscode.Disposable {
  private readonly states = new WeakMap<vscode.DebugSession, SessionState>();
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;

  private readonly subscriptions = vscode.Disposable.from(
    this.changed,
    vscode.debug.onDidReceiveDebugSessionCustomEvent(({ session, event, body }) => {
      if (event !== "rankscope/state") return;
      this.states.set(session, body);
      if (session === vscode.debug.activeDebugSession) this.changed.fire();
    }),
    vscode.debug.onDidChangeActiveDebugSession(() => this.changed.fire()),
    vscode.debug.onDidTerminateDebugSession((session) => {
      if (this.states.delete(session)) this.changed.fire();
    }),
  );

  get state(): SessionState | undefined {
    const session = vscode.debug.activeDebugSession;
    return session && this.states.get(session);
  }

  /** The thread that is selected in the Call Stack. */
  get selectedThreadId(): number | undefined {
    return vscode.debug.activeStackItem?.threadId;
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
}
