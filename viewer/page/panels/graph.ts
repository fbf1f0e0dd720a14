// Boxes and arrows, for the topologies and the wait-for graph.
import { type Child, svg } from "../dom";

export interface Point {
  x: number;
  y: number;
}

/** `x` and `y` are its centre. */
export interface Box extends Point {
  width: number;
  height: number;
}

export interface NodeLook {
  title: string;
  caption?: string;
  /** The name of a colour in the style sheet. */
  colour?: string;
  dashed?: boolean;
  tooltip: string;
  onChoose?: () => void;
}

export interface EdgeLook {
  width: number;
  colour?: string;
  dashed?: boolean;
  /** Pixels to the left of the straight line, so that opposite edges keep apart. */
  shift?: number;
  /** Pixels by which the middle bows to the left. */
  bow?: number;
  hasHead?: boolean;
  /** For a small picture: the share of the usual size that its head has. */
  scale?: number;
  label?: string;
  tooltip?: string;
}

export function picture(label: string, width: number, height: number, ...children: Child[]): SVGElement {
  return svg("svg", { class: "picture", role: "group", "aria-label": label, width, height }, children);
}

/** `count` points on an ellipse, clockwise from the top; two stand side by side. */
export function ring(count: number, centre: Point, radiusX: number, radiusY: number): Point[] {
  return Array.from({ length: count }, (_, i) => {
    const angle = (2 * Math.PI * i) / count - (count === 2 ? Math.PI : Math.PI / 2);
    return count === 1 ? centre : { x: centre.x + radiusX * Math.cos(angle), y: centre.y + radiusY * Math.sin(angle) };
  });
}

/** The attributes that make a shape a button. */
export function button(key: string, onChoose: () => void): Parameters<typeof svg>[1] {
  const keydown = (event: KeyboardEvent): void => {
    if (event.key === "Enter" || event.key === " ") onChoose();
  };
  return { role: "button", tabindex: 0, "data-key": `node:${key}`, on: { click: onChoose, keydown } };
}

export function node({ x, y, width, height }: Box, look: NodeLook): SVGElement {
  const action = look.onChoose && button(look.title, look.onChoose);
  return svg(
    "g",
    { role: "img", ...action, style: colourStyle(look.colour) },
    svg("title", {}, look.tooltip),
    svg("rect", {
      class: look.dashed ? "node dashed" : "node",
      x: x - width / 2,
      y: y - height / 2,
      width,
      height,
      rx: Math.min(7, height / 4),
    }),
    svg(
      "text",
      { x, y: look.caption ? y - 7 : y, "font-weight": 600, "font-size": Math.min(12, height - 2) },
      look.title,
    ),
    look.caption && svg("text", { class: "caption", x, y: y + 8 }, look.caption),
  );
}

/** From the border of one box to that of the other. A box without a size is a point. */
export function edge(from: Box, to: Box, look: EdgeLook): SVGElement {
  const { width, shift = 0, bow = 0 } = look;
  if (from.x === to.x && from.y === to.y) {
    const [x, y] = [from.x, from.y - from.height / 2];
    return edge(
      { x: x - 11, y, width: 0, height: 0 },
      { x: x + 11, y, width: 0, height: 0 },
      { ...look, shift: 0, bow: 18 },
    );
  }
  const forward = direction(from, to);
  const left = { x: forward.y, y: -forward.x };
  const control = along({ x: (from.x + to.x) / 2, y: (from.y + to.y) / 2 }, left, 2 * bow);
  const start = along(border(from, control), left, shift);
  const tip = along(border(to, control), left, shift);
  const bend = along(control, left, shift);
  const heading = direction(bend, tip);
  const headLength = look.hasHead ? (6 + width) * (look.scale ?? 1) : 0;
  const end = along(tip, heading, -headLength);
  const wings = [-0.5, 0.5].map((side) => along(end, { x: heading.y, y: -heading.x }, side * headLength));
  const middle = { x: (start.x + 2 * bend.x + tip.x) / 4, y: (start.y + 2 * bend.y + tip.y) / 4 };
  const labelAt = along(middle, left, 10);
  const side = left.x > 0.35 ? "from-start" : left.x < -0.35 ? "from-end" : "";
  const path = `M${pair(start)}Q${pair(bend)} ${pair(end)}`;
  return svg(
    "g",
    { style: colourStyle(look.colour) },
    look.tooltip && svg("title", {}, look.tooltip),
    svg("path", { class: look.dashed ? "edge dashed" : "edge", d: path, "stroke-width": width }),
    look.hasHead && svg("polygon", { class: "head", points: [tip, ...wings].map(pair).join(" ") }),
    look.label && svg("text", { class: `caption halo ${side}`, ...labelAt }, look.label),
  );
}

function colourStyle(colour: string | undefined): Record<string, string> {
  return { "--colour": colour ? `var(--${colour})` : "initial" };
}

function pair({ x, y }: Point): string {
  return `${x.toFixed(1)},${y.toFixed(1)}`;
}

function direction(from: Point, to: Point): Point {
  const length = Math.hypot(to.x - from.x, to.y - from.y) || 1;
  return { x: (to.x - from.x) / length, y: (to.y - from.y) / length };
}

function along(point: Point, forward: Point, distance: number): Point {
  return { x: point.x + forward.x * distance, y: point.y + forward.y * distance };
}

function border(box: Box, towards: Point): Point {
  if (box.width === 0) return box;
  const forward = direction(box, towards);
  return along(box, forward, 2 + Math.min(box.width / 2 / Math.abs(forward.x), box.height / 2 / Math.abs(forward.y)));
}
