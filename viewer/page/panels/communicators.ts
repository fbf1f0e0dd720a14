import { communicatorName, firstView } from "../../../runtime/analysis/model/communicators";
import type { Communicator } from "../../../runtime/analysis/model/types";
import { formatBytes, formatRanks, groupBy, plural } from "../../../runtime/analysis/text";
import { type Child, facts, h, hint, link, table } from "../dom";
import type { Store } from "../store";
import { callLink, existenceOf, listLabel, momentNote, shapeText } from "./parts";
import { siteLink } from "./source";

const MAX_SHOWN = 400;
const MAX_DEPTH = 40;

export function communicatorsPanel(store: Store): Child {
  const { scene, comm: chosenId } = store.state;
  const { communicators } = scene.history;
  const chosen = communicators[chosenId ?? 1] ?? communicators[0];
  const children = groupBy(communicators.toSorted(byCreation), ({ parent }) => parent);
  let shown = 0;
  const branch = (parent: Communicator | null, depth: number): Child[] =>
    (children.get(parent) ?? []).map((comm) => {
      if (shown >= MAX_SHOWN || depth > MAX_DEPTH) return null;
      shown++;
      return h(
        "li",
        {},
        treeItem(store, comm, comm === chosen),
        children.has(comm) && h("ul", {}, branch(comm, depth + 1)),
      );
    });
  const tree = h("ul", { class: "tree", "aria-label": "Communicator tree" }, branch(null, 0));
  const rest = shown < communicators.length && hint(`and ${communicators.length - shown} more`);
  return [
    momentNote(store),
    h("div", { class: "columns" }, h("div", {}, tree, rest), h("div", {}, details(store, chosen))),
  ];
}

/** Ids depend on timing; this order is the same in every run. */
function byCreation(a: Communicator, b: Communicator): number {
  return a.key.localeCompare(b.key, "en", { numeric: true });
}

function treeItem(store: Store, comm: Communicator, isChosen: boolean): Child {
  const existences = new Set([...comm.views.values()].map((view) => existenceOf(store, view)));
  const existence = existences.has("live") ? "" : existences.has("freed") ? "freed" : "not yet made";
  const costs = [...comm.views.values()].flatMap(({ allocation }) => allocation ?? []);
  const most = (key: "rounds" | "bytes"): number => costs.reduce((largest, cost) => Math.max(largest, cost[key]), 0);
  const notes = [
    comm.remote ? `${formatRanks(comm.members)} | ${formatRanks(comm.remote)}` : formatRanks(comm.members),
    shapeText(comm),
    costs.length > 0 && `id ${costs[0].contextId} in ${plural(most("rounds"), "round")}, ${formatBytes(most("bytes"))}`,
    existence,
  ];
  return h(
    "div",
    { class: existence && store.state.cursor ? "member absent" : "member" },
    link(communicatorName(comm), () => store.set({ comm: comm.id }), {
      "aria-current": String(isChosen),
      "data-key": `comm:${comm.id}`,
    }),
    h(
      "span",
      { class: "muted" },
      notes.filter(Boolean).map((note) => ` · ${note}`),
    ),
  );
}

function details(store: Store, comm: Communicator): Child {
  const madeBy = firstView(comm)?.madeBy;
  const views = comm.everyone.flatMap((rank) => comm.views.get(rank) ?? []);
  const hasCosts = views.some(({ allocation }) => allocation);
  const { cid, cidStore } = store.state.scene.model.header.settings;
  const heads = [">Rank", ">World rank", "State", ...(hasCosts ? [">Context id", ">Rounds", ">Bytes"] : [])];
  return [
    h("h3", {}, listLabel(comm)),
    facts([
      [
        "Made by",
        madeBy && [callLink(store, madeBy, madeBy.name), madeBy.site && " at ", siteLink(store, madeBy.site)],
      ],
      [
        "Shape",
        !comm.of && link(shapeText(comm) || "no topology", () => store.set({ comm: comm.id, tab: "Topology" })),
      ],
      ["Allocation", hasCosts && `${cid}, kept in ${cidStore === "array" ? "an array" : `a ${cidStore} store`}`],
    ]),
    table("Members", heads, views, (view) => [
      view.rank,
      view.owner,
      existenceOf(store, view),
      ...(view.allocation
        ? [view.allocation.contextId, view.allocation.rounds, formatBytes(view.allocation.bytes)]
        : []),
    ]),
  ];
}
