// From one traced run to the choices that force the next ones. An installed MPI cannot be held at each choice, so each
// new run changes one choice of an earlier run, keeps those that do not depend on it, and leaves the rest free.
import { NOTHING, SUCCESS } from "../../engine/embedded/choices/outcomes";
import { type Choices, type LaneChoices, noChoices } from "../../trace/choices";
import { ANY, type EnterEvent } from "../../trace/events";
import { siteKey } from "../../trace/sites";
import { Simulation } from "./simulation";
import type { Receive, Step } from "./skeleton";

export interface Alternative {
  readonly forced: Choices;
  /** The call that is to go another way. */
  readonly call: EnterEvent;
  readonly change: "sender" | "request" | "fails" | "succeeds" | "favours";
}

/** The tracer cannot name the source of a persistent receive. */
export function isForceable({ call }: Receive): boolean {
  return !call.call.startsWith("MPI_Start");
}

export function wildcardsOf(steps: readonly Step[]): Receive[] {
  const isWildcard = (operation: Step["starts"][number]): operation is Receive =>
    operation.kind === "receive" && operation.source === ANY && operation.partner !== null;
  return steps.flatMap(({ starts }) => starts.filter(isWildcard));
}

export class Alternatives {
  /** The work of its simulations so far. */
  work = 0;

  /** `flippedPolls` has the polls whose outcome some run has already changed, and gains this run's. */
  constructor(
    private readonly steps: readonly (readonly Step[])[],
    private readonly choices: Choices,
    private readonly flippedPolls: Set<string>,
  ) {}

  /** One list for each choice of the run, the ranks taking turns. */
  *byChoice(): Generator<Alternative[]> {
    const longest = this.steps.reduce((most, { length }) => Math.max(most, length), 0);
    for (let index = 0; index < longest; index++) {
      for (const [rank, steps] of this.steps.entries()) {
        const step = steps[index];
        if (!step) continue;
        for (const receive of wildcardsOf([step]).filter(isForceable)) yield this.otherSenders(rank, receive);
        const isWildcardProbe = step.probe?.wanted.source === ANY && step.probe.seen !== null;
        const isAny = step.awaits?.any && step.completes.length > 0 && step.call.call.endsWith("any");
        const flips = this.flips(rank, step);
        if (step.hasReturned && (isWildcardProbe || isAny || flips)) yield this.otherOutcomes(rank, step, flips);
      }
    }
  }

  /**
   * Guesses at the extremes of a master and its workers: one worker is always first, until each of the others needs its
   * last turn. Naming the source of a blocking receive is always something that MPI could do.
   */
  extremes(): Alternative[] {
    return this.steps.flatMap((steps, rank) => {
      const receives = wildcardsOf(steps);
      const senders = [...new Set(receives.map(({ partner }) => partner?.source as number))].sort((a, b) => b - a);
      if (!receives.every(({ blocking }) => blocking) || senders.length < 2 || receives.length < 3 * senders.length)
        return [];
      return senders.map((sender) => {
        const pairs = receives.slice(0, 1 - senders.length).map(({ op }): [number, number] => [op, sender]);
        return {
          forced: new Map([[rank, { ...noChoices(), senders: pairs }]]),
          call: receives[0].call,
          change: "favours",
        };
      });
    });
  }

  /** Each poll site is made to fail once, and to succeed once. */
  private flips(rank: number, step: Step): boolean {
    const key = `${rank} ${hasSucceeded(step)} ${siteKey(step.call.site)}`;
    if (!step.isPoll || step.awaits?.operations.length === 0 || this.flippedPolls.has(key)) return false;
    this.flippedPolls.add(key);
    return true;
  }

  private otherSenders(rank: number, receive: Receive): Alternative[] {
    const simulation = this.simulate(receive);
    const others = simulation.senders(rank, receive).filter((sender) => sender !== receive.partner?.source);
    return others.map((sender) => {
      const forced = this.choicesIn(simulation);
      forced.get(rank)?.senders.push([receive.op, sender]);
      return { forced, call: receive.call, change: "sender" };
    });
  }

  private otherOutcomes(rank: number, step: Step, flips: boolean): Alternative[] {
    const simulation = this.simulate(step);
    if (this.steps[rank][simulation.positions[rank]] !== step) return [];
    const to = (change: Alternative["change"], values: readonly number[]): Alternative => {
      const forced = this.choicesIn(simulation);
      forced.get(rank)?.outcome.push(...values.map((value): [number, number] => [value, 1]));
      return { forced, call: step.call, change };
    };
    const possible = successesOf(step, rank, simulation);
    if (!hasSucceeded(step)) return possible.slice(0, 1).map((values) => to("succeeds", values));
    const others = step.call.call.endsWith("some") ? [] : possible;
    return [
      ...others.map((values) => to(step.probe ? "sender" : "request", values)),
      ...(flips ? [to("fails", [NOTHING])] : []),
    ];
  }

  private simulate(withheld: Receive | Step): Simulation {
    const simulation = new Simulation(this.steps, withheld);
    this.work += simulation.work;
    return simulation;
  }

  private choicesIn({ matchedWildcards, positions }: Simulation): Choices {
    return new Map(
      this.steps.map((steps, rank) => {
        const senders = matchedWildcards[rank].filter(isForceable);
        const pairs = senders.map(({ op, partner }): [number, number] => [op, partner?.source as number]);
        const length = steps[positions[rank]]?.tapeAt ?? steps.at(-1)?.tapeAfter ?? 0;
        return [
          rank,
          { ...noChoices(), senders: pairs, outcome: prefixOf(this.choices.get(rank)?.outcome ?? [], length) },
        ];
      }),
    );
  }
}

function hasSucceeded({ probe, completes }: Step): boolean {
  return probe ? probe.seen !== null : completes.length > 0;
}

/** The successes that the call could have had but did not, as values for the tape. */
function successesOf(step: Step, rank: number, simulation: Simulation): number[][] {
  const { probe, awaits, completes, call } = step;
  if (probe)
    return simulation.senders(rank, probe.wanted).flatMap((sender) => (sender === probe.seen ? [] : [[sender]]));
  if (!awaits) return [];
  const isDone = awaits.operations.map((operation) => operation !== null && simulation.isDone(operation));
  if (!awaits.any) return completes.length === 0 && isDone.every(Boolean) ? [[SUCCESS]] : [];
  const others = awaits.indices.filter((_, at) => isDone[at] && awaits.operations[at] !== completes[0]);
  return others.map((index) => (call.call.endsWith("some") ? [1, index] : [index]));
}

function prefixOf(runs: LaneChoices["outcome"], length: number): LaneChoices["outcome"] {
  const prefix: LaneChoices["outcome"] = [];
  for (let at = 0, left = length; left > 0 && at < runs.length; left -= runs[at++][1]) {
    prefix.push([runs[at][0], Math.min(runs[at][1], left)]);
  }
  return prefix;
}

/** Whether a run with these choices has made all the forced ones, however often its polls failed in between. */
export function follows(made: Choices, forced: Choices): boolean {
  return [...forced].every(([lane, { senders, outcome }]) => {
    const own = made.get(lane) ?? noChoices();
    const madeSenders = new Map(own.senders);
    if (!senders.every(([op, sender]) => madeSenders.get(op) === sender)) return false;
    const [wanted, had] = [withoutRepeatedFailures(outcome), withoutRepeatedFailures(own.outcome)];
    return wanted.every((value, at) => value === had[at]);
  });
}

export function withoutRepeatedFailures(runs: LaneChoices["outcome"]): number[] {
  const values = runs.flatMap(([value, repeat]) => (value === NOTHING ? value : Array<number>(repeat).fill(value)));
  return values.filter((value, at) => value !== NOTHING || values[at - 1] !== NOTHING);
}
