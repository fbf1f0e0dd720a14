// When, and on which thread, a traced program may call MPI. The TypeScript library needs no MPI_Init.
import type { Json } from "../../trace/events";
import { rankOf } from "../../trace/lane";
import { type LiveCall, NEVER } from "./live";
import type { Model } from "./model";
import type { Call } from "./types";
import { refuse } from "./validation";

/** The calls that the standard allows at any time (MPI 4.1, section 11.4.1), and the clock, which libraries do. */
const AT_ANY_TIME =
  /^MPI_(Initialized|Finalized|Get_(library_)?version|Info_|Session_|T_|Error_|Errhandler_free|(Add|Remove)_error|Wti[mc]|Pcontrol|Abort)|_(c2f|f2c)$/;

export class Lifecycle {
  /** By world rank: its MPI_Init or MPI_Init_thread. */
  readonly inits = new Map<number, Call>();
  /** The ranks that use sessions, which need no MPI_Init. */
  private readonly sessions = new Set<number>();

  constructor(private readonly model: Model) {}

  /** Call it before the model notes an MPI_Finalize. */
  entered(call: LiveCall): void {
    const rank = rankOf(call.lane);
    const init = this.inits.get(rank);
    const finalize = this.model.finalizes.size > 0 ? this.model.finalizes.get(rank) : undefined;
    const { name } = call;
    const isInit = name === "MPI_Init" || name === "MPI_Init_thread";
    if (init && !finalize && !isInit && name !== "MPI_Finalize") return;
    if (name === "MPI_Session_init") this.sessions.add(rank);
    if (this.sessions.has(rank) || AT_ANY_TIME.test(name)) {
      if (isInit) this.inits.set(rank, call);
    } else if (finalize && finalize.leaveNs !== NEVER) {
      const help = "make {MPI_Finalize} the last MPI call. Destructors and exit handlers run after it.";
      violate(call, `${name} is called after {MPI_Finalize}`, help, finalize, "MPI ends here");
    } else if (isInit && init) {
      violate(
        call,
        `${name} is called a second time`,
        "start MPI once; {MPI_Initialized} tells whether it runs.",
        init,
        "first called here",
      );
    } else if (isInit) {
      this.inits.set(rank, call);
    } else if (!init) {
      violate(call, `${name} is called before {MPI_Init}`, "make {MPI_Init} the first MPI call.");
    } else if (name === "MPI_Finalize" && call.lane !== init.lane) {
      violate(
        call,
        "{MPI_Finalize} is called on another thread than MPI was started on",
        "finalise on the thread that started MPI.",
        init,
        "started here",
      );
    }
  }

  /** For a call that communicates, in a rank with several threads: whether the thread level allows it. */
  communicates(call: LiveCall): void {
    const rank = rankOf(call.lane);
    const init = this.inits.get(rank);
    const level: Json | undefined = init?.extras?.arguments?.provided;
    if (!init || typeof level !== "string" || level === "MPI_THREAD_MULTIPLE") return;
    const related = [{ call: init, label: `provides ${level}` }];
    const help = "ask {MPI_Init_thread} for MPI_THREAD_MULTIPLE and check what it provides, or call MPI on one thread.";
    if (level !== "MPI_THREAD_SERIALIZED") {
      if (call.lane === init.lane) return;
      const message = `${call.name} is called on a second thread, which ${level} does not allow`;
      refuse(call, { rule: "lifecycle", message, related, help });
      return;
    }
    const other = this.model.lanesOf(rank).find((lane) => lane.lane !== call.lane && lane.call?.awaited.length)?.call;
    if (!other) return;
    const message = `two threads are in MPI calls at once, which ${level} does not allow`;
    refuse(call, {
      rule: "lifecycle",
      message,
      related: [...related, { call: other, label: "still in this call" }],
      help,
    });
  }

  /** Whether the rank has started MPI and not ended it. */
  lacksFinalize(rank: number): boolean {
    return this.inits.has(rank) && !this.model.finalizes.has(rank);
  }
}

function violate(call: LiveCall, message: string, help: string, earlier?: Call, label = ""): void {
  const related = earlier ? [{ call: earlier, label }] : [];
  refuse(call, { rule: "lifecycle", message, help, related, stops: true });
}
