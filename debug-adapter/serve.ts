// Speaks DAP on a pair of streams and leaves all else to a child process. The ranks are threads of that child, so
// nothing that a program does to its file descriptors, or to its process, reaches the protocol.
import { type ChildProcess, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { openSync, rmSync } from "node:fs";
import { devNull, tmpdir } from "node:os";
import { join } from "node:path";
import { DebugSession, Event, OutputEvent, Response, TerminatedEvent } from "@vscode/debugadapter";
import type { DebugProtocol as P } from "@vscode/debugprotocol";
import type { Finding } from "../runtime/analysis/report";
import { CrashReporter, describeEnd, type ProcessEnd } from "../runtime/launch/crash/crash-report";
import { isStatusMessage } from "../runtime/launch/crash/status";
import { jobProcessSettings } from "../runtime/support/address-space";
import { distFile } from "../runtime/support/dist";
import { type Crash, RECOVER } from "./crash";
import type { LaunchAttributes } from "./protocol";
import { failedResponse } from "./request-error";

/** The child's descriptor of the file that holds the session's trace. */
export const TRACE_FD = 4;
/** How long the child gets to end its job and close its trace. */
export const EXIT_MS = 1500;
/** The requests whose effects a new child needs. */
const CONFIGURATION = /^(initialize|configurationDone|set(Function|Exception|Data)?Breakpoints)$/;
/** The `seq` of requests that are the relay's own. */
const OWN = -1;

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

/** The file has no name once it is open, so it is gone with the last process that has it. */
function openTraceFile(): number {
  const path = join(tmpdir(), `rankscope-session-${randomUUID()}`);
  try {
    const fd = openSync(path, "wx+", 0o600);
    rmSync(path);
    return fd;
  } catch {
    // The session works without it, and warns when it cannot write there.
    return openSync(devNull, "r");
  }
}

class Relay extends DebugSession {
  readonly over: Promise<void>;
  private readonly traceFd = openTraceFile();
  private readonly unanswered = new Map<number, P.Request>();
  private child: ChildProcess | null = null;
  private markOver: () => void = () => {};
  private leaving = false;
  /** Why there is no child any more. */
  private failure = "";
  /** Whether the child has been launched into, so that a new one may fare better. */
  private hasLaunched = false;

  // What a new child has to be told, and the client when the old one has died.
  private readonly configuration: P.Request[] = [];
  private readonly threadIds = new Set<number>();
  private attributes: LaunchAttributes | null = null;
  private findings: Finding[] = [];
  private run = 0;
  private isInitialized = false;

  constructor() {
    super();
    this.over = new Promise((resolve) => {
      this.markOver = resolve;
    });
    this.startChild();
  }

  override shutdown(): void {
    const { child } = this;
    if (this.leaving) return;
    this.leaving = true;
    if (child?.connected) child.disconnect();
    if (child) setTimeout(() => child.kill("SIGKILL"), EXIT_MS + 300).unref();
    else this.markOver();
  }

  protected override dispatchRequest(request: P.Request): void {
    const { command, arguments: args } = request;
    if (command === "disconnect") {
      this.sendResponse(new Response(request));
      this.shutdown();
    } else if (!this.child || command === RECOVER) {
      this.sendResponse(failedResponse(request, this.failure || `Rankscope does not support "${command}".`));
    } else {
      if (CONFIGURATION.test(command)) this.configuration.push(request);
      if (command === "launch") this.attributes = args ?? {};
      if (command === "restart") this.attributes = { ...this.attributes, ...args?.arguments };
      this.hasLaunched ||= ["launch", "restart", "rankscope/setBuffering"].includes(command);
      this.unanswered.set(request.seq, request);
      this.post(request);
    }
  }

  private post(request: P.Request): void {
    // If the child has just gone, `onExit` answers.
    this.child?.send(request, () => {});
  }

  private startChild(): void {
    const { args, env } = jobProcessSettings();
    const child = spawn(process.execPath, [...args, distFile("session.js")], {
      stdio: ["ignore", "pipe", "pipe", "ipc", this.traceFd],
      env: { ...process.env, ...env, ...(process.versions.electron && { ELECTRON_RUN_AS_NODE: "1" }) },
      // A process group of its own. Windows ends a process's children with it anyway.
      detached: process.platform !== "win32",
      windowsHide: true,
    });
    this.child = child;
    this.hasLaunched = false;
    for (const stream of ["stdout", "stderr"] as const) {
      child[stream]?.setEncoding("utf8").on("data", (text: string) => this.sendEvent(new OutputEvent(text, stream)));
    }
    const reporter = new CrashReporter();
    child.on("message", (message: P.Response | P.Event) =>
      isStatusMessage(message) ? reporter.take(message) : this.forward(message),
    );
    once(child, "exit").then(
      ([code, signal]) => {
        const end: ProcessEnd = { code, signal };
        this.onExit(child, describeEnd(end), reporter.crashes(end)[0]?.finding ?? null);
      },
      (error: Error) => this.onExit(child, `failed: ${error.message}`, null),
    );
  }

  private forward(message: P.Response | P.Event): void {
    if ("request_seq" in message) {
      if (this.unanswered.delete(message.request_seq)) this.sendResponse(message);
      return;
    }
    const { event, body } = message;
    if (event === "initialized" && this.isInitialized) return;
    if (event === "initialized") this.isInitialized = true;
    if (event === "thread") this.threadIds[body.reason === "started" ? "add" : "delete"](body.threadId);
    if (event === "rankscope/trace") this.run = body.run;
    if (event === "rankscope/findings") this.findings = body.findings;
    this.sendEvent(message);
  }

  private onExit({ pid }: ChildProcess, how: string, finding: Finding | null): void {
    this.child = null;
    this.failure = `The process that ran the ranks ${how}.`;
    if (pid !== undefined) killJobProcess(pid);
    if (this.leaving) {
      this.markOver();
      return;
    }
    for (const request of this.unanswered.values()) this.sendResponse(failedResponse(request, this.failure));
    this.unanswered.clear();
    for (const threadId of this.threadIds) {
      this.sendEvent(new Event("continued", { threadId, allThreadsContinued: false }));
      this.sendEvent(new Event("thread", { threadId, reason: "exited" }));
    }
    this.threadIds.clear();
    if (this.hasLaunched) {
      const { attributes, findings: earlierFindings } = this;
      this.recover({ attributes, run: Math.max(1, this.run), how, finding, earlierFindings });
    } else {
      this.sendEvent(new OutputEvent(`${this.failure}\n`, "stderr"));
      this.sendEvent(new TerminatedEvent());
    }
  }

  /** Starts a new child that has the same breakpoints, reports the crash, serves the trace, and can restart. */
  private recover(crash: Crash): void {
    this.failure = "";
    this.startChild();
    for (const request of this.configuration) this.post({ ...request, seq: OWN });
    this.post({ seq: OWN, type: "request", command: RECOVER, arguments: crash });
  }
}
