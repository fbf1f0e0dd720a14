// The text of GDB/MI, gdb's machine interface.

/** A tuple. Its values are strings, tuples and lists, whose shapes depend on the command. */
// biome-ignore lint/suspicious/noExplicitAny: see above
export type Fields = Record<string, any>;

export type MiRecord =
  /** A command's answer: "done", "running", "error". */
  | { kind: "result"; token: number; name: string; fields: Fields }
  /** "stopped", "library-loaded". */
  | { kind: "event"; name: string; fields: Fields }
  /** What a console command prints, and gdb's own warnings. */
  | { kind: "console" | "log"; text: string };

const ESCAPES: Record<string, string> = { n: "\n", t: "\t", r: "\r", b: "\b", f: "\f", v: "\v", a: "\x07", e: "\x1b" };
const TOKEN = /"((?:[^"\\]+|\\.)*)"|[\w-]+=|[{}[\],]/y;

/** `line` has one character for each byte. Null for the prompt. What is not MI counts as gdb's log. */
export function parseRecord(line: string): MiRecord | null {
  if (/^\(gdb\)\s*$/.test(line)) return null;
  if (/^[~&@]".*"$/.test(line))
    return { kind: line[0] === "~" ? "console" : "log", text: unescaped(line.slice(2, -1)) };
  const [head, token, sign, name] = /^(\d*)([\^*=+])([\w-]+)/.exec(line) ?? [];
  if (head === undefined) return { kind: "log", text: `${unescaped(line)}\n` };
  const fields = parseFields(line, head.length);
  return sign === "^" ? { kind: "result", token: Number(token), name, fields } : { kind: "event", name, fields };
}

/** The names in a list are dropped: `[frame={…},frame={…}]` is a list of tuples. */
function parseFields(line: string, start: number): Fields {
  const open: (Fields | unknown[])[] = [{}];
  let name = "";
  TOKEN.lastIndex = start;
  for (let match = TOKEN.exec(line); match; match = TOKEN.exec(line)) {
    const [token, quoted] = match;
    if (token === "}" || token === "]") open.pop();
    else if (quoted === undefined && token.endsWith("=")) name = token.slice(0, -1);
    else if (token !== ",") {
      const value = quoted === undefined ? (token === "{" ? {} : []) : unescaped(quoted);
      const parent = open[open.length - 1];
      if (Array.isArray(parent)) parent.push(value);
      else parent[name] ??= value;
      if (typeof value !== "string") open.push(value);
    }
  }
  return open[0];
}

function unescaped(text: string): string {
  const bytes = text.replace(/\\([0-7]{1,3}|.)/g, (_, code: string) =>
    /^[0-7]/.test(code) ? String.fromCharCode(Number.parseInt(code, 8)) : (ESCAPES[code] ?? code),
  );
  return Buffer.from(bytes, "latin1").toString();
}

/** Any text as one argument. It cannot end the command, whatever it holds. */
export function quote(text: string): string {
  return `"${text.replace(/[\\"]/g, "\\$&").replace(/[\r\n\0]/g, " ")}"`;
}
