// A DAP client for the built adapter, which keeps what an editor would show.
import { type ChildProcess, type SpawnOptions, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { ProtocolClient } from "@vscode/debugadapter-testsupport/lib/protocolClient";
import type { DebugProtocol as P } from "@vscode/debugprotocol";
import { distFile } from "../../runtime/support/dist";
import { violationsOf } from "./schema";

export type Stopped = P.StoppedEvent["body"];

const MARK = /(?:\/\/|!|#) @(\S+)\s*$/;

export const PRELUDE = `import * as MPI from "rankscope";
const comm = MPI.COMM_WORLD;
const { rank, size } = comm;
`;

export class Dap extends ProtocolClient {
  readonly folder = realpathSync.native(mkdtempSync(join(tmpdir(), "rankscope dap ")));
  readonly program = join(this.folder, "main.ts");
  readonly process: ChildProcess;
  readonly events: P.Event[] = [];
  /** How the adapter's messages have differed from the protocol's schema. */
  private readonly violations: string[] = [];
  /** By thread id: those that are stopped now. */
  readonly stops = new Map<number, Stopped>();
  /** How long `until` waits before it tells what it has seen. */
  timeoutMs = 50_000;
  private readonly texts = new Map<string, string>();
  private readonly exited: Promise<unknown>;
  private readonly checks = new Set<() => void>();

  constructor(command = [distFile("adapter.js")], options: SpawnOptions = {}) {
    super();
    if (options.uid !== undefined) chmodSync(this.folder, 0o777);
    const child = spawn(process.execPath, command, { ...options, stdio: ["pipe", "pipe", "inherit"] });
    this.process = child;
    this.exited = once(child, "exit");
    child.stdin.on("error", () => {});
    this.connect(child.stdout, child.stdin);
    // The base class hands on only events and the bodies of responses.
    const inner = this as unknown as { dispatch(body: string): void };
    const dispatch = inner.dispatch.bind(this);
    inner.dispatch = (body) => {
      this.violations.push(...violationsOf(JSON.parse(body)));
      dispatch(body);
    };
  }

  override emit(name: string, event: P.Event): boolean {
    this.events.push(event);
    if (name === "stopped") this.stops.set(event.body.threadId, event.body);
    if (name === "continued" || event.body?.reason === "exited") this.stops.delete(event.body.threadId);
    for (const check of [...this.checks]) check();
    return true;
  }

  write(name: string, text: string): string {
    const path = join(this.folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
    this.texts.set(name, text);
    return path;
  }

  /** The line that ends in a comment with `@mark`. */
  line(mark: string, file = "main.ts"): number {
    const index = (this.texts.get(file) ?? "").split("\n").findIndex((line) => MARK.exec(line)?.[1] === mark);
    if (index < 0) throw new Error(`no line is marked ${mark}`);
    return index + 1;
  }

  // biome-ignore lint/suspicious/noExplicitAny: a body's shape depends on the command
  async ask(command: string, args: object = {}): Promise<any> {
    return (await this.send(command, args)).body;
  }

  /** Launches PRELUDE and `code` on 2 ranks, with breakpoints on these marks. */
  async start(
    code: string,
    attributes: object = {},
    marks: string[] = [],
    configure?: () => Promise<unknown>,
  ): Promise<void> {
    this.write("main.ts", PRELUDE + code);
    await this.launch({ program: this.program, ranks: 2, ...attributes }, async () => {
      if (marks.length > 0) await this.breakAt(marks.map((mark) => ({ line: this.line(mark) })));
      await configure?.();
    });
  }

  /** Launches a program in any language, with breakpoints on these marks. */
  async startFile(name: string, text: string, attributes: object, marks: string[] = []): Promise<string> {
    const program = this.write(name, text);
    const breakpoints = marks.map((mark) => ({ line: this.line(mark, name) }));
    await this.launch({ program, ...attributes }, () => this.breakAt(breakpoints, program));
    return program;
  }

  async launch(attributes: object, configure?: () => Promise<unknown>): Promise<void> {
    await this.ask("initialize", { adapterID: "rankscope", pathFormat: "path" });
    await this.ask("launch", attributes);
    await configure?.();
    await this.ask("configurationDone");
  }

  async breakAt(breakpoints: P.SourceBreakpoint[], path = this.program): Promise<P.Breakpoint[]> {
    return (await this.ask("setBreakpoints", { source: { path }, breakpoints })).breakpoints;
  }

  /** Resolves with the first truthy result, looking again after each event. */
  until<Result>(look: () => Result | undefined | false): Promise<Result> {
    return new Promise((resolve, reject) => {
      const fail = (): void => {
        const last = this.events.filter(({ event }) => !event.startsWith("rankscope/")).slice(-12);
        reject(
          new Error(
            `gave up on ${look}\n${last.map(({ event, body }) => `${event} ${JSON.stringify(body)}`).join("\n")}`,
          ),
        );
      };
      const timer = setTimeout(fail, this.timeoutMs);
      const check = (): void => {
        const result = look();
        if (!result && this.events.at(-1)?.event !== "terminated") return;
        clearTimeout(timer);
        this.checks.delete(check);
        if (result) resolve(result);
        else fail();
      };
      this.checks.add(check);
      check();
    });
  }

  stopped(threadId: number): Promise<Stopped> {
    return this.until(() => this.stops.get(threadId));
  }

  async allStopped(count: number): Promise<void> {
    await this.until(() => this.stops.size >= count);
  }

  /** Sends a command, and waits for the next stop of its thread. */
  async move(command: string, threadId: number, args: object = {}): Promise<Stopped> {
    const from = this.events.length;
    await this.ask(command, { threadId, ...args });
    return this.until(
      () => this.events.slice(from).find(({ event, body }) => event === "stopped" && body.threadId === threadId)?.body,
    );
  }

  /** Resolves to the exit code. */
  async ended(): Promise<number> {
    await this.until(() => this.bodies("terminated").length > 0);
    return this.bodies("exited")[0]?.exitCode;
  }

  async finish(): Promise<number> {
    await this.ask("continue", { threadId: 1 });
    return this.ended();
  }

  bodies(name: string): P.Event["body"][] {
    return this.events.filter(({ event }) => event === name).map(({ body }) => body);
  }

  get output(): string {
    return this.bodies("output")
      .map(({ output }) => output)
      .join("");
  }

  async stack(threadId: number): Promise<P.StackFrame[]> {
    return (await this.ask("stackTrace", { threadId })).stackFrames;
  }

  /** The mark on the thread's line, or the line's number. */
  async at(threadId: number): Promise<string> {
    const [{ line, source }] = await this.stack(threadId);
    return MARK.exec(this.texts.get(source?.name ?? "")?.split("\n")[line - 1] ?? "")?.[1] ?? String(line);
  }

  async evaluate(threadId: number, expression: string, frame = 0): Promise<string> {
    const frameId = (await this.stack(threadId))[frame].id;
    return (await this.ask("evaluate", { expression, frameId, context: "repl" })).result;
  }

  /** The reference of a scope, or of what these names lead to from it. */
  async reference(threadId: number, scope: string, ...names: string[]): Promise<number> {
    const { scopes } = await this.ask("scopes", { frameId: (await this.stack(threadId))[0].id });
    let rows: { name: string; variablesReference: number }[] = scopes;
    let variablesReference = 0;
    for (const name of [scope, ...names]) {
      if (variablesReference) rows = (await this.ask("variables", { variablesReference })).variables;
      variablesReference = rows.find((row) => row.name === name)?.variablesReference ?? 0;
      if (!variablesReference) throw new Error(`cannot open "${name}" among ${rows.map((row) => row.name)}`);
    }
    return variablesReference;
  }

  async rows(threadId: number, scope: string, ...names: string[]): Promise<Record<string, string>> {
    const { variables } = await this.ask("variables", {
      variablesReference: await this.reference(threadId, scope, ...names),
    });
    return Object.fromEntries(variables.map(({ name, value }: P.Variable) => [name, value]));
  }

  async close(): Promise<void> {
    this.process.stdin?.end();
    await this.exited;
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
    if (this.violations.length > 0) throw new Error(`the adapter broke the protocol:\n${this.violations.join("\n")}`);
  }
}
