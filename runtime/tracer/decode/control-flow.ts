// The loops and branches of C, C++, Fortran and Python source, with logical operators spelled as in C.
import type { Language } from "../../support/languages";

export type Statement =
  | { kind: "plain"; text: string }
  | { kind: "if"; test: string; body: Statement[]; otherwise: Statement[] }
  /** The test of a loop over a range is the range. */
  | { kind: "while" | "do-while" | "range"; test: string; body: Statement[] }
  /** A function, a `switch`, a `try` and the like. */
  | { kind: "other"; body: Statement[] };

/** `code` has no comments, empty strings only, and Fortran's continued lines joined. Any text gives some result. */
export function statementsOf(code: string, language: Language): Statement[] {
  if (language === "python") return pythonStatements(code);
  return language === "fortran" ? fortranStatements(code) : new CReader(code).all();
}

/** The index after the bracket that closes the one at `open`. */
export function afterBrackets(text: string, open: number): number {
  let depth = 0;
  for (let at = open; at < text.length; at++) {
    if ("([{".includes(text[at])) depth++;
    else if (")]}".includes(text[at]) && --depth === 0) return at + 1;
  }
  return text.length;
}

/** Keeps a space only between two words. */
function squeeze(text: string): string {
  return text
    .replace(/\s+/g, " ")
    .replace(/ (?!\w)|(?<!\w) /g, "")
    .trim();
}

function plain(text: string): Statement {
  return { kind: "plain", text };
}

class CReader {
  private readonly text: string;
  private at = 0;

  constructor(code: string) {
    this.text = squeeze(code.replace(/^[ \t]*#(?:.*\\\n)*.*/gm, "#;"));
  }

  all(): Statement[] {
    const statements: Statement[] = [];
    while (this.at < this.text.length) statements.push(...this.untilBrace());
    return statements;
  }

  private untilBrace(): Statement[] {
    const statements: Statement[] = [];
    while (this.at < this.text.length && !this.take(/\}/y)) statements.push(...this.statement());
    return statements;
  }

  private statement(): Statement[] {
    if (this.take(/(?:case\b(?:[^:;]|::)*|default):/y)) return [];
    if (this.take(/\{/y)) return this.untilBrace();
    if (this.take(/if(?=\()/y)) {
      const [test, body] = [this.inBrackets(), this.statement()];
      return [{ kind: "if", test, body, otherwise: this.take(/else\b ?/y) ? this.statement() : [] }];
    }
    if (this.take(/while(?=\()/y)) return [{ kind: "while", test: this.inBrackets(), body: this.statement() }];
    if (this.take(/for(?=\()/y)) {
      const [first, test, step] = this.inBrackets().split(";");
      if (step === undefined) return [{ kind: "range", test: first, body: this.statement() }];
      // The step comes first, so that a `continue` does not hide it.
      return [plain(first), { kind: "while", test: test || "true", body: [plain(step), ...this.statement()] }];
    }
    if (this.take(/do\b ?/y)) {
      const body = this.statement();
      return this.take(/while(?=\()/y) ? [{ kind: "do-while", test: this.inBrackets(), body }] : body;
    }
    const start = this.at;
    while (!/^[;{}]?$/.test(this.text.charAt(this.at))) {
      this.at = this.text[this.at] === "(" ? afterBrackets(this.text, this.at) : this.at + 1;
    }
    const text = this.text.slice(start, this.at);
    if (this.take(/\{/y)) return [{ kind: "other", body: this.untilBrace() }];
    this.take(/;/y);
    return [plain(text)];
  }

  private take(sticky: RegExp): boolean {
    sticky.lastIndex = this.at;
    if (!sticky.test(this.text)) return false;
    this.at = sticky.lastIndex;
    return true;
  }

  private inBrackets(): string {
    const start = this.at;
    this.at = afterBrackets(this.text, start);
    return this.text.slice(start + 1, this.at - 1);
  }
}

const FORTRAN_WORDS: Readonly<Record<string, string>> = {
  not: "!",
  and: "&&",
  or: "||",
  true: "true",
  false: "false",
  eq: "==",
  ne: "!=",
  lt: "<",
  le: "<=",
  gt: ">",
  ge: ">=",
};

function fortranStatements(code: string): Statement[] {
  const lines = code
    .toLowerCase()
    .replace(/[^\S\n]/g, "")
    .replace(/\/=/g, "!=")
    .replace(/\.([a-z]+)\./g, (whole, word) => FORTRAN_WORDS[word] ?? whole)
    .split(/[\n;]/)
    .map((line) => line.replace(/^\w+:(?=do|if)/, ""))
    .reverse();
  const simple = (line: string): Statement => plain(line === "cycle" ? "continue" : line);
  const branch = (line: string): Statement => {
    const end = afterBrackets(line, "if".length);
    const [test, rest] = [line.slice("if(".length, end - 1), line.slice(end)];
    if (!/^then\w*$/.test(rest)) return { kind: "if", test, body: [simple(rest)], otherwise: [] };
    const [body, last] = block();
    if (last.startsWith("elseif(")) return { kind: "if", test, body, otherwise: [branch(last.slice("else".length))] };
    return { kind: "if", test, body, otherwise: last.startsWith("else") ? block()[0] : [] };
  };
  /** The statements up to a line that ends a block, and that line. */
  const block = (): [Statement[], string] => {
    const body: Statement[] = [];
    for (let line = lines.pop(); line !== undefined; line = lines.pop()) {
      if (/^(?:(?:enddo|endif|else(?!where))\w*$|elseif\()/.test(line)) return [body, line];
      const [, test] = /^dowhile\((.*)\)$/.exec(line) ?? (line === "do" ? [line, "true"] : []);
      const [, counter, range] = /^do([a-z]\w*)=((?:[^,()]|\([^()]*\))+,.*)/.exec(line) ?? [];
      if (test) body.push({ kind: "while", test, body: block()[0] });
      else if (range) body.push({ kind: "range", test: range, body: [plain(`${counter}++`), ...block()[0]] });
      else body.push(line.startsWith("if(") ? branch(line) : simple(line));
    }
    return [body, ""];
  };
  const statements: Statement[] = [];
  while (lines.length > 0) statements.push(...block()[0]);
  return statements;
}

const PYTHON_WORDS: Readonly<Record<string, string>> = {
  not: "!",
  and: "&&",
  or: "||",
  True: "true",
  False: "false",
  None: "false",
  pass: "",
};

function pythonStatements(code: string): Statement[] {
  let depth = 0;
  const lines = code
    .replace(/\\\n|[()[\]{}\n]/g, (each) => {
      if (each.endsWith("\n")) return each === "\n" && depth <= 0 ? each : " ";
      depth += "([{".includes(each) ? 1 : -1;
      return each;
    })
    .split("\n")
    .filter((line) => line.trim() !== "")
    .reverse();
  const spelled = (text: string): string =>
    squeeze(text.replace(/\w+/g, (word) => (Object.hasOwn(PYTHON_WORDS, word) ? PYTHON_WORDS[word] : word)));
  const simple = (text: string): Statement[] => text.split(";").map((each) => plain(spelled(each)));
  const nextIndent = (): number => lines.at(-1)?.search(/\S/) ?? -1;
  const deeperThan = (indent: number): Statement[] => {
    const body: Statement[] = [];
    while (nextIndent() > indent) body.push(...statement());
    return body;
  };
  const statement = (): Statement[] => {
    const indent = nextIndent();
    const line = (lines.pop() as string).trim();
    const [, word, head, rest] = /^(if|elif|else|while|for)\b((?:[^:[]|\[[^\]]*\])*):(?!=)(.*)/.exec(line) ?? [];
    const body = [...simple(rest ?? ""), ...deeperThan(indent)];
    if (!word) return body.length > 1 ? [{ kind: "other", body }] : simple(line);
    if (word === "while") return [{ kind: "while", test: spelled(head), body }];
    if (word === "else") return body;
    if (word === "for") {
      const [counter, range = ""] = head.split(/\sin\s/);
      return [{ kind: "range", test: spelled(range), body: [plain(`${counter.trim()}++`), ...body] }];
    }
    const goesOn = nextIndent() === indent && /^\s*(elif|else)\b/.test(lines.at(-1) as string);
    return [{ kind: "if", test: spelled(head), body, otherwise: goesOn ? statement() : [] }];
  };
  return deeperThan(-1);
}
