import { formatFinding } from "../runtime/analysis/format-finding";
import type { Output } from "../runtime/analysis/model/types";
import type { Finding } from "../runtime/analysis/report";
import type { Lane } from "../runtime/trace/lane";
import type { Client } from "./client";
import type { Logged } from "./live/agent";

/** Shows the user each thing once, however often a replay comes past it. */
export class Printer {
  /** By lane: the characters that have been shown, and those that the current run has printed. */
  private readonly shown = new Map<Lane, number>();
  private readonly printed = new Map<Lane, number>();
  private readonly loggedHits = new Map<string, number>();
  private readonly told = new Set<string>();

  constructor(private readonly client: Client) {}

  beginRun(): void {
    this.printed.clear();
  }

  output({ lane, stream, text }: Output): void {
    const before = this.printed.get(lane) ?? 0;
    const fresh = text.slice((this.shown.get(lane) ?? 0) - before);
    this.printed.set(lane, before + text.length);
    if (fresh === "") return;
    this.shown.set(lane, before + text.length);
    this.client.print(lane, stream, fresh);
  }

  log(lane: Lane, { id, hit, text }: Logged): void {
    const key = `${lane}:${id}`;
    if (hit <= (this.loggedHits.get(key) ?? 0)) return;
    this.loggedHits.set(key, hit);
    this.client.print(lane, "console", `${text}\n`);
  }

  findings(findings: readonly Finding[], sources: Readonly<Record<string, string>>): void {
    // A finding's wording and its further sites may change as the run goes on.
    const keyOf = ({ rule, sites: [first] }: Finding): string => `${rule}:${first?.line}:${first?.file}`;
    for (const finding of findings.filter((each) => !this.told.has(keyOf(each)))) {
      this.client.say(formatFinding(finding, { sources }), finding.severity === "error" ? "stderr" : "console");
      this.told.add(keyOf(finding));
    }
  }
}
