// What the filters and the search keep.
import { communicatorName } from "../../runtime/analysis/model/communicators";
import type { Output, Region } from "../../runtime/analysis/model/types";
import { formatSite } from "../../runtime/analysis/text";
import { rankOf } from "../../runtime/trace/lane";
import type { Row, Scene } from "./scene";

export type Ranges = readonly (readonly [low: number, high: number])[];

/** Null lets everything through. */
export interface Filter {
  ranks: Ranges | null;
  /** A communicator's id. */
  comm: number | null;
  call: string | null;
  tags: Ranges | null;
  text: string;
}

export const NO_FILTER: Filter = { ranks: null, comm: null, call: null, tags: null, text: "" };

export type Selection =
  { kind: "call"; id: number } | { kind: "output"; output: Output } | { kind: "region"; region: Region };

/** Reads "0-3, 8". Null for an empty text, and undefined for one that is no such list. */
export function parseRanges(text: string): Ranges | null | undefined {
  const ranges: [number, number][] = [];
  for (const item of text
    .replace(/\s*-\s*/g, "-")
    .split(/[\s,]+/)
    .filter(Boolean)) {
    const [, low, high = low] = /^(\d+)(?:-(\d+))?$/.exec(item) ?? [];
    if (low === undefined || Number(high) < Number(low)) return undefined;
    ranges.push([Number(low), Number(high)]);
  }
  return ranges.length > 0 ? ranges : null;
}

function within(ranges: Ranges | null, value: number): boolean {
  return !ranges || ranges.some(([low, high]) => value >= low && value <= high);
}

export class Matches {
  /** The rows to show. */
  readonly rows: readonly Row[];
  /** By call id: 1 if it is kept. Null if all are. */
  readonly calls: Uint8Array | null = null;
  /** What the search found, in order of time: call ids, printed lines and regions. */
  private readonly hits: (number | Selection)[] = [];

  constructor(
    private readonly scene: Scene,
    private readonly filter: Filter,
  ) {
    const comm = filter.comm === null ? undefined : scene.history.communicators[filter.comm];
    this.rows = scene.rows.filter(
      ({ lane }) => within(filter.ranks, rankOf(lane)) && (comm?.positions.has(rankOf(lane)) ?? true),
    );
    const text = filter.text.trim().toLowerCase();
    if (filter.comm === null && filter.call === null && !filter.tags && !text) return;
    const contains = (candidate: string): boolean => candidate.toLowerCase().includes(text);
    this.calls = this.matchCalls(contains);
    if (text) this.collectHits(this.calls, contains);
  }

  get hitCount(): number {
    return this.hits.length;
  }

  hit(index: number): Selection {
    const hit = this.hits[index];
    return typeof hit === "number" ? { kind: "call", id: hit } : hit;
  }

  /** Whether the filters by communicator and tag keep this operation. A wildcard has the tag of its message. */
  keeps(operation: number): boolean {
    const { comm, tags } = this.filter;
    const { operations } = this.scene.history;
    if (comm !== null && operations.comm[operation] !== comm) return false;
    if (!tags) return true;
    const tag =
      operations.tag[operation] < 0 ? operations.tag[operations.partner[operation]] : operations.tag[operation];
    return operations.collective[operation] < 0 && within(tags, tag);
  }

  private matchCalls(contains: (candidate: string) => boolean): Uint8Array {
    const { model, history } = this.scene;
    const { calls, operations } = history;
    const { comm, call: name, tags } = this.filter;
    const kept = new Uint8Array(calls.length);
    if (!tags) for (let id = 0; id < calls.length; id++) kept[id] = comm === null || calls.comm[id] === comm ? 1 : 0;
    for (let id = 0; id < operations.length; id++) {
      if (!this.keeps(id)) continue;
      kept[operations.call[id]] = 1;
      if (operations.completedBy[id] >= 0) kept[operations.completedBy[id]] = 1;
    }
    const wantedName = name === null ? null : history.names.items.indexOf(name);
    const byName = history.names.items.map(contains);
    const bySite = history.sites.items.map((site) =>
      [site, ...(site.callers ?? [])].some(
        (place) => contains(formatSite(place)) || contains(model.sources.lineAt(place)),
      ),
    );
    const byComm = history.communicators.map((each) => contains(communicatorName(each)));
    for (let id = 0; id < calls.length; id++) {
      const isFound =
        byName[calls.name[id]] ||
        (calls.site[id] >= 0 && bySite[calls.site[id]]) ||
        (calls.comm[id] >= 0 && byComm[calls.comm[id]]);
      if (!isFound || (wantedName !== null && calls.name[id] !== wantedName)) kept[id] = 0;
    }
    return kept;
  }

  private collectHits(kept: Uint8Array, contains: (candidate: string) => boolean): void {
    const { calls } = this.scene.history;
    const notes: { timeNs: number; hit: Selection }[] = [];
    for (const { outputs, regions } of this.rows) {
      for (const output of outputs)
        if (contains(output.text)) notes.push({ timeNs: output.timeNs, hit: { kind: "output", output } });
      for (const region of regions.flat())
        if (contains(region.name)) notes.push({ timeNs: region.startNs, hit: { kind: "region", region } });
    }
    notes.sort((a, b) => b.timeNs - a.timeNs);
    const lanes = new Set(this.rows.map(({ lane }) => lane));
    const takeNotesUntil = (timeNs: number): void => {
      for (let note = notes.at(-1); note && note.timeNs <= timeNs; note = notes.at(-1)) {
        this.hits.push(note.hit);
        notes.pop();
      }
    };
    for (let id = 0; id < calls.length; id++) {
      if (!kept[id] || !lanes.has(calls.lane[id])) continue;
      takeNotesUntil(calls.enterNs[id]);
      this.hits.push(id);
    }
    takeNotesUntil(Number.POSITIVE_INFINITY);
  }
}
