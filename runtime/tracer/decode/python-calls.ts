// mpi4py's lowercase calls send pickled objects, and each makes several MPI calls. The trace shows the user's one.
import { basicHandle } from "../../trace/basic-types";
import { ANY, type Frame } from "../../trace/events";
import { type Facts, outlineOf, recordCollective } from "./collectives";
import type { Call, Comm, RankState } from "./rank-state";
import type { SourceLines, Stack } from "./source-lines";

/** By method: the MPI calls that it may start with, and the one that it ends with, if that is certain. */
const METHODS: Readonly<Record<string, [first: RegExp, last?: string]>> = {
  recv: [/^Mprobe$/, "Mrecv"],
  sendrecv: [/^Send$/, "Wait"],
  bcast: [/^Bcast$/, "Bcast"],
  gather: [/^Gather$/, "Gatherv"],
  scatter: [/^Scatter$/, "Scatterv"],
  allgather: [/^Allgather$/, "Allgatherv"],
  alltoall: [/^Alltoall$/, "Alltoallv"],
  neighbor_allgather: [/^Neighbor_allgather$/, "Neighbor_allgatherv"],
  neighbor_alltoall: [/^Neighbor_alltoall$/, "Neighbor_alltoallv"],
  // These use a communicator of mpi4py's own, which their first use makes.
  allreduce: [/^Comm_dup$/],
  reduce: [/^Comm_dup$/],
  scan: [/^Comm_dup$/],
  exscan: [/^Comm_dup$/],
};

const ANY_LENGTH = { types: [basicHandle("VALUE")], counts: [-1] };
const MAX_STATEMENT_LINES = 20;

/** One of the user's object calls, while its MPI calls go by. */
export class ObjectCall {
  /** "MPI_Allreduce". */
  readonly name: string;
  readonly isCollective: boolean;
  /** The user's communicator. */
  readonly comm: Comm;
  /** Its `leave` has been recorded. */
  hasLeft = false;
  /** When its latest part returned. */
  lastPartNs = 0;
  private readonly base: string;
  private calls = 0;
  private broadcasts = 0;
  private tag: number | undefined;
  private hasShownRoot = false;

  private constructor(
    private readonly method: string,
    readonly stack: Stack,
    comm: Comm,
  ) {
    this.base = method[0].toUpperCase() + method.slice(1);
    this.name = `MPI_${this.base}`;
    this.isCollective = method !== "recv" && method !== "sendrecv";
    this.comm = comm.standsFor ?? comm;
  }

  /** Null for a call that stands by itself. */
  static startedBy(call: Call, lines: SourceLines): ObjectCall | null {
    const { comm, fields, known, stack } = call;
    if (!stack.python || !comm || !known || known.family === "object") return null;
    const method = methodsAt(stack.python, lines).find((name) => {
      const [first, last] = METHODS[name];
      if (comm.standsFor) return !last;
      if (!first.test(known.base) || (name === "sendrecv") !== (known.form === "nonblocking")) return false;
      // An object collective first exchanges lengths, one for each rank.
      return (
        known.family !== "collective" || Math.max(fields.count ?? 0, fields.sendcount ?? 0, fields.recvcount ?? 0) <= 1
      );
    });
    return method && !comm.foreign ? new ObjectCall(method, stack, comm) : null;
  }

  /** Whether this MPI call is a further part of it. Each reduction has a tag of its own. */
  continuesWith({ stack, fields }: Call): boolean {
    if (stack !== this.stack) return false;
    return !!METHODS[this.method][1] || fields.tag === undefined || this.tag === undefined || fields.tag === this.tag;
  }

  /** Takes note of a part. Returns whether it is the last. */
  add({ known, fields }: Call): boolean {
    this.tag = fields.tag ?? this.tag;
    if (known?.base === "Bcast") this.broadcasts++;
    const isFirst = this.calls++ === 0;
    return this.method === "allreduce" ? this.broadcasts === 2 : !isFirst && known?.base === METHODS[this.method][1];
  }

  /**
   * `reduce` combines at rank 0, which then sends the result to any other root. That message shows the root, and so
   * does its absence once the call has ended, for which `part` is null.
   */
  noteRoot(state: RankState, part: Call | null): void {
    const { rank, remote } = this.comm;
    if (this.method !== "reduce" || remote || this.hasShownRoot) return;
    const { dest, source } = part?.fields ?? {};
    if (part && (rank === 0 ? dest === undefined : source !== 0)) return;
    this.hasShownRoot = true;
    state.note({ kind: "root", root: rank === 0 ? (dest ?? 0) : part ? rank : ANY });
  }

  /** Whether only the next call can show that it has ended. */
  get isOpenEnded(): boolean {
    return this.method === "reduce" || this.method.endsWith("scan");
  }

  recordCollective(state: RankState, { fields, op }: Call): void {
    const facts: Facts = outlineOf(state, this.comm, this.base, METHODS[this.method][1] ? { root: fields.root } : {});
    // Its root shows only later, and not to every rank.
    if (this.method === "reduce") facts.flow = "none";
    recordCollective(state, this.comm, op, true, { ...facts, send: ANY_LENGTH, recv: ANY_LENGTH });
  }
}

const methodsByFrame = new WeakMap<Frame, string[]>();

/** The object calls that the statement at this frame may make: those that it names, or else those that have aliases. */
function methodsAt(frame: Frame, lines: SourceLines): string[] {
  let methods = methodsByFrame.get(frame);
  if (!methods) {
    let statement = "";
    for (const line of lines.codeOf(frame.file).slice(frame.line - 1, frame.line - 1 + MAX_STATEMENT_LINES)) {
      statement += line;
      if (statement.split("(").length <= statement.split(")").length && !line.trimEnd().endsWith("\\")) break;
    }
    methods = methodsIn(statement, /\b([a-z_]+)\s*\(/g);
    // A capitalised method is a buffer call.
    if (methods.length === 0 && !/\.\s*[A-Z]\w*\s*\(/.test(statement)) {
      methods = methodsIn(lines.codeOf(frame.file).join("\n"), /\.([a-z_]+)\b(?!\s*\()/g);
    }
    methodsByFrame.set(frame, methods);
  }
  return methods;
}

function methodsIn(code: string, pattern: RegExp): string[] {
  return [...code.matchAll(pattern)].map(([, name]) => name).filter((name) => Object.hasOwn(METHODS, name));
}
