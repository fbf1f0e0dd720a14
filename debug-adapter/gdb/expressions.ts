// The user's expressions, as gdb needs them.
import { RequestError } from "../request-error";
import { type Gdb, GdbError } from "./connection";
import type { GdbPause, UserFrame } from "./inferior";

/** gdb reads these as Fortran's intrinsic functions, even where the program has a variable of that name. */
const INTRINSIC = /(?<![\w%$])(rank|size|shape|kind|loc|mod|abs|floor|ceiling)\b(?!\s*\()/gi;
const ASSIGNMENT = /\+\+|--|<<=|>>=|(?<![=!<>])=(?!=)/;

export function isFortranFile(file: string): boolean {
  return /\.f(or|tn|pp|77|90|95|03|08)?$/i.test(file);
}

/** Whether gdb cannot evaluate this by itself, as a breakpoint's condition. */
export function needsRewriting(expression: string, file: string): boolean {
  return isFortranFile(file) && expression.search(INTRINSIC) >= 0;
}

/** One frame of a paused rank, in which expressions are evaluated. */
export class Scope {
  readonly isFortran: boolean;
  /** MI's options that select the frame. */
  readonly where: string;

  constructor(
    readonly gdb: Gdb,
    { thread }: GdbPause,
    readonly frame: UserFrame,
  ) {
    this.isFortran = isFortranFile(frame.site.file);
    this.where = `--thread ${thread} --frame ${frame.level}`;
  }

  /** gdb's text for the value. */
  async text(expression: string): Promise<string> {
    return this.gdb.evaluate(await this.readable(expression), this.where).catch(explain);
  }

  async isTrue(condition: string): Promise<boolean> {
    return !/^(0|0x0|false|\.false\.)($| )/i.test(await this.text(condition));
  }

  async assign(target: string, value: string): Promise<void> {
    const { gdb, where } = this;
    if (!/^\w+$/.test(target) || !needsRewriting(target, this.frame.site.file)) await this.text(`${target} = ${value}`);
    else {
      await this.text(`$rankscope_value = ${value}`);
      await gdb.evaluateC(`${target.toLowerCase()} = $rankscope_value`, where);
    }
  }

  /** Replaces the variables that gdb would take for intrinsic functions with copies. */
  async readable(expression: string): Promise<string> {
    if (!this.isFortran) return expression;
    const names = new Set(expression.match(INTRINSIC)?.map((name) => name.toLowerCase()));
    for (const name of names) await this.gdb.evaluateC(`$rankscope_${name} = ${name}`, this.where);
    return expression.replace(INTRINSIC, (name) => `$rankscope_${name.toLowerCase()}`);
  }

  /** Function calls are refused anyway, so only an assignment can change the program's state. */
  hasSideEffects(expression: string): boolean {
    const code = expression.replace(/"(\\.|[^"\\])*"|'(\\.|[^'\\])*'/g, "");
    return ASSIGNMENT.test(this.isFortran ? code.replaceAll("/=", "") : code);
  }
}

export function explain(error: unknown): never {
  if (!(error instanceof GdbError) || !error.message.includes("may-call-functions")) throw error;
  throw new RequestError("An expression cannot call the program's functions, which could communicate or never return.");
}
