// One rank's process under its gdb: starting it, reading its stack, and the tracer's hooks in it.
import { constants } from "node:os";
import { basename } from "node:path";
import type { Failure, Site } from "../../runtime/trace/events";
import { TRACER_FILE } from "../../runtime/tracer/build";
import { type Gdb, GdbError } from "./connection";
import type { Fields } from "./mi";
import { RANK_SCRIPT } from "./pipes";

const FATAL_SIGNALS = ["SIGSEGV", "SIGBUS", "SIGFPE", "SIGILL", "SIGABRT"];

/** Settings that an older gdb lacks do no harm. */
const SETTINGS = [
  "set mi-async on",
  "set confirm off",
  "set width unlimited",
  "set debuginfod enabled off",
  "set print repeats unlimited",
  "set print null-stop on",
  "set print frame-arguments none",
  "set print static-members off",
  "set print inferior-events off",
  "set max-value-size unlimited",
  // A function of the program could communicate, or never return.
  "set may-call-functions off",
  "unset environment LINES",
  "unset environment COLUMNS",
  "handle all nostop noprint pass",
  `handle ${FATAL_SIGNALS.join(" ")} stop`,
  "skip -rfunction ^(std|__gnu_cxx)::",
  `set exec-wrapper /bin/sh -c '${RANK_SCRIPT}' sh`,
];

/** The C library has no debug information, so the argument of `exit` is read from its register. */
const FIRST_ARGUMENT: Partial<Record<NodeJS.Architecture, string>> = { x64: "rdi", arm64: "x0", ppc64: "r3" };

const MPI_LIBRARY = /^lib(mpi|open-|pmi|uc[mpst]|fabric|hwloc)|^mca_/;
const SYSTEM_SOURCE = /^\/usr\/(include|lib|lib64)\/|\/include\/c\+\+\//;
/** Of a stack that has overflowed, only the top is read. */
const MAX_FRAMES = 2000;

export interface UserFrame {
  name: string;
  site: Site;
  address: bigint;
  /** gdb's number for it: 0 is the innermost, also when that is hidden. */
  level: number;
  /** The number of frames outside it. */
  depth: number;
}

export interface GdbPause {
  /** The fields of gdb's `*stopped`. */
  event: Fields;
  thread: string;
  /** Innermost first. */
  frames: UserFrame[];
  /** Who has the innermost frame that is not the C library's. */
  inside: "program" | "tracer" | "mpi";
  /** The MPI call that is about to start, if the tracer has halted for that. */
  nextCall: string | null;
  /** How the rank is about to fail: by a signal, or by `exit` with a code other than 0. */
  failure: Failure | null;
}

/** Where the tracer halts: before the call of this index, before the next call, and before calls of these names. */
export interface Halts {
  before: number;
  next: boolean;
  calls: readonly string[];
}

export class Inferior {
  pid = 0;
  private readonly libraries: { name: string; from: bigint; to: bigint }[] = [];
  private mainAddress = 0n;
  private haltCallsAddress = "";
  private haltBreakpoint = "";
  private exitBreakpoint = "";
  private halts: Halts = { before: -1, next: false, calls: [] };

  constructor(readonly gdb: Gdb) {}

  /** For the events that are not stops. */
  notice(name: string, fields: Fields): void {
    if (name === "thread-group-started") this.pid = Number(fields.pid);
    if (name !== "library-loaded") return;
    for (const { from, to } of fields.ranges ?? []) {
      if (from) this.libraries.push({ name: basename(fields.id), from: BigInt(from), to: BigInt(to) });
    }
  }

  async configure(): Promise<void> {
    const { gdb } = this;
    await Promise.allSettled([...SETTINGS.map((setting) => gdb.console(setting)), gdb.send("-enable-pretty-printing")]);
  }

  /** At the first stop, when the tracer has been loaded. */
  async findHooks(): Promise<void> {
    const { gdb } = this;
    const [main, names, { bkpt }, exit] = await Promise.all([
      gdb.evaluateC("(unsigned long) &main"),
      gdb.evaluateC("(unsigned long) &rankscope_halt_calls"),
      gdb.send("-break-insert --qualified rankscope_halt"),
      gdb.send("-break-insert -f --qualified exit"),
    ]);
    this.exitBreakpoint = exit.bkpt.number;
    this.mainAddress = BigInt(main);
    this.haltCallsAddress = names;
    this.haltBreakpoint = bkpt.number;
  }

  async setHalts(wanted: Halts): Promise<void> {
    const { gdb, halts } = this;
    const calls = wanted.calls.length > 0 ? ` ${wanted.calls.join(" ")} `.slice(0, 1023) : "";
    this.halts = wanted;
    await Promise.all([
      wanted.before !== halts.before && gdb.evaluateC(`*(long *) &rankscope_halt_before = ${wanted.before}`),
      wanted.next !== halts.next && gdb.evaluateC(`*(int *) &rankscope_halt_next = ${Number(wanted.next)}`),
      wanted.calls.join() !== halts.calls.join() &&
        gdb.send(`-data-write-memory-bytes ${this.haltCallsAddress} ${Buffer.from(`${calls}\0`).toString("hex")}`),
    ]);
  }

  async readPause(event: Fields): Promise<GdbPause> {
    // An interrupt may be reported by any thread, such as one of the MPI library's.
    const thread = event["signal-name"] === "SIGINT" ? "1" : event["thread-id"];
    const { stack }: Fields = await this.gdb.send(`-stack-list-frames --thread ${thread} 0 ${MAX_FRAMES}`);
    const isCut = stack.length > MAX_FRAMES && !FATAL_SIGNALS.includes(event["signal-name"]);
    const count = isCut ? Number((await this.gdb.send(`-stack-info-depth --thread ${thread}`)).depth) : stack.length;
    const owners = (stack as Fields[]).map((frame) => this.ownerOf(frame));
    const frames = (stack as Fields[]).flatMap(({ func, fullname, line, addr }, level): UserFrame[] => {
      if (owners[level] !== "program") return [];
      const site = { file: fullname, line: Number(line), column: 0 };
      return [
        {
          name: func.replace(/\(.*\)( const)?$/, ""),
          site,
          address: BigInt(addr),
          level,
          depth: count - 1 - level,
        },
      ];
    });
    const isHalt = event.bkptno !== undefined && event.bkptno === this.haltBreakpoint;
    const named = isHalt ? await this.gdb.evaluateC("*(char **) &rankscope_halt_call") : "";
    const inside = owners.find((owner) => owner !== null) ?? "program";
    const failure = await this.failureAt(event, frames, inside);
    return { event, thread, frames, inside, nextCall: /"(\w+)"/.exec(named)?.[1] ?? null, failure };
  }

  /** A name for a code address that holds in other runs too, where the code may be loaded elsewhere. */
  keyOf(address: bigint): string {
    const library = this.libraryAt(address);
    return `${library?.name ?? ""} ${address - (library?.from ?? this.mainAddress)}`;
  }

  /** Null while its library is not loaded. */
  addressOf(key: string): bigint | null {
    const [name, offset] = [key.slice(0, key.lastIndexOf(" ")), key.slice(key.lastIndexOf(" ") + 1)];
    const base = name === "" ? this.mainAddress : this.libraries.find((library) => library.name === name)?.from;
    return base === undefined ? null : base + BigInt(offset);
  }

  /** The compiler's flags for the function of this frame. */
  async producer({ thread, frames }: GdbPause): Promise<string> {
    const text = await this.gdb.console("info source", `--thread ${thread} --frame ${frames[0]?.level ?? 0}`);
    return /^Producer is (.*)/m.exec(text)?.[1] ?? "";
  }

  /** Ends gdb with the status of the rank that has exited, so that the launcher sees that. */
  quit(event: Fields): void {
    const signal = constants.signals[event["signal-name"] as NodeJS.Signals];
    const code = signal ? 128 + signal : Number.parseInt(event["exit-code"] ?? "0", 8);
    this.gdb.console(`quit ${code}`).catch(() => {});
  }

  /** Resumes it. A `finish` that gdb refuses, as in the outermost frame, runs on instead. */
  async resume(command: string): Promise<void> {
    try {
      await this.gdb.send(command);
    } catch (error) {
      if (!(error instanceof GdbError) || command.startsWith("-exec-continue")) throw error;
      await this.gdb.send("-exec-continue");
    }
  }

  private async failureAt(event: Fields, stack: UserFrame[], inside: GdbPause["inside"]): Promise<Failure | null> {
    const frames = stack.map(({ name, site }) => ({ ...site, name }));
    const signal = event["signal-name"];
    // The tracer tests whether a buffer can be read by reading it.
    if (FATAL_SIGNALS.includes(signal) && inside !== "tracer") return { kind: "signal", signal, frames };
    const register = FIRST_ARGUMENT[process.arch];
    if (event.bkptno !== this.exitBreakpoint || frames.length === 0 || !register) return null;
    const code = Number(await this.gdb.evaluateC(`(int) $${register} & 255`));
    return code === 0 ? null : { kind: "exit", code, frames };
  }

  private libraryAt(address: bigint): Inferior["libraries"][number] | undefined {
    return this.libraries.find(({ from, to }) => address >= from && address < to);
  }

  /** Null for the C library and the like, and for code without debug information. */
  private ownerOf({ addr, func, fullname, line }: Fields): GdbPause["inside"] | null {
    const library = /^0x/.test(addr) ? (this.libraryAt(BigInt(addr))?.name ?? "") : "";
    if (library === TRACER_FILE) return "tracer";
    if (MPI_LIBRARY.test(library)) return "mpi";
    // gfortran's own `main` only calls the program.
    const isStartUp = func === "main" && /\.f\w*$/i.test(fullname ?? "");
    return line && fullname && !isStartUp && !SYSTEM_SOURCE.test(fullname) ? "program" : null;
  }
}
