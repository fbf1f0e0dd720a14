// The pictures of findings: each rank's collectives, who waits for whom, or the calls that take part.

import type { Picture, WaitNode } from "../../../runtime/analysis/fault";
import { describeCommunicator } from "../../../runtime/analysis/model/communicators";
import type { Call } from "../../../runtime/analysis/model/types";
import { formatLanes, formatRanks, formatSite, groupBy, ordinal } from "../../../runtime/analysis/text";
import { inLanguage } from "../../../runtime/analysis/wording";
import { shortName } from "../categories";
import { laneName } from "../describe";
import { type Child, h, hint } from "../dom";
import type { Scene } from "../scene";
import type { Store } from "../store";
import { type Box, edge, node, picture, ring } from "./graph";
import { selectCall, withCode } from "./parts";
import { racePicture } from "./race";

const MAX_NODES = 12;
const MAX_COLUMNS = 8;

/** Null where a picture would add nothing to the text. */
export function findingPicture(store: Store, finding: Scene["findings"][number]): Child {
  switch (finding.picture?.kind) {
    case "collectives":
      return sequences(store, finding.picture);
    case "wait-for":
      return waitForGraph(store, finding.picture);
    case "race":
      return racePicture(store, finding.picture);
    default:
      return messageGraph(store, finding);
  }
}

/** Each rank's collectives in a column. Ranks that make the same calls share one. */
function sequences(
  store: Store,
  { comm, rows, firstIndex, differsAt }: Extract<Picture, { kind: "collectives" }>,
): Child {
  const keyOf = ({ entries }: (typeof rows)[0]): string =>
    JSON.stringify(entries.map((each) => each && [each.call.name, each.call.site, each.label]));
  const groups = [...groupBy(rows, keyOf).values()];
  const columns = groups.slice(0, MAX_COLUMNS);
  const length = Math.max(differsAt + 1, ...columns.map(([{ entries }]) => entries.findLastIndex(Boolean) + 1));
  const lines = Array.from({ length }, (_, i) => {
    const cells = columns.map(([{ entries }]) => {
      const { call, label } = entries[i] ?? {};
      if (!call) return h("td", { class: "muted" }, i === differsAt && "not reached");
      const title = call.site && [call.site, ...(call.site.callers ?? [])].map(formatSite).join(" from ");
      return h(
        "td",
        {},
        h(
          "button",
          { title, on: { click: () => selectCall(store, call) } },
          shortName(call.name),
          label && ` · ${label}`,
        ),
      );
    });
    const mark = h("td", { class: "mark" }, i === differsAt && "◀ first difference");
    return h(
      "tr",
      { class: i === differsAt && "differs" },
      h("th", { scope: "row" }, ordinal(firstIndex + i + 1)),
      cells,
      mark,
    );
  });
  const heads = columns.map((group) => h("th", { scope: "col" }, formatRanks(group.map(({ rank }) => rank))));
  return [
    h("h3", {}, "Collectives on ", withCode(inLanguage(describeCommunicator(comm), store.state.scene.model.language))),
    h("table", { class: "sequences", "aria-label": "Each rank's collectives" }, h("tr", {}, h("td"), heads), lines),
    groups.length > columns.length &&
      hint(`and ${formatRanks(groups.slice(MAX_COLUMNS).flatMap((group) => group.map(({ rank }) => rank)))}`),
  ];
}

function ringBoxes(count: number, width: number): { boxes: Box[]; size: [number, number] } {
  const [radiusX, radiusY] = count <= 2 ? [count * 52, 0] : [60 + count * 15, 26 + count * 14];
  const centre = { x: radiusX + width / 2 + 8, y: radiusY + (count === 1 ? 52 : 34) };
  const boxes = ring(count, centre, radiusX, radiusY).map((point) => ({ ...point, width, height: 40 }));
  return { boxes, size: [2 * centre.x, Math.max(...boxes.map(({ y }) => y)) + 36] };
}

function widthFor(texts: readonly string[]): number {
  return Math.max(76, ...texts.map((text) => 18 + 7 * text.length));
}

function waitForGraph(store: Store, { nodes, cycle }: Extract<Picture, { kind: "wait-for" }>): Child {
  const places = new Map(cycle.map((lane, place) => [lane, place]));
  const order = (each: WaitNode): number => places.get(each.lane) ?? cycle.length + (each.atFault ? 0 : 1);
  const shown = nodes.toSorted((a, b) => order(a) - order(b) || a.lane - b.lane).slice(0, MAX_NODES);
  const { boxes, size } = ringBoxes(
    shown.length,
    widthFor(shown.flatMap(({ lane, state }) => [laneName(lane), shortName(state)])),
  );
  const boxOf = new Map(shown.map(({ lane }, i) => [lane, boxes[i]]));
  const edges = shown.flatMap(({ lane, waitsFor, any, label, atFault }, i) =>
    waitsFor.map((other) => {
      const target = boxOf.get(other);
      const isFaulty =
        cycle.length === 0
          ? atFault
          : places.has(lane) && cycle[((places.get(lane) ?? 0) + 1) % cycle.length] === other;
      const tooltip = `${laneName(lane)} ${label}`;
      return (
        target &&
        edge(boxes[i], target, {
          width: isFaulty ? 2 : 1,
          colour: isFaulty ? "error" : undefined,
          dashed: any,
          bow: 12,
          hasHead: true,
          tooltip,
        })
      );
    }),
  );
  const drawn = shown.map(({ lane, call, state, label, atFault }, i) =>
    node(boxes[i], {
      title: laneName(lane),
      caption: shortName(state),
      colour: atFault && call ? "error" : undefined,
      dashed: !call,
      tooltip: `${laneName(lane)} ${label}`,
      onChoose: call ? () => selectCall(store, call) : undefined,
    }),
  );
  return [
    h("h3", {}, "Who waits for whom"),
    picture("Wait-for graph", ...size, edges, drawn),
    shown.some(({ any, waitsFor }) => any && waitsFor.length > 1) && hint("Dashed: any one of them would do."),
    nodes.length > shown.length &&
      hint(`Not drawn: ${formatLanes(nodes.map(({ lane }) => lane).filter((lane) => !boxOf.has(lane)))}`),
  ];
}

/** For the other rules: the calls that take part, and the messages from and between them. */
function messageGraph(store: Store, { calls, severity }: Scene["findings"][number]): Child {
  const shown = [...groupBy(calls, ({ name, site }) => `${name}:${site?.line}`).values()]
    .slice(0, 4)
    .map(([call]) => call);
  const items: { title: string; caption: string; call?: Call }[] = shown.map((call) => ({
    title: laneName(call.lane),
    caption: shortName(call.name),
    call,
  }));
  const arrows: { from: number; to: number; label: string; dashed: boolean }[] = [];
  for (const [from, call] of shown.entries()) {
    // A finding's own calls drop their operations once they return, but the history keeps them.
    const send = store.state.scene.history
      .call(call.id)
      .started.find(({ kind, worldPeer }) => kind === "send" && worldPeer >= 0);
    if (!send) continue;
    const receiver = send.partner?.call;
    let to = shown.findIndex(({ id }) => id === receiver?.id);
    if (!receiver) to = items.push({ title: laneName(send.worldPeer), caption: "no receive" }) - 1;
    if (to >= 0 && to !== from) arrows.push({ from, to, label: `tag ${send.tag}`, dashed: !receiver });
  }
  if (arrows.length === 0) return null;
  const { boxes, size } = ringBoxes(items.length, widthFor(items.flatMap(({ title, caption }) => [title, caption])));
  return picture(
    "The calls that take part",
    ...size,
    arrows.map(({ from, to, ...look }) => edge(boxes[from], boxes[to], { ...look, width: 1.5, hasHead: true })),
    items.map(({ title, caption, call }, i) =>
      node(boxes[i], {
        title,
        caption,
        colour: call ? severity : undefined,
        tooltip: `${title}: ${caption}`,
        onChoose: call && (() => selectCall(store, call)),
      }),
    ),
  );
}
