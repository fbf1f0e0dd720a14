// The events that the adapter sends to the client.
import { Event } from "@vscode/debugadapter";
import type { DebugProtocol } from "@vscode/debugprotocol";
import type { Finding } from "../runtime/analysis/report";
import type { CompileProblem } from "../runtime/compiler/compile-error";
import { type Lane, rankOf, threadOf } from "../runtime/trace/lane";
import type { Stop } from "./debuggee";
import { ClientPaths } from "./paths";
import { type CustomEvents, threadIdOf } from "./protocol";
import { TraceBytes } from "./trace-bytes";

/** The way to the relay, and through it to the client. */
export interface Channel {
  post(message: DebugProtocol.ProtocolMessage): void;
  /** Whether the client is behind with reading. */
  isFull(): boolean;
  /** A file in which the session keeps the trace. */
  traceFd: number;
}

export interface ClientHooks {
  /** The client's handles for this lane's stack and variables are no longer valid. */
  expire(lane: Lane): void;
  /** Threads have moved, or the MPI state has changed. */
  changed(): void;
  /** Threads are running, so the state may have changed. */
  running(): void;
}

type Category = "stdout" | "stderr" | "console" | "important";

export class Client {
  readonly paths = new ClientPaths();
  readonly trace: TraceBytes;
  /** The threads that the client knows of. */
  private readonly threads = new Set<Lane>();
  private unsent: { category: Category; output: string } | null = null;
  /** The lane whose last line of output is not finished. */
  private midLine: Lane | null = null;

  constructor(
    readonly channel: Channel,
    readonly hooks: ClientHooks,
  ) {
    this.trace = new TraceBytes(
      channel.traceFd,
      (body) => this.custom("rankscope/trace", body),
      (problem) => this.say(`warning: ${problem}`),
    );
  }

  send(message: DebugProtocol.ProtocolMessage): void {
    this.flush();
    this.channel.post(message);
  }

  event(name: string, body?: object): void {
    this.send(new Event(name, body));
  }

  custom<Name extends keyof CustomEvents>(name: Name, body: CustomEvents[Name]): void {
    this.event(name, body);
  }

  stopped(lane: Lane, { reason, description, text, hitBreakpointIds, fault }: Stop, focus: boolean): void {
    this.thread(lane, "started");
    this.event("stopped", {
      reason,
      // VS Code would say "Paused on pause".
      description: description ?? (reason === "pause" || reason === "goto" ? "Paused" : undefined),
      text: fault?.message ?? text,
      hitBreakpointIds,
      threadId: threadIdOf(lane),
      // True would wipe the other rows' descriptions.
      allThreadsStopped: false,
      preserveFocusHint: !focus,
    } satisfies DebugProtocol.StoppedEvent["body"]);
    this.hooks.changed();
  }

  continued(lane: Lane): void {
    this.hooks.expire(lane);
    this.event("continued", { threadId: threadIdOf(lane), allThreadsContinued: false });
    this.hooks.changed();
  }

  /** Sends nothing that the client knows already. */
  thread(lane: Lane, reason: "started" | "exited"): void {
    if (this.hasThread(lane) === (reason === "started")) return;
    this.threads[reason === "started" ? "add" : "delete"](lane);
    this.event("thread", { reason, threadId: threadIdOf(lane) });
    this.hooks.changed();
  }

  hasThread(lane: Lane): boolean {
    return this.threads.has(lane);
  }

  findings(all: readonly Finding[]): void {
    const findings = all.map((finding) => ({
      ...finding,
      sites: finding.sites.map((site) => this.paths.site(site)),
    }));
    this.custom("rankscope/findings", { findings });
  }

  compileError(all: readonly CompileProblem[]): void {
    const problems = all.map(({ message, place }) => ({ message, place: place && this.paths.site(place) }));
    this.custom("rankscope/compileError", { problems });
  }

  /** A lane's output, with its rank before each line. */
  print(lane: Lane, category: Category, text: string): void {
    const prefix = `[${rankOf(lane)}${threadOf(lane) > 0 ? `/${threadOf(lane)}` : ""}] `;
    if (this.midLine !== lane) this.endLine();
    const lines = text.replace(/\n(?!$)/g, `\n${prefix}`);
    this.write(category, this.midLine === lane ? lines : prefix + lines);
    this.midLine = text.endsWith("\n") ? null : lane;
  }

  /** Prints a line of the debugger's own. */
  say(text: string, category: Category = "console"): void {
    this.endLine();
    this.write(category, `${text.trimEnd()}\n`);
  }

  async end(exitCode: number): Promise<void> {
    await this.trace.fetched();
    this.event("exited", { exitCode });
    this.event("terminated");
  }

  private endLine(): void {
    if (this.midLine !== null) this.write(this.unsent?.category ?? "stdout", "\n");
    this.midLine = null;
  }

  /** A program that prints all the time must not cost an event for each line. */
  private write(category: Category, output: string): void {
    if (this.unsent?.category === category) {
      this.unsent.output += output;
      return;
    }
    this.flush();
    this.unsent = { category, output };
    setImmediate(() => this.flush());
  }

  private flush(): void {
    if (this.unsent) this.channel.post(new Event("output", this.unsent));
    this.unsent = null;
  }
}
