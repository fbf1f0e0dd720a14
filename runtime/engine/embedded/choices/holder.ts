import { ANY } from "../../../trace/events";
import type { Collective } from "../../collective";
import { CANCEL, POINT_KINDS, type PointKind, PROCEED, type Resource, releasedPolls, STOP } from "../choice-point";
import type { EmbeddedContext } from "../context";
import { mix } from "../hash";
import type { Operation } from "../operation";
import { ACTIVITY, AWAITS_RELEASE, ORDER_KEY, ORDER_KIND, ORDER_OPTION, TURNS } from "../shared/memory";
import { allDone, Chooser, type ChooserParts, doneIndices, type SeenMessage } from "./chooser";
import type { Contest } from "./contest";
import { HeldContests } from "./held-contests";
import { HeldReceives } from "./held-receives";
import { NEVER_POSTED } from "./outcomes";
import { HAS_OPTION, type OwnPoint, POLL_IS_EMPTY, writePoints } from "./points";
import { type PollSite, PollStreak } from "./poll-streak";
import { collectiveResource, messageResource } from "./resources";

/** What a Holder needs to know of its lane's program. */
export interface HeldProgram {
  /** Whether every receive is held, so that a cancel, or a buffered send that needs space, can come before the match. */
  readonly holdsAllReceives: boolean;
  /** Whether other threads of the rank may be making calls. */
  isThreaded(): boolean;
  /** The site of the poll that is under way. */
  pollSite(): PollSite;
}

/** The choice that the lane's current call waits for. */
interface Question {
  readonly kind: PointKind;
  readonly resource?: Resource | null;
  /** For a poll that may fail: a hash of what it looks for. */
  readonly target?: number;
  readonly site?: PollSite;
  options(): number[];
  peerOf?(option: number): number;
  /** Whether a sole option may be taken without asking, where the call could not fail instead. */
  readonly isForced?: boolean;
  /** True when the question has gone away. It may throw. */
  isMoot?(): boolean;
}

const SYNC_SITE: PollSite = { id: 0, loop: "sync" };

/** Leaves every choice to a scheduler, which decides only when no lane can move. */
export class Holder extends Chooser {
  readonly streak: PollStreak;
  private readonly receives: HeldReceives;
  private readonly contests = new HeldContests((contest, origin) => this.serve(contest, origin));
  private readonly pointWords: Int32Array;
  private asked: { question: Question; poll: OwnPoint["poll"] } | null = null;
  private answer: number | null = null;
  private answered = 0;
  /** Counts sends, receives, probes and collectives, as a Replayer does. */
  private calls = 0;
  private readonly heldCalls = new Map<Operation, { call: number; threaded: boolean }>();
  /** Once the program has seen a message or a completion, a poll for it cannot fail. */
  private readonly seenMessages = new Set<string>();
  private readonly seenDone = new WeakSet<Operation>();

  constructor(
    parts: ChooserParts,
    private readonly program: HeldProgram,
  ) {
    super(parts);
    this.streak = new PollStreak(() => parts.recorder.calls);
    this.receives = new HeldReceives(parts, (receive) => this.postHeld(receive));
    this.pointWords = parts.memory.pointsOf(parts.slot);
    parts.progress.onStep = this.step.bind(this);
  }

  override admits(send: Operation): boolean {
    this.begin(() => messageResource(send));
    return true;
  }

  override beforeCollective(context: EmbeddedContext, collective: Collective | null): void {
    this.begin(() => collectiveResource(collective ? context.id : ANY));
  }

  override receive(receive: Operation): void {
    const call = this.calls++;
    const threaded = this.program.isThreaded();
    const undecided = receive.from === ANY || this.program.holdsAllReceives;
    this.streak.end();
    if (threaded && !undecided) this.awaitTurn(messageResource(receive));
    if (this.receives.add(receive, undecided, threaded)) {
      this.heldCalls.set(receive, { call, threaded });
      if (threaded) this.parts.recorder.note({ kind: "turn", call, place: NEVER_POSTED });
    } else {
      if (threaded) this.recordTurn(call);
      super.receive(receive);
    }
  }

  override cancel(operation: Operation): boolean {
    this.streak.end();
    const won = this.receives.cancel(operation);
    if (won !== null) return won;
    const isMoot = (): boolean => operation.done || operation.ticket < 0;
    return this.ask({ kind: "cancel", options: () => [CANCEL], isMoot }) !== null && super.cancel(operation);
  }

  override probe(query: Operation, block: boolean): SeenMessage | null {
    const { receives } = this;
    const call = this.calls++;
    const threaded = this.program.isThreaded();
    const { context, epoch, wantedTag } = query;
    const messageFrom = (from: number): SeenMessage | null => receives.visible({ context, epoch, from, wantedTag });
    const wasSeen = (from: number): boolean => this.seenMessages.has(keyOf(messageFrom(from)));
    const mayFail = !block && !(this.seenMessages.size > 0 && receives.senders(query).some(wasSeen));
    receives.watch(1);
    try {
      const sender = this.ask({
        kind: "probe",
        resource: threaded ? messageResource(query, true) : null,
        target: mayFail ? mix(mix(epoch, query.from), wantedTag) : undefined,
        options: () => receives.senders(query),
        peerOf: (option) => option,
        isForced: query.from !== ANY,
        isMoot: () => {
          // This throws where a death or a revocation means that nothing will come.
          if (this.progress.faulty) this.look(query, () => receives.senders(query)[0] ?? null);
          return false;
        },
      });
      const seen = sender === null ? null : messageFrom(sender);
      if (seen) this.seenMessages.add(keyOf(seen));
      if (seen && threaded) this.recordTurn(call);
      return seen;
    } finally {
      receives.watch(-1);
    }
  }

  override select(operations: readonly Operation[], some: boolean, block: boolean): number[] {
    const kind = some ? "some" : "any";
    const peerOf = (index: number): number => (index >= 0 ? otherEnd(operations[index]) : -1);
    const done = (): number[] => doneIndices(operations, operations.length);
    const mayFail = !block && !operations.some((operation) => this.isKnownDone(operation));
    const target = mayFail ? targetOf(operations) : undefined;
    const indices: number[] = [];
    let next = this.ask({ kind, target, options: done, peerOf, isForced: operations.length === 1 });
    while (next !== null && next !== STOP) {
      const last = next;
      indices.push(last);
      if (!some || last === operations.length - 1) break;
      next = this.ask({ kind, options: () => [...done().filter((index) => index > last), STOP], peerOf });
    }
    return indices;
  }

  override test(operations: readonly Operation[]): boolean {
    if (operations.every((operation) => this.isKnownDone(operation))) return true;
    const options = (): number[] => (allDone(operations) ? [PROCEED] : []);
    const peerOf = (): number => (operations.length === 1 ? otherEnd(operations[0]) : -1);
    if (this.ask({ kind: "test", target: targetOf(operations), options, peerOf, isForced: true }) === null)
      return false;
    for (const operation of operations) this.seenDone.add(operation);
    return true;
  }

  override matched(sends: readonly Operation[]): number[] {
    this.ask({ kind: "reclaim", options: () => [PROCEED] });
    return doneIndices(sends, sends.length);
  }

  override idle(changed: () => boolean): void {
    this.ask({ kind: "test", target: 0, site: SYNC_SITE, options: () => [], isMoot: changed });
    if (changed()) this.streak.end();
  }

  override settle(contest: Contest): void {
    this.contests.add(contest);
  }

  override finalize(): void {
    this.receives.postAll();
    this.pointWords[0] = 0;
  }

  private isKnownDone(operation: Operation): boolean {
    return operation.done && (operation.cancelled || this.seenDone.has(operation));
  }

  /** For a call that takes effect at once. */
  private begin(resource: () => Resource): void {
    const call = this.calls++;
    this.streak.end();
    if (!this.program.isThreaded()) return;
    this.awaitTurn(resource());
    this.recordTurn(call);
  }

  private awaitTurn(resource: Resource): void {
    this.ask({ kind: "turn", resource, options: () => [PROCEED] });
  }

  private recordTurn(call: number): void {
    const { memory, transport, recorder } = this.parts;
    const place = Atomics.add(memory.control, memory.rankAt(transport.rank) + TURNS, 1);
    recorder.note({ kind: "turn", call, place });
  }

  private postHeld(receive: Operation): void {
    const held = this.heldCalls.get(receive);
    this.heldCalls.delete(receive);
    if (held && (held.threaded || this.program.isThreaded())) this.recordTurn(held.call);
    super.receive(receive);
  }

  /** The scheduler's option. Null when the poll fails, or the question is moot. */
  private ask(question: Question): number | null {
    const { resource, target, options, isMoot } = question;
    const { streak } = this;
    const { progress } = this.parts;
    const poll = target === undefined ? null : streak.stateOf(question.site ?? this.program.pollSite(), target);
    // A poll that fails keeps the lane's other operations going, as in a plain run.
    if (poll) progress.step();
    if (isMoot?.()) return null;
    if (poll && streak.failsStarved(poll)) {
      // It must not look like a loop that polls in vain.
      this.slotWords[ACTIVITY]++;
      return null;
    }
    if (poll && options().length === 0 && streak.failsReleased(poll)) return null;

    const isForced = question.isForced && !resource && (!poll || poll.loop === "wait");
    this.answer = null;
    this.asked = { question, poll };
    try {
      for (;;) {
        const option = this.answer ?? (isForced ? options()[0] : undefined);
        if (option !== undefined) return this.conclude(option, poll);
        if (isMoot?.()) return null;
        progress.turn();
      }
    } finally {
      this.asked = null;
      this.slotWords[AWAITS_RELEASE] = 0;
    }
  }

  private conclude(option: number, poll: OwnPoint["poll"]): number | null {
    if (poll && option < 0) {
      this.streak.fail(poll, option);
      if (releasedPolls(option) === 0) this.answered++;
      return null;
    }
    this.answered++;
    this.streak.end();
    return option;
  }

  /** Obeys the supervisor, lets through what is no longer in doubt, and shows what is. */
  private step(): boolean {
    const { receives, contests, pointWords } = this;
    let moved = this.obey();
    if (!this.asked && receives.isEmpty && contests.isEmpty && pointWords[0] === 0) return moved;
    const points: OwnPoint[] = [];
    if (receives.step(points)) moved = true;
    contests.addPoints(points);
    const own = this.ownPoint();
    if (own && (own.options.length > 0 || own.poll || own.resource)) points.push(own);
    const open = points.filter(({ options }) => options.length > 0);
    writePoints(pointWords, [...open, ...points.filter(({ options }) => options.length === 0)]);
    this.slotWords[AWAITS_RELEASE] = open.length > 0 ? HAS_OPTION : own?.poll ? POLL_IS_EMPTY : 0;
    return moved;
  }

  private ownPoint(): OwnPoint | null {
    if (!this.asked) return null;
    const { kind, resource = null, options, peerOf = () => -1 } = this.asked.question;
    const open = options();
    return { kind, key: this.answered, options: open, peers: open.map(peerOf), poll: this.asked.poll, resource };
  }

  private obey(): boolean {
    const { slotWords } = this;
    if (slotWords[ORDER_KIND] === 0) return false;
    const kind = POINT_KINDS[Atomics.exchange(slotWords, ORDER_KIND, 0) - 1];
    const [key, option] = [slotWords[ORDER_KEY], slotWords[ORDER_OPTION]];
    if (kind === "receive") this.receives.decide(key, option);
    else if (kind === "grant") this.contests.decide(key);
    else if (key === this.answered) this.answer = option;
    return true;
  }
}

function keyOf(message: SeenMessage | null): string {
  return message ? `${message.lane} ${message.op}` : "";
}

function targetOf(operations: readonly Operation[]): number {
  return operations.reduce((hash, { op }) => mix(hash, op), operations.length);
}

/** The world rank that an operation waits for, or -1. */
function otherEnd({ communicator, sending, from, to }: Operation): number {
  return communicator ? (sending ? to : from) : -1;
}
