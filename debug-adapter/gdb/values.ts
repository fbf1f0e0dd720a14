// The variables and expressions of one frame of a rank under gdb.
import { createHash } from "node:crypto";
import type { TracedProgram } from "../../runtime/compiler/native/traced-program";
import type { TracedJob } from "../../runtime/launch/traced/traced-job";
import type { ArrayData, LiveFrame, Located, Purpose, Value } from "../debuggee";
import { RequestError } from "../request-error";
import { type ArrayShape, holdsNumbers, parenthesised, readNumbers, shapeOf } from "./arrays";
import { GdbError } from "./connection";
import { explain, type Scope } from "./expressions";
import { describeHandle, handleKindOf } from "./handles";
import { type Fields, quote } from "./mi";
import type { Watched } from "./rank-breakpoints";

const MAX_TEXT = 200;
/** How many of an array's elements its own row shows. */
const PREVIEW = 16;
/** A container other than an array shows only its first children. */
const MAX_CHILDREN = 1000;
const FORTRAN_TYPES: Record<string, string> = {
  ...{ "integer(kind=4)": "int", "integer(kind=8)": "long long", "logical(kind=4)": "int" },
  ...{ "real(kind=4)": "float", "real(kind=8)": "double" },
};

/** What the frames of all ranks share. */
export interface ValueContext {
  job: TracedJob;
  program: TracedProgram;
  /** The names of the program's global variables, once a rank has listed them. */
  globals: Promise<string[]> | null;
}

interface Child {
  name: string;
  path: string;
}

export class GdbFrame implements LiveFrame {
  constructor(
    private readonly scope: Scope,
    private readonly rank: number,
    private readonly context: ValueContext,
    private readonly onChange: () => void,
  ) {}

  scopes(): Value[] {
    const scope = (name: string, list: () => Promise<string[]>): Value => ({
      name,
      text: "",
      ...this.parent(async () => (await list()).map((each) => ({ name: each, path: each }))),
    });
    return [scope("Locals", () => this.localNames()), scope("Globals", () => this.globalNames())];
  }

  async evaluate(expression: string, purpose: Purpose = "watch"): Promise<Value> {
    const { scope } = this;
    if (scope.hasSideEffects(expression)) {
      if (purpose === "hover")
        throw new RequestError("This would change the program's state. Evaluate it in the Debug Console.");
      const [, target, value] = /^\s*(\w+)\s*=(?!=)(.*)$/s.exec(expression) ?? [];
      if (target) return this.assign(target, value);
      this.onChange();
      return { name: expression, text: await scope.text(expression) };
    }
    const value = await this.describe({ name: expression, path: expression });
    if (purpose !== "whole" && purpose !== "digest") return value;
    const limit = purpose === "whole" ? 10_000 : "unlimited";
    const whole = await scope.gdb.console(
      `with print elements ${limit} -- output ${await scope.readable(expression)}`,
      scope.where,
    );
    if (purpose === "whole") return { ...value, text: whole };
    return {
      ...value,
      digest: value.length === undefined ? undefined : createHash("sha256").update(whole).digest("hex"),
    };
  }

  async assign(target: string, expression: string): Promise<Value> {
    await this.scope.assign(target, expression);
    this.onChange();
    return this.describe({ name: target, path: target });
  }

  async readArray(expression: string, start: number, count: number): Promise<ArrayData> {
    if (this.scope.hasSideEffects(expression)) throw new RequestError("This would change the program's state.");
    const { type, resolved } = await this.inspect(expression);
    const shape = await shapeOf(this.scope, expression, resolved);
    if (shape) return readNumbers(this.scope, shape, type, start, count);
    const advice = `A pointer has no length. Give one, as in ${parenthesised(expression)}[0]@100, or with a variable after the @.`;
    throw new RequestError(resolved.endsWith("*") ? advice : "This is not an array of numbers.");
  }

  async names(owner: string | null): Promise<string[]> {
    if (owner === null) return [...(await this.localNames()), ...(await this.globalNames())];
    const value = await this.evaluate(owner, "hover");
    const children = value.length === undefined ? await value.children?.(0, 0) : [];
    return (children ?? []).map(({ name }) => name).filter((name) => /^\w+$/.test(name));
  }

  async locate(expression: string): Promise<Located> {
    const { scope } = this;
    // C reaches a plain variable of Fortran too, also one that is called like an intrinsic function.
    const isName = scope.isFortran && /^\w+$/.test(expression);
    const ask = (text: string): Promise<string> =>
      isName ? scope.gdb.evaluateC(text.toLowerCase(), scope.where) : scope.text(text);
    const [{ resolved }, pointer, size, stackPointer] = await Promise.all([
      this.inspect(expression),
      ask(`&${parenthesised(expression)}`),
      ask(`sizeof(${expression})`),
      scope.gdb.evaluateC("(unsigned long) $sp", scope.where),
    ]);
    if (Number(size) > 8)
      throw new RequestError("The processor can watch only a single number. Choose an element or a field.");
    const address = BigInt(/0x[\da-f]+/.exec(pointer)?.[0] ?? 0);
    const type =
      FORTRAN_TYPES[resolved] ??
      (/^[a-z ]+$/.test(resolved) && !/^(struct|enum|union|class) /.test(resolved) ? resolved : null);
    const integer = { 1: "char", 2: "short", 4: "int" }[size] ?? "long long";
    const { name, depth } = scope.frame;
    // A leaf function may keep its variables just below the stack pointer.
    const isOnStack = address >= BigInt(stackPointer) - 128n;
    const frame = isOnStack && /^\w+$/.test(expression) ? { name, depth } : undefined;
    const location = JSON.stringify({
      expression: `*(${type ?? integer} *) 0x${address.toString(16)}`,
      frame,
    } satisfies Watched);
    return { label: expression, location };
  }

  private async localNames(): Promise<string[]> {
    const { variables } = await this.scope.gdb.send(`-stack-list-variables ${this.scope.where} --no-values`);
    // The compiler adds some of its own. Of two with one name, an expression reaches the inner.
    return [...new Set((variables as Fields[]).map(({ name }) => name))].filter((name) =>
      /^(?!__|_\w+$(?<=\w))[\w$]+$|^_[^_]/.test(name),
    );
  }

  private globalNames(): Promise<string[]> {
    const isOwn = ({ fullname = "" }: Fields): boolean => !/^\/usr\/(include|lib)|\/mpif?[\w-]*\.h$/.test(fullname);
    this.context.globals ??= this.scope.gdb.send("-symbol-info-variables --max-results 2000").then(
      ({ symbols }) =>
        ((symbols.debug ?? []) as Fields[])
          .filter(isOwn)
          .flatMap((file) => file.symbols.map(({ name }: Fields) => name)),
      () => [],
    );
    return this.context.globals.then((names) =>
      [...new Set(names)].filter((name) => !/^(std::|_|mpi)|::(_|mpi)/i.test(name)),
    );
  }

  /** The members that make a value open, with children that can be set and watched. `array` is an array's own path. */
  private parent(list: (start: number, count: number) => Promise<Child[]>, array?: string): Partial<Value> {
    const pathOf = async (name: string): Promise<string> => {
      const path = array ? array + name : (await list(0, 0)).find((child) => child.name === name)?.path;
      if (path === undefined) throw new RequestError(`There is no ${name} here.`);
      return path;
    };
    const failed = (child: Child, error: Error): Value => ({ ...child, text: `<${error.message}>` });
    return {
      children: async (start, count) =>
        Promise.all(
          (await list(start, count)).map((child) => this.describe(child).catch((error) => failed(child, error))),
        ),
      assign: async (name, expression) => ({ ...(await this.assign(await pathOf(name), expression)), name }),
      locate: async (name) => this.locate(await pathOf(name)),
    };
  }

  /** Asks gdb's variable object about the expression. `use` may ask more while that exists. */
  private async inspect<More = undefined>(
    expression: string,
    use?: (variable: Fields) => Promise<More>,
  ): Promise<{ type: string; resolved: string; variable: Fields; more?: More }> {
    const { gdb, where, isFortran } = this.scope;
    const readable = await this.scope.readable(expression);
    const variable = await gdb.send(`-var-create ${where} - * ${quote(readable)}`).catch(async (error) => {
      // Evaluating says what is wrong, which this command does not.
      await gdb.evaluate(readable, where).catch(explain);
      throw error;
    });
    try {
      const type: string =
        variable.type ?? (await gdb.console(`whatis ${readable}`, where)).replace(/^type = |\n/g, "");
      const isAlias =
        !isFortran && /^(const )?[A-Za-z_]\w*$/.test(type) && !/^(int|long|short|char|float|double|bool)$/.test(type);
      const underlying = isAlias ? await gdb.console(`ptype/r ${readable}`, where) : "";
      const resolved = /^type = ([^{\n]*)\n$/.exec(underlying)?.[1] ?? type;
      return { type, resolved, variable, more: await use?.(variable) };
    } finally {
      gdb.send(`-var-delete ${variable.name}`).catch(() => {});
    }
  }

  private async describe({ name, path }: Child): Promise<Value> {
    const { scope, context } = this;
    const { type, resolved, variable } = await this.inspect(path);
    const value = { name, path, type, holdsNumbers: holdsNumbers(resolved) };
    const shape = await shapeOf(scope, path, resolved);
    if (shape) {
      const elements = async (start: number, count: number): Promise<Child[]> =>
        Array.from({ length: count }, (_, index) => shape.element(start + index));
      return {
        ...value,
        length: shape.length,
        text: await this.preview(path, type, resolved, shape),
        ...this.parent(elements, shape.base),
      };
    }
    const isCompound = Number(variable.numchild) > 0 || variable.has_more === "1";
    const text = await scope.text(path).catch((error: Error) => {
      if (isCompound && error instanceof GdbError) return `<${error.message}>`;
      throw error;
    });
    const kind = handleKindOf(type, scope.isFortran ? { name: path, file: scope.frame.site.file } : null, context);
    const handle = kind && describeHandle(context.job, this.rank, kind, text, scope.isFortran);
    if (handle) return { ...value, ...handle, holdsNumbers: false };
    const shown = shortened(statusText(type, text) ?? text.replace(/^\([^()]* [*&]\) |^@0x\w+: /, ""));
    if (!isCompound || text === "0x0") return { ...value, text: shown };
    if (variable.dynamic)
      return { ...value, text: shown, children: () => this.prettyChildren(path, variable.displayhint) };
    return { ...value, text: shown, ...this.parent(() => this.members(path, resolved)) };
  }

  private async preview(path: string, type: string, resolved: string, shape: ArrayShape): Promise<string> {
    const { scope } = this;
    if (/^(const )?char \[\d+\]$/.test(resolved)) return shortened(await scope.text(path));
    if (!holdsNumbers(resolved)) return type.replace(/, std::allocator<.*> ?>$/, `> of length ${shape.length}`);
    const { values } = await readNumbers(scope, shape, resolved, 0, PREVIEW).catch(() => ({ values: ["?"] }));
    const size = scope.isFortran
      ? resolved.slice(resolved.lastIndexOf("("))
      : (/(\[\d+\])+$/.exec(resolved)?.[0] ?? `[${shape.length}]`);
    return `${size} {${values.join(", ")}${shape.total > values.length ? ", …" : ""}}`;
  }

  /** The fields of a struct, a class or a derived type, also through a pointer; else what a pointer points to. */
  private async members(path: string, type: string): Promise<Child[]> {
    const { gdb, isFortran } = this.scope;
    const base = parenthesised(path);
    const fieldsOf = async ({ name }: Fields): Promise<string[]> => {
      const { children = [] } = await gdb.send(`-var-list-children ${quote(name)} 0 ${MAX_CHILDREN}`);
      // gdb groups a class's fields by access and by base class, and those of an anonymous union.
      const isGroup = (child: Fields): boolean => !child.type || child.exp === child.type || child.exp.startsWith("<");
      const lists = (children as Fields[]).map((child) => (isGroup(child) ? fieldsOf(child) : [child.exp]));
      return (await Promise.all(lists)).flat();
    };
    const { more: fields = [] } = await this.inspect(path, fieldsOf);
    if (fields.some((field) => field.startsWith("*"))) return [{ name: `*${base}`, path: `*${base}` }];
    const operator = isFortran ? "%" : /\*( const)?$/.test(type) ? "->" : ".";
    return fields
      .filter((field) => !/^_(vptr|data)/.test(field))
      .map((name) => ({ name, path: `${base}${operator}${name}` }));
  }

  /** The children that one of gdb's pretty-printers gives a container. No expression reaches them. */
  private async prettyChildren(path: string, hint: string | undefined): Promise<Value[]> {
    const list = async ({ name }: Fields): Promise<Fields[]> =>
      (await this.scope.gdb.send(`-var-list-children --all-values ${quote(name)} 0 ${MAX_CHILDREN}`)).children ?? [];
    const { more: children = [] } = await this.inspect(path, list);
    const rows = children.map(({ exp, value, type }): Value => ({ name: exp, text: value, type }));
    return hint === "map"
      ? rows.flatMap((row, index) => (index % 2 ? { ...row, name: `[${rows[index - 1].text}]` } : []))
      : rows;
  }
}

function statusText(type: string, text: string): string | null {
  if (!/^(MPI_Status|Type mpi_status)$/.test(type)) return null;
  const [source, tag] = ["SOURCE", "TAG"].map((field) => new RegExp(`MPI_${field} = (-?\\d+)`, "i").exec(text)?.[1]);
  return source === undefined ? null : `source ${source}, tag ${tag}`;
}

function shortened(text: string): string {
  return text.length > MAX_TEXT ? `${text.slice(0, MAX_TEXT)}…` : text;
}
