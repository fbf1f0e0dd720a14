// A communicator's ranks as a grid or a graph, sized to fit the room that there is.
import { coordinatesOf, neighboursOf } from "../../../runtime/analysis/model/communicators";
import type { Communicator, LaneState } from "../../../runtime/analysis/model/types";
import { groupBy } from "../../../runtime/analysis/text";
import type { Topology } from "../../../runtime/trace/events";
import { CATEGORIES, shortName } from "../categories";
import { describeState, STATUS } from "../describe";
import { type Child, h, hint, svg } from "../dom";
import type { Store } from "../store";
import { type Box, type EdgeLook, edge, node, picture, ring } from "./graph";
import { type Room, selectCall } from "./parts";

export type Grid = Extract<Topology, { kind: "cart" }>;

/** Ranks are positions in `comm.everyone`. */
export interface Arrow {
  from: number;
  to: number;
  look: EdgeLook;
}

interface Drawing {
  store: Store;
  comm: Communicator;
  arrows: readonly Arrow[];
  /** The members of each communicator that has had collectives. */
  bands: readonly { members: readonly number[]; tooltip: string }[];
}

const MAX_NODES = 1024;
export const MAX_ARROWS = 2000;
/** Beyond this many, arrows on a ring are thin. */
const FEW_ARROWS = 32;
/** From one rank's centre to the next one's. Below the least, the picture scrolls. */
const PITCH = { mostX: 126, mostY: 70, leastX: 30, leastY: 15 };
/** A box of this size has room for the rank's state. */
const FULL = { width: 88, height: 36 };
const SMALL = { width: 28, height: 18 };
const SLICE_TITLE_PX = 22;
const SLICE_GAP_PX = 12;
const EDGE_PX = 6;

/** The pairs of dimensions that can be a slice's rows and columns, the last two first. -1 is none. */
export function planesOf({ dims }: Grid): [number, number][] {
  if (dims.length < 2) return [[-1, dims.length - 1]];
  return dims.flatMap((_, column) => dims.slice(0, column).map((_, row): [number, number] => [row, column])).reverse();
}

export function gridPicture(drawing: Drawing, grid: Grid, room: Room): Child {
  const { dims, periods } = grid;
  const planes = planesOf(grid);
  const plane = planes[drawing.store.state.plane] ?? planes[0];
  const ranks = drawing.comm.members.slice(0, MAX_NODES).map((_, rank) => rank);
  const nameOf = (rank: number): string =>
    `(${coordinatesOf(dims, rank).map((at, axis) => (plane.includes(axis) ? "∗" : at))})`;
  const slices = [...groupBy(ranks, nameOf)];
  const hasTitles = dims.length > 2;
  // The links around a torus need half a pitch more.
  const [down, across] = plane.map((axis) => (dims[axis] ?? 1) + (periods[axis] ? 0.5 : 0));
  const pitches = slices.map((_, i) => {
    const [columns, rows] = [i + 1, Math.ceil(slices.length / (i + 1))];
    const widthPx = (room.widthPx + SLICE_GAP_PX) / columns - SLICE_GAP_PX - EDGE_PX;
    const heightPx = room.heightPx / rows - (hasTitles ? SLICE_TITLE_PX : 0) - EDGE_PX;
    return { x: Math.min(PITCH.mostX, widthPx / across), y: Math.min(PITCH.mostY, heightPx / down) };
  });
  const sizeOf = ({ x, y }: (typeof pitches)[0]): number => Math.min(x / PITCH.leastX, y / PITCH.leastY);
  const best = pitches.reduce((a, b) => (sizeOf(b) > sizeOf(a) ? b : a));
  const y = Math.max(PITCH.leastY, best.y);
  const pitch = { x: Math.max(PITCH.leastX, Math.min(best.x, 3 * y)), y };
  return [
    h(
      "div",
      { class: "slices", style: { "column-gap": `${SLICE_GAP_PX}px` } },
      slices.map(([name, members]) =>
        h("div", {}, hasTitles && h("h3", {}, `Slice ${name}`), slice(drawing, grid, plane, members, pitch)),
      ),
    ),
    drawing.comm.members.length > MAX_NODES && hint(`Only the first ${MAX_NODES} ranks are drawn.`),
  ];
}

function slice(
  drawing: Drawing,
  { dims, periods }: Grid,
  plane: readonly [number, number],
  members: readonly number[],
  pitch: { x: number; y: number },
): Child {
  const [rows, columns] = plane.map((axis) => dims[axis] ?? 1);
  const isFull = pitch.x >= FULL.width + 24 && pitch.y >= FULL.height + 20;
  const width = isFull ? FULL.width : Math.round(0.64 * pitch.x);
  const height = isFull ? FULL.height : Math.min(24, Math.max(11, Math.round(0.52 * pitch.y)));
  const scale = Math.min(1, (pitch.y - height) / 22 + 0.25);
  const [marginY, marginX] = [pitch.y, pitch.x].map((px, i) => EDGE_PX / 2 + px * (periods[plane[i]] ? 0.75 : 0.5));
  const cellOf = (rank: number): number[] => plane.map((axis) => coordinatesOf(dims, rank)[axis] ?? 0);
  const boxes = new Map(
    members.map((rank): [number, Box] => {
      const [row, column] = cellOf(rank);
      return [rank, { x: marginX + column * pitch.x, y: marginY + row * pitch.y, width, height }];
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
      const bow = !isInLine ? 14 : down === 0 ? height * 0.75 : width * 0.6;
      return edge(a, b, isInLine && Math.abs(steps) === 1 ? look : { ...look, shift: 0, bow });
    }
    const beyond = ({ x, y }: Box, side: number): Box => ({
      x: down === 0 ? x + side * Math.min(0.75 * pitch.x, width / 2 + 24) : x,
      y: down === 0 ? y : y + side * Math.min(0.75 * pitch.y, height / 2 + 24),
      width: 0,
      height: 0,
    });
    const side = -Math.sign(steps);
    return [edge(a, beyond(a, side), look), edge(beyond(b, -side), b, look)];
  };
  const links = members.flatMap((rank) =>
    plane.map((axis) => {
      if (!(dims[axis] > 1)) return null;
      const stride = dims.slice(axis + 1).reduce((product, length) => product * length, 1);
      const isLast = coordinatesOf(dims, rank)[axis] === dims[axis] - 1;
      if (!isLast) return link(rank, rank + stride, { width: 1 }, false);
      return periods[axis] && link(rank, rank - (dims[axis] - 1) * stride, { width: 1, dashed: true }, true);
    }),
  );
  const arrows = drawing.arrows
    .filter(({ from, to }) => boxes.has(from) && boxes.has(to))
    .slice(0, MAX_ARROWS)
    .map(({ from, to, look }) => {
      const isPair = cellOf(to).every((at, i) => Math.abs(at - cellOf(from)[i]) <= 1);
      return link(from, to, { ...look, width: look.width * scale, scale, shift: Math.min(7, height / 3) }, !isPair);
    });
  const nodes = [...boxes].map(([rank, box]) => rankNode(drawing, rank, box, `(${coordinatesOf(dims, rank)})`));
  const size = [2 * marginX + (columns - 1) * pitch.x, 2 * marginY + (rows - 1) * pitch.y].map(Math.floor);
  return picture("Grid of ranks", size[0], size[1], bandsOf(drawing, boxes, true, 4 * scale), links, arrows, nodes);
}

/** For a communicator that is no grid: its ranks on a ring while they fit on one, and else in rows. */
export function graphPicture(drawing: Drawing, room: Room): Child {
  const { comm } = drawing;
  const count = Math.min(MAX_NODES, comm.everyone.length);
  const onRing = ringOf(count, room);
  const { boxes, widthPx, heightPx } = onRing ?? rowsOf(count, room);
  const scale = onRing && drawing.arrows.length <= FEW_ARROWS ? 1 : 0.65;
  const join = (from: number, to: number, look: EdgeLook): Child => {
    const [a, b] = [boxes[from], boxes[to]];
    if (!a || !b) return null;
    const isNear = Math.abs(a.x - b.x) < 2.5 * a.width && Math.abs(a.y - b.y) < 2.5 * a.height;
    return edge(a, b, { ...look, scale, bow: onRing || isNear ? 0 : 0.7 * a.height });
  };
  const links = [...comm.views.values()]
    .flatMap((view) => neighboursOf(view).destinations.map((to) => ({ view, to })))
    .slice(0, MAX_ARROWS)
    .map(({ view, to }) => join(view.rank, to, { width: 1, hasHead: view.topology?.kind === "dist-graph" }));
  const arrows = drawing.arrows
    .slice(0, MAX_ARROWS)
    .map(({ from, to, look }) => join(from, to, { ...look, width: look.width * scale ** 2, shift: 5 * scale }));
  const nodes = boxes.map((box, position) => rankNode(drawing, position, box, ""));
  const bands = bandsOf(drawing, new Map(boxes.entries()), !onRing, 3);
  return [
    picture("Graph of ranks", widthPx, heightPx, bands, links, arrows, nodes),
    comm.everyone.length > count && hint(`Only the first ${count} ranks are drawn.`),
  ];
}

function ringOf(count: number, room: Room): (Room & { boxes: Box[] }) | null {
  const isFull = count <= 12 && room.heightPx >= 60 + 22 * count && room.widthPx >= 200 + 40 * count;
  const { width, height } = isFull ? FULL : SMALL;
  const [marginX, marginY] = [width / 2 + 8, height / 2 + 10];
  const radiusY = count <= 2 ? 0 : Math.max(40, Math.min(room.heightPx / 2 - marginY, Math.max(100, count * 15)));
  if (count > 8 && (2 * Math.PI * radiusY) / count < height + 4) return null;
  const radiusX = Math.max(60, Math.min(room.widthPx / 2 - marginX, Math.max(90, 1.8 * radiusY, count * 9)));
  const centre = { x: Math.floor(radiusX + marginX), y: Math.floor(radiusY + marginY + (count <= 2 ? 14 : 0)) };
  const boxes = ring(count, centre, radiusX, radiusY).map((point) => ({ ...point, width, height }));
  return { boxes, widthPx: 2 * centre.x, heightPx: 2 * centre.y };
}

function rowsOf(count: number, room: Room): Room & { boxes: Box[] } {
  const columns = Math.ceil(Math.sqrt(count));
  const rows = Math.ceil(count / columns);
  const x = Math.floor(Math.max(PITCH.leastX, Math.min(2 * SMALL.width, (room.widthPx - EDGE_PX) / columns)));
  const y = Math.floor(Math.max(PITCH.leastY, Math.min(2 * SMALL.height, (room.heightPx - EDGE_PX) / rows)));
  const boxes = Array.from({ length: count }, (_, i) => ({
    x: EDGE_PX / 2 + ((i % columns) + 0.5) * x,
    y: EDGE_PX / 2 + (Math.floor(i / columns) + 0.5) * y,
    width: Math.max(24, x / 2),
    height: Math.max(11, y / 2),
  }));
  return { boxes, widthPx: columns * x + EDGE_PX, heightPx: rows * y + EDGE_PX };
}

/** A frame around the members where it encloses no other rank, and else a broad line through them. */
function bandsOf({ bands }: Drawing, boxes: ReadonlyMap<number, Box>, isGrid: boolean, marginPx: number): Child {
  const drawn = bands.map(({ members, tooltip }) => ({
    members: members.filter((rank) => boxes.has(rank)).sort((a, b) => a - b),
    tooltip,
  }));
  return [...groupBy(drawn, ({ members }) => members.join()).values()].slice(0, MAX_NODES).map((group) => {
    const own = group[0].members.map((rank) => boxes.get(rank) as Box);
    if (own.length < 2) return null;
    const title = svg(
      "title",
      {},
      group
        .slice(0, 8)
        .map(({ tooltip }) => tooltip)
        .join("\n"),
    );
    const [xs, ys] = [own.map(({ x }) => x), own.map(({ y }) => y)];
    const [left, right, top, bottom] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
    const inside = [...boxes.values()].filter(({ x, y }) => x >= left && x <= right && y >= top && y <= bottom);
    const isAll = own.length === boxes.size;
    if (!isAll && !(isGrid && inside.length === own.length))
      return svg("polyline", { class: "band-line", points: own.map(({ x, y }) => `${x},${y}`).join(" ") }, title);
    const [reachX, reachY] = [own[0].width, own[0].height].map((px) => px / 2 + marginPx + (isAll ? 2 : 0));
    const [width, height] = [right - left + 2 * reachX, bottom - top + 2 * reachY];
    return svg(
      "rect",
      { class: isAll ? "band all" : "band", x: left - reachX, y: top - reachY, width, height, rx: 6 },
      title,
    );
  });
}

/** A small box shows the rank's state by its colour and in its tooltip only. */
function rankNode({ store, comm }: Drawing, position: number, box: Box, coordinates: string): Child {
  const { snapshot } = store;
  const world = comm.everyone[position];
  const rank = comm.views.get(world)?.rank ?? position;
  const state = snapshot.lane(world) as LaneState;
  const { status, call, lastCall } = state;
  const doing = status === "in-call" ? shortName(call?.name ?? "") : STATUS[status];
  const longest = `${comm.everyone.length - 1} ${coordinates}`.length;
  return node(box, {
    title: box.height >= 15 && box.width >= 6.8 * longest + 4 ? `${rank} ${coordinates}`.trim() : `${rank}`,
    caption: box.height < FULL.height ? "" : doing.length > 12 ? `${doing.slice(0, 11)}…` : doing,
    colour: call ? CATEGORIES[store.state.scene.categories[call.id]] : status === "failed" ? "error" : undefined,
    dashed: status === "unstarted",
    tooltip: `Rank ${rank}${coordinates && ` at ${coordinates}`}${rank === world ? "" : `, world rank ${world}`}: ${describeState(snapshot, state)}`,
    onChoose: lastCall ? () => selectCall(store, lastCall) : undefined,
  });
}
