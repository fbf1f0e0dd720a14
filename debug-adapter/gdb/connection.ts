import type { Readable, Writable } from "node:stream";
import { RequestError } from "../request-error";
import { type Fields, parseRecord, quote } from "./mi";

/** gdb has refused a command. The message is gdb's. */
export class GdbError extends RequestError {}

/** gdb has ended. */
export class GdbGone extends RequestError {
  constructor() {
    super("The rank has ended.");
  }
}

const MAX_LOG = 2000;

/** One gdb, which answers commands in order. */
export class Gdb {
  onEvent: (name: string, fields: Fields) => void = () => {};
  onGone: () => void = () => {};
  /** The end of gdb's own warnings. */
  log = "";
  private readonly unanswered = new Map<number, { resolve(fields: Fields): void; reject(error: Error): void }>();
  private lastToken = 0;
  private printed = "";
  private gone = false;

  constructor(
    private readonly input: Writable,
    output: Readable,
  ) {
    let rest = "";
    output.setEncoding("latin1").on("data", (text: string) => {
      const lines = text.split("\n");
      lines[0] = rest + lines[0];
      rest = lines.pop() ?? "";
      for (const line of lines) this.receive(line);
    });
    output.on("close", () => this.close());
  }

  /** The result also has `printed`: what the command wrote to gdb's console. */
  send(command: string): Promise<Fields> {
    if (this.gone) return Promise.reject(new GdbGone());
    return new Promise((resolve, reject) => {
      this.unanswered.set(++this.lastToken, { resolve, reject });
      this.input.write(`${this.lastToken}${command}\n`);
    });
  }

  /** Runs a command of gdb's command line. `where` holds MI's options for the thread and the frame. */
  async console(command: string, where = ""): Promise<string> {
    const { printed } = await this.send(`-interpreter-exec ${where} console ${quote(command)}`);
    return printed.replace(/(Warning: the current language|Current language:).*\n/g, "");
  }

  async evaluate(expression: string, where: string): Promise<string> {
    return (await this.send(`-data-evaluate-expression ${where} ${quote(expression)}`)).value;
  }

  /** Also in a frame of another language. MI's own option for that is undone when gdb selects a frame. */
  evaluateC(expression: string, where = ""): Promise<string> {
    return this.console(`with language c -- output ${expression}`, where);
  }

  private receive(line: string): void {
    const record = parseRecord(line);
    if (record?.kind === "console") this.printed += record.text;
    else if (record?.kind === "log") this.log = (this.log + record.text).slice(-MAX_LOG);
    else if (record?.kind === "event") {
      if (record.name === "stopped") this.printed = "";
      this.onEvent(record.name, record.fields);
    } else if (record?.kind === "result") {
      const waiting = this.unanswered.get(record.token);
      this.unanswered.delete(record.token);
      if (record.name === "error") waiting?.reject(new GdbError(record.fields.msg));
      else waiting?.resolve({ ...record.fields, printed: this.printed });
      this.printed = "";
    }
  }

  private close(): void {
    this.gone = true;
    for (const { reject } of this.unanswered.values()) reject(new GdbGone());
    this.unanswered.clear();
    this.onGone();
  }
}
