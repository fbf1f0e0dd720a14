import { coordinatesOf, firstView, neighboursOf } from "../../../runtime/analysis/model/communicators";
import type { Communicator, LaneState } from "../../../runtime/analysis/model/types";
import type { Traffic } from "../../../runtime/analysis/statistics/statistics";
import { formatBytes, groupBy, plural } from "../../../runtime/analysis/text";
import type { Topology } from "../../../runtime/trace/events";
import { describeState, STATUS } from "../describe";
import { type Child, dropdown, h, hint } from "../dom";
import type { Store } from "../store";
import { shortName, TONES } from "../tones";
import { type Box, type EdgeLook, edge, node, picture, ring } from "./graph";
import { commLabel, lifeOf, momentNote, selectCall, shapeText } from "./parts";
import { trafficWithin } from "./traffic";

type Grid = Extract<Topology, { kind: "cart" }>;

const MAX_CHOICES = 200;
const MAX_NODES = 1024;
const MAX_RING = 128;
const MAX_ARROWS = 2000;
const STUB_PX = 22;

interface Drawing {
  store: Store;
  comm: Communicator;
  traffic: Traffic[];
  arrow(cell: Traffic): EdgeLook;
}

export function topologyPanel(store: Store): Child {
  const { scene, comm: chosenId } = store.state;
  const { communicators } = scene.history;
  const comm =
    communicators[chosenId ?? -1] ?? communicators.find((each) => firstView(each)?.topology) ?? communicators[0];
  const choices = [...new Set([...communicators.slice(0, MAX_CHOICES), comm])];
  const view = firstView(comm);
  const traffic = trafficWithin(scene, comm, store.snapshot.cut);
  const most = traffic.reduce((largest, { bytes }) => Math.max(largest, bytes), 0);
  const arrow = ({ from, to, count, bytes }: Traffic): EdgeLook => ({
    width: 1 + Math.sqrt(bytes / (most || 1)) * 1.5,
    tone: "send",
    hasHead: true,
    tooltip: `${from} to ${to}: ${plural(count, "message")}, ${formatBytes(bytes)}`,
  });
  const drawing = { store, comm, traffic, arrow };
  const grid = view?.topology?.kind === "cart" && isWhole(view.topology, comm) ? view.topology : null;
  const life = view && lifeOf(store, view);
  return [
    h(
      "div",
      { class: "bar" },
      dropdown("Communicator to draw", choices.map(commLabel), choices.indexOf(comm), (i) =>
        store.set({ comm: choices[i].id, plane: 0 }),
      ),
      h("span", {}, shapeText(comm) || "no topology", life !== "live" && `, ${life}`),
      grid && planeChoice(store, grid),
      momentNote(store),
    ),
    h("div", { class: "columns scrolls" }, grid ? slices(drawing, grid) : graph(drawing)),
    hint(
      traffic.length > 0
        ? `Arrows: what these ranks have sent each other so far, on any communicator. The thickest is ${formatBytes(most)}.`
        : "These ranks have sent each other no messages so far.",
    ),
  ];
}

function isWhole({ dims }: Grid, { members }: Communicator): boolean {
  return dims.reduce((product, length) => product * length, 1) === members.length;
}

/** The pairs of dimensions that can be a slice's rows and columns, the last two first. -1 is none. */
function planesOf({ dims }: Grid): [number, number][] {
  if (dims.length < 2) return [[-1, dims.length - 1]];
  return dims.flatMap((_, column) => dims.slice(0, column).map((_, row): [number, number] => [row, column])).reverse();
}

function planeChoice(store: Store, grid: Grid): Child {
  const labels = planesOf(grid).map(([row, column]) => `dimension ${row} down, ${column} across`);
  return (
    labels.length > 1 && dropdown("Plane of the slices", labels, store.state.plane, (plane) => store.set({ plane }))
  );
}

function slices(drawing: Drawing, grid: Grid): Child {
  const { dims } = grid;
  const planes = planesOf(grid);
  const plane = planes[drawing.store.state.plane] ?? planes[0];
  const ranks = drawing.comm.members.slice(0, MAX_NODES).map((_, rank) => rank);
  const nameOf = (rank: number): string =>
    `(${coordinatesOf(dims, rank).map((at, axis) => (plane.includes(axis) ? "∗" : at))})`;
  return [
    [...groupBy(ranks, nameOf)].map(([name, members]) =>
      h("div", {}, dims.length > 2 && h("h3", {}, `Slice ${name}`), slice(drawing, grid, plane, members)),
    ),
    drawing.comm.members.length > MAX_NODES && hint(`Only the first ${MAX_NODES} ranks are drawn.`),
  ];
}

function slice(
  drawing: Drawing,
  { dims, periods }: Grid,
  plane: readonly [number, number],
  members: readonly number[],
): Child {
  const [rows, columns] = plane.map((axis) => dims[axis] ?? 1);
  const isCompact = Math.max(rows, columns) > 5;
  const width = Math.max(isCompact ? 44 : 88, 14 + 6 * dims.join(",").length + (isCompact ? 8 : 30));
  const [height, gap] = isCompact ? [34, 20] : [38, 30];
  const [marginY, marginX] = plane.map((axis) => (periods[axis] ? STUB_PX + 6 : 4));
  const cellOf = (rank: number): number[] => plane.map((axis) => coordinatesOf(dims, rank)[axis] ?? 0);
  const boxes = new Map(
    members.map((rank): [number, Box] => {
      const [row, column] = cellOf(rank);
      return [
        rank,
        {
          x: marginX + width / 2 + column * (width + gap),
          y: marginY + height / 2 + row * (height + gap),
          width,
          height,
        },
      ];
    }),
  );
  // A link around the torus leaves by one side and comes back in by the other.
  const link = (from: number, to: number, look: EdgeLook, mayWrap: boolean): Child => {
    const [a, b] = [boxes.get(from), boxes.get(to)];
    if (!a || !b) return null;
    const [down, across] = cellOf(to).map((at, i) => at - cellOf(from)[i]);
    const [axis, steps] = down === 0 ? [plane[1], across] : [plane[0], down];
    const isInLine = down === 0 || across === 0;
    if (!(mayWrap && isInLine && periods[axis] && Math.abs(steps) === dims[axis] - 1)) {
      return edge(
        a,
        b,
        isInLine && Math.abs(steps) === 1 ? look : { ...look, shift: 0, bow: isInLine ? height * 0.75 : 14 },
      );
    }
    const beyond = ({ x, y }: Box, side: number): Box => ({
      x: down === 0 ? x + side * (width / 2 + STUB_PX) : x,
      y: down === 0 ? y : y + side * (height / 2 + STUB_PX),
      width: 0,
      height: 0,
    });
    const side = -Math.sign(steps);
    return [edge(a, beyond(a, side), look), edge(beyond(b, -side), b, look)];
  };
  const wires = members.flatMap((rank) =>
    plane.map((axis) => {
      if (!(dims[axis] > 1)) return null;
      const stride = dims.slice(axis + 1).reduce((product, length) => product * length, 1);
      const isLast = coordinatesOf(dims, rank)[axis] === dims[axis] - 1;
      if (!isLast) return link(rank, rank + stride, { width: 1 }, false);
      return periods[axis] && link(rank, rank - (dims[axis] - 1) * stride, { width: 1, dashed: true }, true);
    }),
  );
  const arrows = drawing.traffic
    .filter(({ from, to }) => boxes.has(from) && boxes.has(to))
    .slice(0, MAX_ARROWS)
    .map((cell) => {
      const isPair = cellOf(cell.to).every((at, i) => Math.abs(at - cellOf(cell.from)[i]) <= 1);
      return link(cell.from, cell.to, { ...drawing.arrow(cell), shift: 7 }, !isPair);
    });
  const nodes = [...boxes].map(([rank, box]) =>
    rankNode(drawing, rank, box, `(${coordinatesOf(dims, rank)})`, isCompact),
  );
  const size = [2 * marginX + columns * (width + gap) - gap, 2 * marginY + rows * (height + gap) - gap] as const;
  return picture("Grid of ranks", ...size, wires, arrows, nodes);
}

function graph(drawing: Drawing): Child {
  const { comm, traffic } = drawing;
  const count = Math.min(MAX_RING, comm.everyone.length);
  const isCompact = count > 12;
  const [width, height] = isCompact ? [30, 22] : [88, 38];
  const radiusY = count <= 2 ? 0 : Math.max(100, isCompact ? count * 6.5 : count * 15);
  const radiusX = isCompact ? radiusY : Math.max(90, radiusY * 1.8);
  const centre = { x: radiusX + width / 2 + 4, y: radiusY + height / 2 + 24 };
  const boxes = ring(count, centre, radiusX, radiusY).map((point) => ({ ...point, width, height }));
  const wires = [...comm.views.values()].flatMap((view) =>
    neighboursOf(view).destinations.map(
      (to) =>
        boxes[view.rank] &&
        boxes[to] &&
        edge(boxes[view.rank], boxes[to], { width: 1, hasHead: view.topology?.kind === "dist-graph" }),
    ),
  );
  const arrows = traffic
    .filter(({ from, to }) => from < count && to < count)
    .slice(0, MAX_ARROWS)
    .map((cell) => edge(boxes[cell.from], boxes[cell.to], { ...drawing.arrow(cell), shift: 5 }));
  const nodes = boxes.map((box, position) => rankNode(drawing, position, box, "", isCompact));
  return [
    picture("Graph of ranks", 2 * centre.x, 2 * centre.y, wires.slice(0, MAX_ARROWS), arrows, nodes),
    comm.everyone.length > count && hint(`Only the first ${count} ranks are drawn.`),
  ];
}

/** A compact node shows its state by colour and in its tooltip only. */
function rankNode(
  { store, comm }: Drawing,
  position: number,
  box: Box,
  coordinates: string,
  isCompact: boolean,
): Child {
  const { snapshot } = store;
  const world = comm.everyone[position];
  const rank = comm.views.get(world)?.rank ?? position;
  const state = snapshot.lane(world) as LaneState;
  const { status, call, lastCall } = state;
  const doing = status === "in-call" ? shortName(call?.name ?? "") : STATUS[status];
  return node(box, {
    title: isCompact ? `${rank}` : `${rank} ${coordinates}`,
    caption: isCompact ? coordinates : doing.length > 12 ? `${doing.slice(0, 11)}…` : doing,
    tone: call ? TONES[store.state.scene.tones[call.id]] : status === "failed" ? "error" : undefined,
    dashed: status === "unstarted",
    tooltip: `Rank ${rank}${coordinates && ` at ${coordinates}`}${rank === world ? "" : `, world rank ${world}`}: ${describeState(snapshot, state)}`,
    onChoose: lastCall ? () => selectCall(store, lastCall) : undefined,
  });
}
