// Checks the arguments and handles of a traced program's calls, which reach the trace as the program passed them.
// What is wrong is noted on the call. It is a finding only if the call does not return an error for it.
import { BASIC_GROUPS, FIRST_FREE_HANDLE } from "../../trace/basic-types";
import {
  ANY,
  BAD_HANDLE,
  type EventOf,
  NO_COMM,
  NULL_HANDLE,
  NULL_PEER,
  ROOT_PEER,
  type TraceEvent,
} from "../../trace/events";
import { rankOf } from "../../trace/lane";
import { entry } from "../../trace/layout";
import { describeRankRange, isPastEdge } from "../../trace/rules/ranks";
import { groupsReducedBy } from "../../trace/rules/reductions";
import { isRule } from "../report";
import type { EnvelopeArgument, EnvelopeText } from "../source/envelope-text";
import { describeCommunicator } from "./communicators";
import type { LiveCall } from "./live";
import { describeObject, type NOUNS } from "./object-names";
import type { Objects } from "./objects";
import type { CommunicatorView, Datatype, MpiObject, Violation } from "./types";

/** Calls that take a null communicator, and calls on requests and messages, which outlive their handles. */
const ANY_HANDLES = /^MPI_(Abort|Start|Wait|Test|Cancel|Request_|I?[Mm]recv)|_(c2f|f2c|get_name)$/;
/** The constructors whose results must be committed. */
const CONSTRUCTOR = /^MPI_Type_(contiguous|h?vector|h?indexed|struct|create_(?!f90))/;

type Noun = (typeof NOUNS)[keyof typeof NOUNS];
type Message = EventOf<"send" | "recv" | "probe">;

/** Keeps the call's first violation. Returns false, for "the operation cannot start". */
export function refuse(call: LiveCall, violation: Violation): false {
  if (!call.extras?.invalid) call.note({ invalid: violation });
  return false;
}

/** Each method that returns a boolean says whether the model can start the operation. */
export class Validation {
  constructor(
    private readonly objects: Objects,
    private readonly envelopes: EnvelopeText,
    private readonly unchecked: Set<string>,
  ) {}

  entered(call: LiveCall, comm: number): void {
    if (comm === NO_COMM || (call.comm && !this.viewOf(call, comm)?.freedBy) || ANY_HANDLES.test(call.name)) return;
    const isOnWindow = /^MPI_(Win_(?!create|allocate)|R?([Pp]ut|[Gg]et|[Aa]ccumulate)|Fetch_|Compare_)/.test(call.name);
    const isOnFile = /^MPI_File_(?!open)/.test(call.name);
    // MPI_FILE_NULL stands for the default error handler of files.
    if (isOnFile && call.name.endsWith("errhandler")) return;
    this.checkHandle(call, comm, this.viewOf(call, comm), isOnWindow ? "window" : isOnFile ? "file" : "communicator");
  }

  message(call: LiveCall, event: Message): boolean {
    const view = this.usableView(call, event.comm);
    if (!view) return false;
    const isSend = event.kind === "send";
    const peer = isSend ? event.dest : event.source;
    const isSpecial = peer === NULL_PEER || (peer === ANY && !isSend);
    if (!isSpecial && !this.checkRank(call, view, isSend ? "dest" : "source", peer)) return false;
    if (event.tag < (isSend ? 0 : ANY)) {
      const tag =
        event.tag === ANY
          ? "ANY_TAG, which only a receive or a probe can use"
          : `${event.tag}, but it must not be negative`;
      return badArgument(call, `the tag is ${tag}`, `tag ${event.tag === ANY ? "ANY_TAG" : event.tag}`);
    }
    if (isSpecial) this.checkMeant(call, isSend ? "dest" : "source", peer === ANY ? "ANY_SOURCE" : "PROC_NULL");
    if (event.tag === ANY) this.checkMeant(call, "recvtag", "ANY_TAG");
    return event.kind === "probe" || event.type === -1 || this.checkData(call, event.type, event.count);
  }

  collective(call: LiveCall, event: EventOf<"collective">): boolean {
    const view = this.usableView(call, event.comm);
    if (!view) return false;
    const { root, send, recv, reduction } = event;
    const isSpecial = view.comm.remote !== null && (root === ROOT_PEER || root === NULL_PEER);
    if (root !== undefined && !isSpecial && !this.checkRank(call, view, "root", root)) return false;
    for (const amounts of [send, recv]) {
      const length = amounts ? Math.max(amounts.counts.length, amounts.types.length) : 0;
      for (let i = 0; amounts && i < length; i++) {
        if (!this.checkData(call, entry(amounts.types, i), entry(amounts.counts, i))) return false;
      }
    }
    const data = send ?? recv;
    if (reduction !== undefined && data)
      this.checkReduction(call, reduction, this.objects.type(view.owner, data.types[0]));
    return true;
  }

  transfer(call: LiveCall, { comm, peer, type, count = 0 }: EventOf<"transfer">): boolean {
    const view = this.usableView(call, comm);
    if (!view) return false;
    if (peer !== undefined && peer !== NULL_PEER && !this.checkRank(call, view, "the target", peer)) return false;
    if (peer === NULL_PEER && view.comm.of === "window") this.checkMeant(call, "target_rank", "PROC_NULL");
    return type === undefined || this.checkData(call, type, count);
  }

  /** Returns whether the note may take effect on the rank's objects. */
  noted(call: LiveCall, event: TraceEvent): boolean {
    if (event.kind === "free") return this.canFree(call, event.handle);
    if (event.kind === "comm") return !call.extras?.invalid?.stops;
    if (event.kind !== "invalid") return true;
    const { rule, message, help } = event;
    return refuse(call, {
      rule: isRule(rule) ? rule : "invalid-argument",
      message: String(message),
      help: help && String(help),
    });
  }

  private canFree(call: LiveCall, handle: number): boolean {
    const object = this.objects.findAny(rankOf(call.lane), handle);
    const kind = /^MPI_(Comm|Type|Group|Op|Win|File)_/.exec(call.name)?.[1];
    const isPredefined = object?.kind === "datatype" ? !object.owned : handle >= 0 && handle < FIRST_FREE_HANDLE;
    if (isPredefined) {
      const name =
        kind === "Comm" ? this.viewOf(call, handle)?.name : kind === "Type" && (object as Datatype).description;
      const help = "free only the objects that the program has made.";
      return refuse(call, {
        rule: "invalid-handle",
        message: `${name || "the object"} is predefined, and cannot be freed`,
        help,
      });
    }
    // The model forgets freed groups, operations and requests at once.
    if (!object && handle >= FIRST_FREE_HANDLE) return false;
    const nouns = {
      Comm: "communicator",
      Type: "datatype",
      Group: "group",
      Op: "reduction operation",
      Win: "window",
      File: "file",
    } as const;
    return this.checkHandle(call, handle, object, nouns[kind as keyof typeof nouns] ?? "persistent request");
  }

  private viewOf(call: LiveCall, handle: number): CommunicatorView | null {
    return this.objects.findView(rankOf(call.lane), handle);
  }

  /** Null where the call's operations cannot start. */
  private usableView(call: LiveCall, handle: number): CommunicatorView | null {
    if (call.extras?.invalid?.stops) return null;
    const view = this.viewOf(call, handle);
    if (!view) this.checkHandle(call, handle, null, "communicator");
    return view;
  }

  private checkMeant(call: LiveCall, argument: EnvelopeArgument, constant: string): void {
    const text = this.envelopes.computed(call.site, call.name, argument);
    if (!text) return;
    const role = argument === "recvtag" ? "the tag" : argument === "target_rank" ? "the target" : argument;
    const advice =
      role === "the tag" ? `write ${constant} if you mean it` : "pass PROC_NULL for a neighbour that does not exist";
    refuse(call, {
      rule: "invalid-argument",
      message: `${role}, \`${text}\`, is negative, and this library takes it for ${constant}`,
      label: `taken for ${constant}`,
      help: `${advice}: each library has its own numbers for MPI's constants.`,
    });
  }

  private checkRank(call: LiveCall, { comm, peers, owner }: CommunicatorView, role: string, rank: number): boolean {
    if (rank >= 0 && rank < peers.length) return true;
    const constant = { [ANY]: "ANY_SOURCE", [NULL_PEER]: "PROC_NULL" }[rank];
    const value = constant ? `${constant} or a negative number` : `${rank}`;
    const name = describeCommunicator(comm, owner);
    let help = `check how ${role} is computed on the ranks shown.`;
    if (comm.parent && peers.includes(rank)) help = `this may be a world rank, but ranks count from 0 in ${name}.`;
    else if (role !== "root" && isPastEdge(rank, peers.length)) {
      help = "pass PROC_NULL for a neighbour that does not exist, or wrap around modulo the number of ranks.";
    }
    const range = describeRankRange(name, peers.length, comm.remote !== null);
    return badArgument(call, `${role} is ${value}, but ${range}`, `${role} ${constant ?? rank}`, help);
  }

  checkData(call: LiveCall, handle: number, count: number): boolean {
    const type = this.objects.findType(rankOf(call.lane), handle);
    if (count < 0 && type?.basic !== "VALUE") {
      return badArgument(call, `the count is ${count}, but it must not be negative`, `count ${count}`);
    }
    if (type?.basic === "UNKNOWN")
      this.unchecked.add("the types of some data, whose datatypes the tracer could not describe");
    if (type?.layout === null) return true;
    // Libraries accept any datatype for no data.
    if (count === 0 || ANY_HANDLES.test(call.name)) return true;
    if (!this.checkHandle(call, handle, type, "datatype")) return type !== null;
    if (type?.madeBy && !type.committedBy && CONSTRUCTOR.test(type.madeBy.name)) {
      refuse(call, {
        rule: "invalid-handle",
        message: `${describeObject(type)} is not committed`,
        label: "used here",
        related: [{ call: type.madeBy, label: "made here" }],
        help: "call {MPI_Type_commit} on it before it is first used to communicate.",
      });
    }
    return true;
  }

  private checkReduction(call: LiveCall, operation: string, type: Datatype): void {
    if (operation === "MPI_OP_NULL") {
      this.checkHandle(call, NULL_HANDLE, null, "reduction operation");
      return;
    }
    const groups = groupsReducedBy(operation);
    const isDerived = type.madeBy !== null && CONSTRUCTOR.test(type.madeBy.name);
    let problem = "";
    let help = "choose a datatype that the operation is defined for, or make an operation with {MPI_Op_create}.";
    if (operation === "MPI_REPLACE" || operation === "MPI_NO_OP") {
      problem = `${operation} is only for one-sided accumulates`;
      help = "pass an operation that combines values, such as MPI_SUM.";
    } else if (groups && isDerived) {
      problem = `${operation} is not defined for ${describeObject(type)}, which is derived`;
    } else if (groups && !type.owned && type.basic !== "VALUE" && type.basic !== "UNKNOWN") {
      const group = type.layout || !type.basic ? "pair" : BASIC_GROUPS[type.basic];
      if (!groups.includes(group)) problem = `${operation} is not defined for ${type.description}`;
    }
    if (problem) refuse(call, { rule: "invalid-argument", message: problem, label: operation, help });
  }

  /** Whether the handle stands for a live object. */
  private checkHandle(call: LiveCall, handle: number, object: MpiObject | null, noun: Noun): boolean {
    if (object && !object.freedBy) return true;
    // The functions that delete its attributes are called while it is being freed, and may use it.
    for (let { outer } = call; object && outer; outer = outer.outer) if (outer === object.freedBy) return true;
    const rule = "invalid-handle";
    if (handle === NULL_HANDLE) {
      const left =
        noun === "communicator" ? "; a split or a creation also gives it to the ranks that it leaves out" : "";
      const help = `freeing a ${noun} sets its variable to the null handle${left}.`;
      return refuse(call, { rule, message: `the ${noun} is the null handle`, help, stops: true });
    }
    if (handle === BAD_HANDLE || handle < FIRST_FREE_HANDLE) {
      const help = "check that the variable is initialised, and that the arguments stand in the right order.";
      return refuse(call, { rule, message: `the ${noun} is not a handle that MPI has returned`, help, stops: true });
    }
    return refuse(call, {
      rule,
      message: `${object ? describeObject(object) : `the ${noun}`} has been freed`,
      label: "used here",
      related: object?.freedBy ? [{ call: object.freedBy, label: "freed here" }] : [],
      help: "free it only after its last use; a copy of the handle does not keep it alive.",
      stops: !object,
    });
  }
}

function badArgument(call: LiveCall, message: string, label: string, help?: string): false {
  return refuse(call, { rule: "invalid-argument", message, label, help, stops: true });
}
