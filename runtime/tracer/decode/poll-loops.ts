// Decides from the source whether a loop of polls can end, or help another rank, while its poll fails.
import { splitList } from "../../analysis/source/call-text";
import { isFixedForm, type Language, languageOf } from "../../support/languages";
import type { Place } from "../../trace/events";
import { CALL_TABLES } from "../calls";
import { afterBrackets, type Statement, statementsOf } from "./control-flow";

/** Stands for the poll and its arguments. */
const POLL = "§";
/** For each poll that has a flag, by its name in lower case. */
const FLAG_POSITIONS: Readonly<Record<string, number>> = Object.fromEntries(
  Object.values(CALL_TABLES)
    .flatMap((table) => Object.entries(table))
    .flatMap(([name, spec]) => {
      const position = typeof spec !== "string" && spec.found ? spec.params.split(" ").indexOf(">flag") : -1;
      return position < 0 ? [] : [[name.toLowerCase(), position]];
    }),
);
const POLL_CALL = new RegExp(String.raw`(?:call\s+)?\bMPI_(${Object.keys(FLAG_POSITIONS).join("|")})\s*(?=\()`, "gi");
const PYTHON_POLL_CALL = /[\w.[\]]+\.([Tt]est(?:all)?|[Ii]m?probe)(?=\()/g;
const IDLE_CALL =
  /^(?:call|time\.)?(?:u?sleep|nanosleep|sched_yield|f?printf?|puts|fflush|write)\((.*)$|^print\*(.*)|^std::this_thread::/;
const DECLARATION = /^(?:(?:int|long|unsigned|double|float|bool|size_t|auto|const|MPI_\w+) )+/;
/** It reads no memory but variables. */
const PLAIN_TEST = /^(?:[\w<>=!+()]|-(?!>)|\.(?:Get_)?size\b)+$/;
/** In such a file, a variable may change without a statement of the loop. */
const CHANGES_UNSEEN = /volatile|atomic|signal|sigaction|thread|\bomp\b|mpi[_.]win/i;

/** `code` holds the file's lines without comments. */
export function isEndlessLoop({ file, line }: Place, code: readonly string[]): boolean {
  const language = languageOf(file) ?? "c";
  const marked = withPollMarked(file, language, line, code);
  if (!marked) return false;
  const isShared = code.some((each) => CHANGES_UNSEEN.test(each));
  const loops = loopsAroundPoll(statementsOf(marked.text, language)) ?? [];
  return loops.some((loop) => new FailedTurn(marked.flag, language === "python").repeats(loop, isShared));
}

/** The source with POLL for the line's only poll, and the variable that tells whether it has succeeded. */
function withPollMarked(
  file: string,
  language: Language,
  line: number,
  code: readonly string[],
): { text: string; flag: string } | null {
  const lines = code.map((each) => each.replace(/"(?:\\.|[^"])*"|'(?:\\.|[^'])*'|§/g, '""'));
  const calls = [...(lines[line - 1] ?? "").matchAll(language === "python" ? PYTHON_POLL_CALL : POLL_CALL)];
  if (calls.length !== 1) return null;
  const [call, name] = calls[0];
  lines[line - 1] = lines[line - 1].replace(call, POLL);
  let text = lines.join("\n");
  if (language === "fortran") text = text.replace(isFixedForm(file) ? /\n+ {5}[^ 0\n]/g : /&\s*\n\s*&?/g, "");
  const open = text.indexOf(POLL) + POLL.length;
  const end = afterBrackets(text, open);
  const values = splitList(text.slice(open + 1, end));
  text = text.slice(0, open) + text.slice(end);
  if (language === "python") {
    if (/^test/.test(name)) {
      // These return a pair, whose first part is the flag.
      const pair = text;
      text = pair.replace(`${POLL}[0]`, POLL).replace(new RegExp(String.raw`,\s*\w+\s*=\s*${POLL}`), `=${POLL}`);
      if (text === pair) return null;
    }
    return { text, flag: new RegExp(String.raw`^\s*(\w+)\s*=\s*${POLL}\s*$`, "m").exec(text)?.[1] ?? POLL };
  }
  const value = values?.[FLAG_POSITIONS[name.toLowerCase()]]?.trim() ?? "";
  const flag = (language === "fortran" ? /^(\w+)$/.exec(value.toLowerCase()) : /^&\s*(\w+)$/.exec(value))?.[1];
  return flag ? { text, flag } : null;
}

type Loop = Extract<Statement, { kind: "while" | "do-while" | "range" }>;

/** Null if the poll is not among these statements. */
function loopsAroundPoll(statements: readonly Statement[]): Loop[] | null {
  for (const each of statements) {
    if (each.kind === "plain") {
      if (each.text.includes(POLL)) return [];
      continue;
    }
    const inner = each.kind === "if" ? [...each.body, ...each.otherwise] : each.body;
    const loops = each.kind !== "other" && each.test.includes(POLL) ? [] : loopsAroundPoll(inner);
    if (loops) return each.kind === "if" || each.kind === "other" ? loops : [...loops, each];
  }
  return null;
}

/** Follows a turn of a loop in which the poll fails. */
class FailedTurn {
  private readonly assigned = new Set<string>();
  private polls = false;

  /** `returnsFlag`: the poll's value is the flag, and not an error code. */
  constructor(
    private readonly flag: string,
    private readonly returnsFlag: boolean,
  ) {}

  /** Whether such a turn does nothing that counts, and is followed by another. */
  repeats({ kind, test, body }: Loop, isShared: boolean): boolean {
    if (kind === "range" || !this.isIdleTest(test) || !this.isIdle(body) || !this.polls) return false;
    const open = test.split("&&").filter((part) => this.valueOf(part) !== true);
    if (open.length === 0) return true;
    // What else the test asks was so when the turn began, and still is.
    const names = open.join(" ").match(/[a-z_]\w*/gi) ?? [];
    const isSteady = (name: string): boolean => name !== this.flag && !this.assigned.has(name);
    return kind === "while" && !isShared && names.every(isSteady) && open.every((part) => PLAIN_TEST.test(part));
  }

  private valueOf(test: string): boolean | undefined {
    if (test === "true" || test === "1") return true;
    const [, not, name, comparison] = /^(!?)([^!=<>]+)(==(?:0|false)|!=(?:0|false)|==(?:1|true))?$/.exec(test) ?? [];
    if (name !== this.flag && !(name === POLL && this.returnsFlag)) return undefined;
    if (not && comparison) return undefined;
    return not === "!" || comparison === "==0" || comparison === "==false";
  }

  private isIdleTest(test: string): boolean {
    this.polls ||= test.includes(POLL);
    return isPure(test) && (this.returnsFlag || !test.includes(POLL));
  }

  private isIdle(statements: readonly Statement[]): boolean {
    for (const each of statements) {
      if (each.kind === "other") return false;
      if (each.kind === "plain") {
        if (!this.isIdlePlain(each.text)) return false;
      } else if (!this.isIdleTest(each.test)) return false;
      else if (each.kind !== "if") {
        if (!this.isIdle(each.body)) return false;
      } else {
        const value = this.valueOf(each.test);
        const taken = value === undefined ? [each.body, each.otherwise] : [value ? each.body : each.otherwise];
        if (!taken.every((branch) => this.isIdle(branch))) return false;
        const last = taken[0].findLast((step) => step.kind !== "plain" || step.text !== "");
        if (value !== undefined && last?.kind === "plain" && last.text === "continue") return true;
      }
    }
    return true;
  }

  private isIdlePlain(text: string): boolean {
    this.polls ||= text.includes(POLL);
    if (text === "" || text === POLL || text === "continue") return true;
    const idle = IDLE_CALL.exec(text);
    if (idle) return isPure((idle[1] ?? idle[2] ?? "").replace(/\b(?:flush|end)=/g, ""));
    const parts = text.replace(DECLARATION, "").split(",");
    return parts.every((part) => {
      if (DECLARATION.test(text) && /^\w+$/.test(part)) return true;
      const [, before, after, value] = /^(?:(?:\+\+|--)(\w+)|(\w+)(?:\+\+|--|[-+*/%|&^]?=(.+)))$/.exec(part) ?? [];
      const name = before ?? after;
      if (!name || !isPure(value ?? "")) return false;
      this.assigned.add(name);
      return name !== this.flag || new RegExp(`^\\w+=(?:0|false${this.returnsFlag ? `|${POLL}` : ""})$`).test(part);
    });
  }
}

/** Whether an expression neither calls nor assigns. */
function isPure(expression: string): boolean {
  const rest = expression
    .replace(/\b(?:size|Get_size|sizeof|len|range|mod)\(/g, "(")
    .replace(/[=!]=|(?<![<>])[<>]=/g, "");
  return !/[\w\]>)]\(|\+\+|--|=/.test(rest);
}
