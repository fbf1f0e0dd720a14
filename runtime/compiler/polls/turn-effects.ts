// Whether a turn of a loop in which every poll fails leaves the program as it was. Failing such a turn's polls once
// more then shows nothing new, which lets `check` finish its search.
import type { AnyNode } from "acorn";
import { full } from "acorn-walk";

/** Filled in while the turn is run in the abstract. */
export class TurnEffects {
  /** It writes a variable that outlives it, prints, communicates, leaves the loop or runs unknown code. */
  changesState = false;
  /** It stores a failed poll's result in a variable that outlives it. */
  storesResult = false;
  /** The variables that it declares. */
  readonly locals = new Set<string>();
  /** The polls, and the calls that lead to them. */
  readonly pollingCalls = new Set<AnyNode>();
  /** How many polls it makes; more than 1 also for a poll in an inner loop or a callback. */
  polls = 0;

  /** For a loop that only a poll can end. */
  idleness(loop: AnyNode): "one" | "several" | undefined {
    if (this.changesState) return undefined;
    if (this.polls === 1) return "one";
    return this.storesResult || this.remembersAcrossPolls(loop) ? undefined : "several";
  }

  /** Whether a variable of the loop's body may carry one poll's result past another poll. */
  private remembersAcrossPolls(loop: AnyNode): boolean {
    const polls = [...this.pollingCalls].filter(({ start }) => start >= loop.start && start < loop.end);
    const declared = new Map<string, number>();
    const lastUse = new Map<string, number>();
    const counters = new Set<AnyNode | null | undefined>();
    full(loop, (node) => {
      if (node.type === "ForStatement") counters.add(node.init);
      if (node.type === "ForOfStatement" || node.type === "ForInStatement") counters.add(node.left);
    });
    full(loop, (node) => {
      if (node.type === "Identifier") lastUse.set(node.name, Math.max(node.start, lastUse.get(node.name) ?? 0));
      if (node.type !== "VariableDeclaration" || counters.has(node)) return;
      for (const { id, end } of node.declarations) {
        if (node.kind === "const" && !polls.some(({ start }) => start < end)) continue;
        full(id, (name) => void (name.type === "Identifier" && declared.set(name.name, end)));
        if (id.type === "Identifier") declared.set(id.name, end);
      }
    });
    return [...declared].some(([name, end]) =>
      polls.some((poll) => poll.start > end && poll.end < (lastUse.get(name) ?? 0)),
    );
  }
}
