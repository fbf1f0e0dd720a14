// Who makes a lane's choices: the lane itself, a replay or a scheduler.
import type { LoadedProgram } from "../../../compiler/program";
import type { LoopKind } from "../../../engine/embedded/choice-point";
import { Chooser, type ChooserParts } from "../../../engine/embedded/choices/chooser";
import { Holder } from "../../../engine/embedded/choices/holder";
import type { PollSite } from "../../../engine/embedded/choices/poll-streak";
import { Replayer } from "../../../engine/embedded/choices/replayer";
import { hashOf } from "../../../engine/embedded/choices/resources";
import type { Site } from "../../../trace/events";
import type { Recorder } from "../../../trace/recorder";
import { placeKey, siteKey } from "../../../trace/sites";
import { advanceClocks } from "../../rank/clocks";
import type { RunOrder } from "../messages";

export class LaneChooser {
  /** What the lane is to run. Under a scheduler it also remembers the latest site, where a poll finds its own. */
  readonly program: LoadedProgram;
  private holder: Holder | null = null;
  private site: Site | null = null;
  private readonly polls = new Map<Site, { id: number; idle: "one" | "several" | undefined }>();
  private readonly poisoned: Set<number>;

  constructor(
    private readonly choices: RunOrder["choices"],
    program: LoadedProgram,
    private readonly recorder: Recorder,
    private readonly isThreaded: () => boolean,
  ) {
    const site = (method: string): Site | null => {
      this.site = program.site(method);
      return this.site;
    };
    this.program = choices === "held" ? { ...program, site } : program;
    this.poisoned = new Set(choices === "held" ? [] : choices?.poison?.ops);
  }

  create(parts: ChooserParts): Chooser {
    const { choices, isThreaded } = this;
    if (choices !== "held") return choices ? new Replayer(parts, choices) : new Chooser(parts);
    const holdsAllReceives = this.program.calls.some(({ method }) => /^(cancel|i?bsend(Init)?)$/.test(method));
    this.holder = new Holder(parts, { holdsAllReceives, isThreaded, pollSite: () => this.pollSite() });
    return this.holder;
  }

  onClockRead(): void {
    if (this.holder) advanceClocks(this.holder.streak.takeClockStep());
  }

  /** The byte to fill a nonblocking receive's buffer with, if any. */
  poison(op: number): number | undefined {
    const poison = this.choices === "held" ? undefined : this.choices?.poison;
    if (!poison || !this.poisoned.has(op)) return undefined;
    const { byte, effect } = poison;
    if (effect !== undefined) this.recorder.note({ kind: "early-read", op, poison: byte, effect });
    return byte;
  }

  private pollSite(): PollSite {
    const { site, program } = this;
    if (!site) return { id: 0, loop: "other" };
    let poll = this.polls.get(site);
    if (!poll) {
      const idle = program.calls.find((call) => call.idle && placeKey(call) === placeKey(site))?.idle;
      poll = { id: hashOf(siteKey(site)), idle };
      this.polls.set(site, poll);
    }
    return { id: poll.id, loop: program.pollLoop(site) === "endless" ? loopKindOf(poll.idle) : "other" };
  }
}

function loopKindOf(idle: "one" | "several" | undefined): LoopKind {
  if (idle === undefined) return "endless";
  return idle === "one" ? "wait" : "select";
}
