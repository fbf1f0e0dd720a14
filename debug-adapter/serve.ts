// Speaks DAP on a pair of streams and leaves all else to a child process. The ranks are threads of that child, so
// nothing that a program does to its file descriptors, or to its process, reaches the protocol.
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { DebugSession, OutputEvent, Response, TerminatedEvent } from "@vscode/debugadapter";
import type { DebugProtocol } from "@vscode/debugprotocol";
import { distFile } from "../runtime/support/dist";

export const JOB_FLAG = "--job-process";
/** How long the child gets to close its trace. */
const EXIT_MS = 1000;

/** Resolves when the client has left and the job is gone. */
export async function serveDap(input: NodeJS.ReadableStream, output: NodeJS.WritableStream): Promise<void> {
  const relay = new Relay();
  relay.start(input, output);
  input.once("end", () => relay.shutdown());
  await relay.over;
  input.pause();
  await new Promise((resolve) => output.write("", resolve));
}

/** Ends the job's process, and the processes that its program has started. */
export function killJobProcess(pid: number): void {
  try {
    process.kill(process.platform === "win32" ? pid : -pid, "SIGKILL");
  } catch (error) {
    // macOS says EPERM of a group whose members have all exited.
    if (!["ESRCH", "EPERM"].includes((error as NodeJS.ErrnoException).code ?? "")) throw error;
  }
}

class Relay extends DebugSession {
  readonly over: Promise<unknown>;
  private readonly child: ChildProcess;
  private readonly unanswered = new Map<number, DebugProtocol.Request>();
  private readonly leaving = new AbortController();
  private crash: string | null = null;

  constructor() {
    super();
    const child = spawn(process.execPath, [distFile("adapter.js"), JOB_FLAG], {
      stdio: ["ignore", "pipe", "pipe", "ipc"],
      env: process.versions.electron ? { ...process.env, ELECTRON_RUN_AS_NODE: "1" } : process.env,
      // A process group of its own. Windows ends a process's children with it anyway.
      detached: process.platform !== "win32",
      windowsHide: true,
    });
    this.child = child;
    for (const stream of ["stdout", "stderr"] as const) {
      child[stream]?.setEncoding("utf8").on("data", (text: string) => this.sendEvent(new OutputEvent(text, stream)));
    }
    child.on("message", (message: DebugProtocol.Response | DebugProtocol.Event) => this.forward(message));
    const gone = once(child, "exit").then(
      ([code, signal]) => this.recordExit(signal ? `was ended by ${signal}` : `exited with code ${code}`),
      (error: Error) => this.recordExit(`failed: ${error.message}`),
    );
    this.over = Promise.all([gone, once(this.leaving.signal, "abort")]);
  }

  override shutdown(): void {
    const { child, leaving } = this;
    if (leaving.signal.aborted) return;
    leaving.abort();
    if (child.connected) child.disconnect();
    if (this.crash === null) setTimeout(() => child.kill("SIGKILL"), EXIT_MS).unref();
  }

  protected override dispatchRequest(request: DebugProtocol.Request): void {
    if (request.command === "disconnect") {
      this.sendResponse(new Response(request));
      this.shutdown();
    } else if (this.crash !== null) {
      this.sendResponse(new Response(request, this.crash));
    } else {
      this.unanswered.set(request.seq, request);
      // If the child has just gone, `recordExit` answers.
      this.child.send(request, () => {});
    }
  }

  private forward(message: DebugProtocol.Response | DebugProtocol.Event): void {
    if ("request_seq" in message) {
      this.unanswered.delete(message.request_seq);
      this.sendResponse(message);
    } else {
      this.sendEvent(message);
    }
  }

  private recordExit(how: string): void {
    this.crash = `The process that ran the ranks ${how}.`;
    if (this.child.pid !== undefined) killJobProcess(this.child.pid);
    if (this.leaving.signal.aborted) return;
    for (const request of this.unanswered.values()) this.sendResponse(new Response(request, this.crash));
    this.sendEvent(new OutputEvent(`${this.crash}\n`, "stderr"));
    this.sendEvent(new TerminatedEvent());
  }
}
