// The Debug Console: its own commands, which start with @, and completions.
import type { DebugProtocol as P } from "@vscode/debugprotocol";
import type { Debuggee } from "../debuggee";
import type { ClientPaths } from "../paths";
import { RequestError } from "../request-error";
import type { Inspection } from "./inspection";
import { evaluateAll, mergedStacks } from "./overview";
import type { Sources } from "./sources";

const COMMANDS = ["@all", "@stacks", "@hex"];
/** A chain of names and subscripts with a member operator after it, and the name that is being typed. */
const MEMBER = /(?:((?:[\w$#]+(?:\[[^[\]]*\])*(?:\??\.|->|%))*[\w$#]+(?:\[[^[\]]*\])*)(?:\??\.|->|%))?([\w$#]*)$/;

export class DebugConsole {
  /** `refresh` makes the client ask for its variables again. */
  constructor(
    private readonly debuggee: () => Debuggee,
    private readonly inspection: Inspection,
    private readonly sources: Sources,
    private readonly paths: ClientPaths,
    private readonly refresh: () => void,
  ) {}

  async evaluate(args: P.EvaluateArguments): Promise<P.EvaluateResponse["body"]> {
    if (args.context === "watch") this.inspection.noteSharedRead(args.frameId);
    const [, command, rest] = /^\s*@(\w*)\s*([\s\S]*)$/.exec(args.expression) ?? [];
    if (command === undefined) return this.inspection.evaluate(args);
    return { result: await this.run(command, rest, args.context === "watch"), variablesReference: 0 };
  }

  async completions({ text, line, column, frameId }: P.CompletionsArguments): Promise<P.CompletionsResponse["body"]> {
    const lineText = text.split("\n")[line === undefined ? 0 : this.sources.lineFrom(line) - 1] ?? "";
    const typed = lineText.slice(0, this.sources.columnFrom(column) - 1);
    if (/^\s*@\w*$/.test(typed)) {
      const targets = COMMANDS.filter((label) => label.startsWith(typed.trim()));
      return { targets: targets.map((label) => ({ label, type: "keyword", length: typed.trim().length })) };
    }
    const [, owner = null, prefix = ""] = MEMBER.exec(typed.slice(-200)) ?? [];
    let names: string[] = [];
    try {
      names = await this.inspection.liveFrame(frameId).live.names(owner);
    } catch (error) {
      // What is half typed often has no value.
      if (!(error instanceof RequestError)) throw error;
    }
    const matching = [...new Set(names)].filter((name) => name.toLowerCase().startsWith(prefix.toLowerCase()));
    const type = owner === null ? "variable" : "property";
    return { targets: matching.map((label) => ({ label, type, length: prefix.length })) };
  }

  private async run(command: string, rest: string, oneLine: boolean): Promise<string> {
    if (command === "stacks") return mergedStacks(this.debuggee(), this.paths).text;
    if (command === "hex" && !oneLine) {
      this.inspection.hex = !this.inspection.hex;
      this.refresh();
      return `Integers are now shown in ${this.inspection.hex ? "hexadecimal" : "decimal"}.`;
    }
    if (command !== "all" || rest === "") {
      throw new RequestError('The commands are "@all EXPRESSION", "@stacks" and "@hex".');
    }
    const { rows, text } = await evaluateAll(this.debuggee(), rest);
    return oneLine ? rows.map(({ ranksText, value }) => `[${ranksText}] ${value}`).join("  ") : text;
  }
}
