import { communicatorLabel, communicatorName, firstView } from "../../../runtime/analysis/model/communicators";
import type { Communicator, Cut } from "../../../runtime/analysis/model/types";
import type { Traffic } from "../../../runtime/analysis/statistics/statistics";
import { formatBytes, groupBy, plural } from "../../../runtime/analysis/text";
import { shortName } from "../categories";
import { type Child, dropdown, h, hint } from "../dom";
import type { Scene } from "../scene";
import type { Store } from "../store";
import { type TrafficKind, trafficOf } from "../traffic";
import { countText, existenceOf, momentNote, pictureWithNotes, shapeText } from "./parts";
import { type Arrow, type Grid, graphPicture, gridPicture, MAX_ARROWS, planesOf } from "./topology-pictures";

const MAX_CHOICES = 200;
const MAX_LISTED = 12;

const ARROWS: Record<TrafficKind, { colour: string; noun: string }> = {
  messages: { colour: "send", noun: "message" },
  accesses: { colour: "access", noun: "one-sided transfer" },
  collectives: { colour: "collective", noun: "neighbourhood transfer" },
};

/** How often each call was made, by its name. */
type CallCounts = Map<string, number>;

export function topologyPanel(store: Store): Child {
  const { scene, comm: chosenId } = store.state;
  const communicators = scene.history.communicators.filter((each) => !each.of);
  const comm =
    communicators.find(({ id }) => id === chosenId) ??
    communicators.find((each) => firstView(each)?.topology) ??
    communicators[0];
  const choices = [...new Set([...communicators.slice(0, MAX_CHOICES), comm])];
  const view = firstView(comm);
  const { cut } = store.snapshot;
  const { cells } = trafficOf(scene, cut, (part) => part.arguments?.flow === "neighbours");
  const traffic = (Object.keys(ARROWS) as TrafficKind[])
    .map((kind) => ({ ...ARROWS[kind], cells: within(comm, cells[kind]) }))
    .filter((kind) => kind.cells.length > 0);
  const most = traffic.flatMap((kind) => kind.cells).reduce((largest, { bytes }) => Math.max(largest, bytes), 0);
  const arrows = traffic.flatMap(({ colour, noun, cells: pairs }) =>
    pairs.map(({ from, to, count, bytes }): Arrow => {
      const tooltip = `${from} to ${to}: ${plural(count, noun)}, ${formatBytes(bytes)}`;
      return { from, to, look: { width: 1 + Math.sqrt(bytes / (most || 1)) * 1.5, colour, hasHead: true, tooltip } };
    }),
  );
  const collectives = collectivesAmong(scene, comm, cut);
  const bands = [...collectives].map(([each, counts]) => ({
    members: each.everyone.flatMap((rank) => comm.positions.get(rank) ?? []),
    tooltip: `${communicatorLabel(each)}: ${countsText([counts])}`,
  }));
  const drawing = { store, comm, arrows, bands };
  const grid = view?.topology?.kind === "cart" && isWhole(view.topology, comm) ? view.topology : null;
  const existence = view && existenceOf(store, view);
  const key = (kind: string, colour: string, ...text: Child[]): Child =>
    h("div", {}, h("i", { class: `swatch ${kind}`, style: { "--colour": `var(--${colour})` } }), text);
  const byName = [...groupBy(collectives, ([each]) => communicatorName(each))];
  return pictureWithNotes(
    store,
    (room) => (grid ? gridPicture(drawing, grid, room) : graphPicture(drawing, room)),
    h(
      "div",
      { class: "bar" },
      dropdown(
        "Communicator to draw",
        choices.map((each) => communicatorLabel(each)),
        choices.indexOf(comm),
        (i) => store.set({ comm: choices[i].id, plane: 0 }),
      ),
      h("span", {}, shapeText(comm) || "no topology", existence && existence !== "live" && `, ${existence}`),
      grid && planeChoice(store, grid),
    ),
    h(
      "p",
      {},
      traffic.map(({ colour, noun, cells: pairs }) =>
        key(
          "thin",
          colour,
          plural(
            pairs.reduce((sum, { count }) => sum + count, 0),
            noun,
          ),
        ),
      ),
      byName
        .slice(0, MAX_LISTED)
        .map(([name, group]) =>
          key("outlined", "collective", h("code", {}, name), `: ${countsText(group.map(([, counts]) => counts))}`),
        ),
      byName.length > MAX_LISTED && `and collectives on ${byName.length - MAX_LISTED} more`,
    ),
    arrows.length + bands.length === 0 && hint("These ranks have not communicated so far."),
    arrows.length > 0 && hint(`Arrows cover every communicator. The thickest is ${formatBytes(most)}.`),
    arrows.length > MAX_ARROWS && hint(`Only ${countText(MAX_ARROWS)} of them are drawn.`),
    momentNote(store),
  );
}

/** Keeps the pairs of members, and turns their world ranks into positions in `comm.everyone`. */
function within({ positions }: Communicator, cells: readonly Traffic[]): Traffic[] {
  return cells.flatMap((cell) => {
    const [from, to] = [positions.get(cell.from), positions.get(cell.to)];
    return from === undefined || to === undefined ? [] : { ...cell, from, to };
  });
}

/** By communicator: the barriers and the collectives with data that have begun by the cut, among members of `comm`. */
function collectivesAmong({ history }: Scene, comm: Communicator, cut: Cut): Map<Communicator, CallCounts> {
  const { calls, operations, collectives, communicators, signatures } = history;
  const isAmong = communicators.map(
    (each) => !each.of && each.everyone.filter((rank) => comm.positions.has(rank)).length > 1,
  );
  const found = new Map<Communicator, CallCounts>();
  for (let id = 0; id < collectives.length; id++) {
    if (!isAmong[collectives.comm[id]]) continue;
    let part = collectives.lastPart[id];
    while (part >= 0 && calls.enterNs[operations.call[part]] > cut(calls.lane[operations.call[part]]))
      part = operations.previousPart[part];
    if (part < 0) continue;
    const given = signatures[operations.signature[part]].arguments;
    const name = history.names.items[calls.name[operations.call[part]]];
    if (given?.flow === "neighbours" || !(given?.send || given?.recv || /barrier/i.test(name))) continue;
    const on = communicators[collectives.comm[id]];
    const counts = found.get(on) ?? new Map();
    found.set(on, counts.set(name, (counts.get(name) ?? 0) + 1));
  }
  return found;
}

/** "4 × Bcast, 1 × Reduce". */
function countsText(lists: readonly CallCounts[]): string {
  return [
    ...groupBy(
      lists.flatMap((counts) => [...counts]),
      ([name]) => name,
    ),
  ]
    .map(([name, counts]) => `${countText(counts.reduce((sum, [, count]) => sum + count, 0))} × ${shortName(name)}`)
    .join(", ");
}

function isWhole({ dims }: Grid, { members }: Communicator): boolean {
  return dims.reduce((product, length) => product * length, 1) === members.length;
}

function planeChoice(store: Store, grid: Grid): Child {
  const labels = planesOf(grid).map(([row, column]) => `dimension ${row} down, ${column} across`);
  return (
    labels.length > 1 && dropdown("Plane of the slices", labels, store.state.plane, (plane) => store.set({ plane }))
  );
}
