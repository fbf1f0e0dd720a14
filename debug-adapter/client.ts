// Everything that the adapter tells the client unasked.
import { Event } from "@vscode/debugadapter";
import type { DebugProtocol } from "@vscode/debugprotocol";
import type { Finding } from "../runtime/analysis/report";
import { type Lane, rankOf, threadOf } from "../runtime/trace/lane";
import type { Stop } from "./debuggee";
import { type CustomEvents, threadIdOf } from "./protocol";
import { Spellings } from "./source/paths";
import { TraceBytes } from "./trace-bytes";

export interface ClientHooks {
  /** What the client has learnt of this lane's stack and variables no longer holds. */
  expire(lane: Lane): void;
  /** Threads have moved, or the MPI state has changed. */
  changed(): void;
  /** Some are running, so that it may have changed. */
  running(): void;
}

type Category = "stdout" | "stderr" | "console" | "important";

export class Client {
  readonly spellings = new Spellings();
  readonly trace = new TraceBytes((run, length) => this.custom("rankscope/trace", { run, length }));
  private unsent: { category: Category; output: string } | null = null;
  /** The lane whose last line of output is not finished. */
  private midLine: Lane | null = null;

  constructor(
    private readonly post: (message: DebugProtocol.ProtocolMessage) => void,
    readonly hooks: ClientHooks,
  ) {}

  send(message: DebugProtocol.ProtocolMessage): void {
    this.flush();
    this.post(message);
  }

  event(name: string, body?: object): void {
    this.send(new Event(name, body));
  }

  custom<Name extends keyof CustomEvents>(name: Name, body: CustomEvents[Name]): void {
    this.event(name, body);
  }

  stopped(lane: Lane, { reason, description, hitBreakpointIds, fault }: Stop, focus: boolean): void {
    this.event("stopped", {
      reason,
      description,
      text: fault?.message,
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

  thread(lane: Lane, reason: "started" | "exited"): void {
    this.event("thread", { reason, threadId: threadIdOf(lane) });
    this.hooks.changed();
  }

  findings(all: readonly Finding[]): void {
    const findings = all.map((finding) => ({
      ...finding,
      sites: finding.sites.map((site) => this.spellings.site(site)),
    }));
    this.custom("rankscope/findings", { findings });
  }

  /** A lane's output, with its rank before each line. */
  print(lane: Lane, category: Category, text: string): void {
    const prefix = `[${rankOf(lane)}${threadOf(lane) > 0 ? `/${threadOf(lane)}` : ""}] `;
    if (this.midLine !== lane) this.endLine();
    const lines = text.replace(/\n(?!$)/g, `\n${prefix}`);
    this.write(category, this.midLine === lane ? lines : prefix + lines);
    this.midLine = text.endsWith("\n") ? null : lane;
  }

  /** A line of the debugger's own. */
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

  /** A program that prints without pause must not cost an event for each line. */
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
    if (this.unsent) this.post(new Event("output", this.unsent));
    this.unsent = null;
  }
}
