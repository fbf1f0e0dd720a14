// From faults to findings: one for each cause, however many ranks or loop turns repeat it.

import type { Language } from "../trace/header";
import { rankOf, threadOf } from "../trace/lane";
import { placeKey, siteKey } from "../trace/sites";
import type { Fault, Party } from "./fault";
import type { Call } from "./model/types";
import { type Finding, SEVERITIES } from "./report";
import { type Advice, inLanguage } from "./wording";

/** Keeps a check's faults, but of the repeats only those that bring a new lane to a site. */
export class FaultLog {
  readonly faults: Fault[] = [];
  private readonly seen = new Set<string>();

  constructor(private readonly onNew: () => void) {}

  /** Whether a fault with these calls would add nothing. */
  knows(...calls: readonly Call[]): boolean {
    return this.faults.length > 0 && calls.every((call) => this.seen.has(partyKey(call)));
  }

  add(fault: Fault): void {
    if (fault.parties.every((party) => this.seen.has(partyKey(party)))) return;
    for (const party of fault.parties) this.seen.add(partyKey(party));
    this.faults.push(fault);
    this.onNew();
  }
}

/** Without lines, only their names tell a program's calls apart. */
function partyKey({ lane, site, name }: Party | Call): string {
  return `${lane}:${siteKey(site)}${site?.line === 0 ? name : ""}`;
}

/** Puts items that share a key, directly or through others, in one group. Keeps the items' order. */
export function connectedGroups<Item>(items: readonly Item[], keysOf: (item: Item) => Iterable<unknown>): Item[][] {
  const leaders = items.map((_, i) => i);
  const leaderOf = (i: number): number => {
    let at = i;
    while (leaders[at] !== at) at = leaders[at] = leaders[leaders[at]];
    return at;
  };
  const firstWith = new Map<unknown, number>();
  for (const [i, item] of items.entries()) {
    for (const key of keysOf(item)) {
      const [a, b] = [leaderOf(i), leaderOf(firstWith.get(key) ?? i)];
      leaders[Math.max(a, b)] = Math.min(a, b);
      firstWith.set(key, i);
    }
  }
  const groups: Item[][] = items.map(() => []);
  for (const [i, item] of items.entries()) groups[leaderOf(i)].push(item);
  return groups.filter((group) => group.length > 0);
}

/** What tells this fault's cause from others. */
export function causeKeys({ rule, parties, cause, message }: Fault): string[] {
  const keys = parties
    .filter((party) => party.site)
    .map(({ site, name }) => placeKey(site) + (site?.line === 0 ? name : ""));
  if (cause !== undefined || keys.length === 0) keys.push(cause ?? message);
  return keys.map((key) => `${rule} ${key}`);
}

/** The words are those of the earliest fault of the lowest lane, so that they do not depend on timing. */
export function mergeRepeats(faults: readonly Fault[]): Fault[] {
  const laneOf = (fault: Fault): number => fault.parties[0]?.lane ?? 0;
  const indexOf = (fault: Fault): number => fault.parties[0]?.call?.index ?? 0;
  const sorted = faults.toSorted((a, b) => laneOf(a) - laneOf(b) || indexOf(a) - indexOf(b));
  return connectedGroups(sorted, causeKeys).map((group) => {
    const parties = new Map<string, Party>();
    for (const party of group.flatMap((fault) => fault.parties)) {
      if (!parties.has(partyKey(party))) parties.set(partyKey(party), party);
    }
    const [first] = group;
    const message = first.messageFor?.([...new Set(group.map(laneOf))]) ?? first.message;
    return { ...first, message, parties: [...parties.values()] };
  });
}

export function findingOf(fault: Fault, language: Language = "typescript"): Finding {
  const { rule, message, parties, notes, help } = fault;
  const say = (text: Advice): string => inLanguage(text, language);
  // A failure quotes the program.
  const quote = rule === "rank-failed" ? String : say;
  const sites = parties.flatMap(({ lane, name, site, label }) => {
    if (!site) return [];
    const thread = threadOf(lane) > 0 ? { thread: threadOf(lane) } : {};
    const { file, line, column, callers = [] } = site;
    return {
      rank: rankOf(lane),
      ...thread,
      call: name,
      file,
      line,
      column,
      callers,
      ...(label ? { label: quote(label) } : {}),
    };
  });
  return {
    rule,
    severity: SEVERITIES[rule],
    message: quote(message),
    sites,
    notes: notes.map((note) => quote(note)),
    ...(help ? { help: say(help) } : {}),
  };
}
