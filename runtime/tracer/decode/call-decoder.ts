// Turns one thread's calls into events.
import { languageOf } from "../../support/languages";
import { NO_COMM, type Site } from "../../trace/events";
import type { Lane } from "../../trace/lane";
import { TraceError } from "../../trace/records";
import type { StoresNote } from "../../trace/windows";
import type { CallFamily } from "../calls";
import { decodeCollective } from "./collectives";
import { decodeCreation } from "./communicators";
import { decodeDatatypeCall } from "./datatypes";
import { decodeFileCall } from "./files";
import { decodeLifecycleCall, decodeObjectCall, decodeOtherCall } from "./objects";
import { decodePointToPoint } from "./point-to-point";
import { ObjectCall } from "./python-calls";
import { type Call, type Comm, newComm, type RankState, setOnResults } from "./rank-state";
import { decodeRequestCall } from "./requests";
import type { SourceLines } from "./source-lines";
import { decodeWindowCall } from "./windows";

const DECODERS: Readonly<Record<CallFamily, (state: RankState, call: Call, base: string) => void>> = {
  lifecycle: decodeLifecycleCall,
  "point-to-point": decodePointToPoint,
  requests: decodeRequestCall,
  collective: decodeCollective,
  communicator: decodeCreation,
  datatype: decodeDatatypeCall,
  object: decodeObjectCall,
  window: decodeWindowCall,
  file: decodeFileCall,
};

export interface CallError {
  errorClass: string;
  message: string;
}

interface OpenCall {
  call: Call;
  /** "hidden": mpi4py has made it for its own purposes. */
  role: "shown" | "hidden" | "part" | "last part";
}

export class CallDecoder {
  /** Those that the next call has found as it started. */
  readonly stores: StoresNote[] = [];
  private readonly open: OpenCall[] = [];
  private objectCall: ObjectCall | null = null;

  constructor(
    private readonly state: RankState,
    readonly lane: Lane,
    private readonly lines: SourceLines,
  ) {}

  get current(): Call | undefined {
    return this.open[this.open.length - 1]?.call;
  }

  enter(call: Call): void {
    call.comm = this.commOf(call);
    const role =
      call.stack.isFromPython || call.comm?.standsFor || this.objectCall ? this.enterFromPython(call) : "shown";
    this.open.push({ call, role });
    if (role === "shown") {
      this.recordEnter(call);
      this.decode(call);
    }
    if (this.stores.length > 0) this.stores.length = 0;
  }

  /** Returns the name under which the trace shows the call. */
  leave(error: CallError | null, hasResults: boolean, fatal: boolean): string {
    const { state } = this;
    const open = this.open.pop();
    if (!open) throw new TraceError("a call is left that was never entered");
    const { call, role } = open;
    const whole = role === "shown" || this.objectCall?.hasLeft ? null : this.objectCall;
    const name = whole?.name ?? call.name;
    if (whole && role !== "hidden") whole.lastPartNs = state.timeNs;
    if (role === "hidden" && error && !whole) this.recordEnter(call);
    if (hasResults) call.onResults?.(error !== null);
    if (error) state.note({ kind: "error", ...error });
    if (fatal || (role !== "shown" && role !== "last part" && !error)) return name;
    if (role !== "shown") this.objectCall = null;
    state.events.push({ kind: "leave", lane: this.lane, timeNs: state.timeNs });
    return name;
  }

  /** No further call has been recorded so far, or none will be. */
  pause(forGood: boolean): void {
    if (this.open.length === 0 && (forGood || this.objectCall?.isOpenEnded)) this.endObjectCall(forGood);
  }

  private recordEnter(call: Call, name = call.name, comm = call.comm): void {
    const { lane, state } = this;
    const site = call.known?.family === "lifecycle" ? this.lifecycleSite(call) : call.stack.site;
    const id = !comm || comm.foreign ? NO_COMM : comm.id;
    state.events.push({ kind: "enter", lane, timeNs: state.timeNs, call: name, site, comm: id });
    for (let i = 0; i < this.stores.length; i++) state.note(this.stores[i]);
  }

  /** mpi4py starts MPI when it is imported, and ends it after the script. */
  private lifecycleSite({ name, stack: { site, isFromPython } }: Call): Site | null {
    if (!site || name === "MPI_Abort") return site;
    if (site.line === 0) return isFromPython ? null : site;
    const isImplied =
      languageOf(site.file) === "python" && !/Init|Finalize/.test(this.lines.codeOf(site.file)[site.line - 1] ?? "");
    return isImplied ? null : site;
  }

  private decode(call: Call): void {
    const { known } = call;
    if (known && (!call.comm?.foreign || known.family === "object"))
      DECODERS[known.family](this.state, call, known.base);
    else decodeOtherCall(this.state, call);
  }

  private commOf({ fields, known }: Call): Comm | null {
    const { state } = this;
    if (fields.comm !== undefined) return state.commIn(state.comms, fields.comm);
    if (fields.win !== undefined) return state.commIn(state.windows, fields.win);
    // The default error handler of files belongs to MPI_FILE_NULL.
    if (fields.file !== undefined)
      return known?.family === "object" && !state.files.get(fields.file)
        ? null
        : state.commIn(state.files, fields.file);
    const handle = fields.handles?.[0] as number;
    switch (known?.base) {
      case "Comm_free":
      case "Comm_disconnect":
        return state.comms.isLive(handle) ? state.commIn(state.comms, handle) : null;
      case "Win_free":
        return state.commIn(state.windows, handle);
      case "File_close":
        return state.commIn(state.files, handle);
      case "Mrecv":
        return state.messages.get(handle)?.comm ?? null;
      default:
        return null;
    }
  }

  private enterFromPython(call: Call): OpenCall["role"] {
    const { state } = this;
    const { fields, known } = call;
    // mpi4py asks for sizes and sets handlers all the time.
    if (call.isLocal) return "hidden";
    if (call.comm?.standsFor && known?.family === "object") {
      state.comms.free(fields.handles?.[0] as number, call.comm);
      return "hidden";
    }
    const earlier = this.objectCall;
    if (earlier && !earlier.continuesWith(call)) {
      this.endObjectCall(true);
      earlier.noteRoot(state, null);
    }
    if (!this.objectCall) {
      this.objectCall = ObjectCall.startedBy(call, this.lines);
      if (!this.objectCall) return call.comm?.standsFor ? "hidden" : "shown";
      this.recordEnter(call, this.objectCall.name, this.objectCall.comm);
      if (this.objectCall.isCollective) this.objectCall.recordCollective(state, call);
    }
    const { objectCall } = this;
    if (!objectCall.isCollective) this.decode(call);
    else if (known?.family === "communicator") {
      setOnResults(call, () =>
        state.comms.add(fields.newcomm, { ...newComm(NO_COMM, [], null, state.rank), standsFor: objectCall.comm }),
      );
    }
    objectCall.noteRoot(state, call);
    const isLast = objectCall.add(call);
    return objectCall.hasLeft ? "hidden" : isLast ? "last part" : "part";
  }

  /** A reduction that is left too early is remembered, so that its remaining parts start no other. */
  private endObjectCall(forGood: boolean): void {
    const { objectCall, state } = this;
    if (objectCall && !objectCall.hasLeft) {
      const timeNs = Math.max(objectCall.lastPartNs, state.events.at(-1)?.timeNs ?? 0);
      state.events.push({ kind: "leave", lane: this.lane, timeNs });
    }
    if (forGood) this.objectCall = null;
    else if (objectCall) objectCall.hasLeft = true;
  }
}
