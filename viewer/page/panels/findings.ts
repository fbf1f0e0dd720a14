import type { FindingSite } from "../../../runtime/analysis/report";
import { formatLanes, groupBy } from "../../../runtime/analysis/text";
import { laneOf } from "../../../runtime/trace/lane";
import { siteKey } from "../../../runtime/trace/sites";
import { type Child, facts, h, hint } from "../dom";
import type { Scene } from "../scene";
import type { Store } from "../store";
import { findingPicture } from "./finding-pictures";
import { callLink, withCode } from "./parts";
import { callerLines, quotedLine } from "./source";

const MAX_FINDINGS = 50;
const MAX_SITES = 16;

export function findingsPanel(store: Store): Child {
  const { scene, isLive } = store.state;
  const { findings, unchecked, limits } = scene;
  return [
    findings.length === 0 && hint(noFindingsText(scene, isLive)),
    unchecked.map((what) =>
      h("p", { class: "unchecked" }, h("span", { class: "badge warning" }, "not checked"), withCode(what)),
    ),
    findings.slice(0, MAX_FINDINGS).map((finding) => findingCard(store, finding)),
    findings.length > MAX_FINDINGS && hint(`and ${findings.length - MAX_FINDINGS} more`),
    limits.map((limit) => hint("Note: ", withCode(limit))),
  ];
}

function noFindingsText({ model, unchecked }: Scene, isLive: boolean): string {
  if (unchecked.length > 0) return "No findings in what could be checked.";
  if (model.end?.reason === "finished") return "No findings: this run broke none of the rules.";
  return `No findings ${isLive ? "so far" : "as far as this trace goes"}.`;
}

function findingCard(store: Store, finding: Scene["findings"][number]): Child {
  const { rule, severity, message, notes, help } = finding;
  const drawing = findingPicture(store, finding);
  return h(
    "article",
    { class: "finding", "aria-label": rule },
    h("h2", {}, h("span", { class: `badge ${severity}` }, `${severity}: ${rule}`), withCode(message)),
    h(
      "div",
      { class: "columns" },
      h(
        "div",
        { class: "grows" },
        sourceLines(store, finding),
        notes.map((note) => h("p", {}, withCode(note))),
        help && h("p", {}, h("strong", {}, "Help: "), withCode(help)),
      ),
      drawing && h("div", { class: "scrolls" }, drawing),
    ),
  );
}

/** Each line that takes part, with its callers, and under it what each rank does there. Like ranks share a row. */
function sourceLines(store: Store, { sites, calls }: Scene["findings"][number]): Child {
  const row = (group: FindingSite[]): [Child, Child] => {
    const [site] = group;
    const lanes = group.map(({ rank, thread = 0 }) => laneOf(rank, thread));
    const call =
      calls.find((each) => each.lane === lanes[0] && siteKey(each.site) === siteKey(site)) ??
      calls.find((each) => each.lane === lanes[0] && each.site?.line === site.line);
    return [call ? callLink(store, call, formatLanes(lanes)) : formatLanes(lanes), withCode(site.label || site.call)];
  };
  const groups = [...groupBy(sites, (site) => `${site.line === 0 && site.call} ${siteKey(site)}`).values()];
  return [
    groups.slice(0, MAX_SITES).map((group) => {
      const rows = [...groupBy(group, ({ label }) => label).values()];
      return [
        group[0].file && quotedLine(store, group[0], { otherwise: group[0].call }),
        callerLines(store, group[0]),
        facts(rows.slice(0, MAX_SITES).map(row)),
        rows.length > MAX_SITES && hint(`and ${rows.length - MAX_SITES} more`),
      ];
    }),
    groups.length > MAX_SITES && hint(`and ${groups.length - MAX_SITES} more lines`),
  ];
}
