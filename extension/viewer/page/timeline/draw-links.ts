// What joins lanes: messages and collectives. They are found from the calls in view, or from a sample of those.
import { NEVER } from "../../../../runtime/analysis/model/live";
import { RECV_KIND, SEND_KIND } from "../scene";
import { css, mix } from "../theme";
import { COLLECTIVE, DIMMED } from "../tones";
import { isRootCall } from "./draw-calls";
import type { Frame, Shape } from "./frame";
import type { Pen } from "./pen";

const MAX_EXAMINED_CALLS = 3000;
const MAX_MESSAGES = 600;
const MAX_PARTS = 1500;
/** Beyond this many, arrows are thin and headless. */
const FEW_MESSAGES = 200;
const MAX_STAR = 8;
const FADED = 0.25;

export interface Links {
  /** The ids of the sends. */
  messages: number[];
  collectives: number[];
  /** Some were left out. */
  isSample: boolean;
}

export function linksInView(frame: Frame): Links {
  const { scene, sheet } = frame;
  const { operations } = scene.history;
  const messages = new Set<number>();
  const collectives = new Set<number>();
  const visit = (call: number): void => {
    if (sheet.toneOf(call) === DIMMED) return;
    for (const { first, next } of [scene.started, scene.completed]) {
      for (let id = first[call]; id >= 0 && messages.size < 4 * MAX_EXAMINED_CALLS; id = next[id]) {
        if (!sheet.matches.keeps(id)) continue;
        if (operations.collective[id] >= 0) collectives.add(operations.collective[id]);
        else if (operations.kind[id] === SEND_KIND && operations.worldPeer[id] >= 0) messages.add(id);
        else if (operations.kind[id] === RECV_KIND && operations.partner[id] >= 0) messages.add(operations.partner[id]);
      }
    }
  };
  // Fixed multiples keep the sample steady while the user pans. An odd stride does not fall in step with a loop.
  const stride =
    frame.callCount <= MAX_EXAMINED_CALLS ? 1 : 2 ** Math.ceil(Math.log2(frame.callCount / MAX_EXAMINED_CALLS)) + 1;
  for (const { row, first, last } of frame.strips) {
    for (let i = Math.ceil(first / stride) * stride; i < last; i += stride) visit(row.ids[i]);
  }

  const keptShare = MAX_MESSAGES / messages.size;
  const parts = [...collectives].reduce((sum, id) => sum + scene.history.collective(id).members.length, 0);
  const showsCollectives = stride === 1 && parts <= MAX_PARTS;
  return {
    // Among very many calls, a sample of arrows is only noise.
    messages: stride > 9 ? [] : [...messages].filter((id) => (Math.imul(id, 0x9e3779b1) >>> 0) / 2 ** 32 < keptShare),
    collectives: showsCollectives ? [...collectives] : [],
    isSample: (messages.size > 0 && (stride > 1 || keptShare < 1)) || (parts > 0 && !showsCollectives),
  };
}

/** Drawn behind the calls. */
export function drawCollectives(pen: Pen, frame: Frame, collectives: readonly number[]): void {
  const { scene, palette, halfPx, geometry } = frame;
  const { operations } = scene.history;
  const tone = palette.tones[COLLECTIVE];
  for (const id of collectives) {
    const members: (Shape & { call: number })[] = [];
    for (let part = scene.history.collectives.lastPart[id]; part >= 0; part = operations.previousPart[part]) {
      const call = operations.call[part];
      const shape = frame.shapeOf(call);
      if (!Number.isNaN(shape.y)) members.push({ ...shape, call });
    }
    if (members.length < 2) continue;
    members.sort((a, b) => a.y - b.y);
    const [top, bottom] = [members[0], members[members.length - 1]];
    const colour = css(tone, members.some(({ call }) => frame.isPast(call)) ? 0.9 : FADED);
    const isColumn =
      frame.axis.kind === "logical" && members.every(({ boxRight }) => Math.abs(boxRight - top.boxRight) < 0.5);
    if (isColumn && bottom.y - top.y < (members.length - 0.5) * geometry.lanePx) {
      const margin = Math.min(4, geometry.lanePx / 2 - halfPx - 1, 4 * frame.pxPerUnit);
      const left = members.reduce((least, { boxLeft }) => Math.min(least, boxLeft), top.boxLeft);
      const [fill, border] = [0.1, 0.45].map((share) => css(mix(tone, palette.paper, share)));
      const [above, below] = [top.y - halfPx - margin, bottom.y + halfPx + 1 + margin];
      pen.box(
        left - margin,
        Math.max(-9, above),
        top.boxRight + margin,
        Math.min(geometry.heightPx + 9, below),
        fill,
        border,
      );
    } else if (isColumn) {
      // Communicators whose members interleave share a column, each with a line of its own.
      const slot = Math.round((top.y + geometry.scrollPx) / geometry.lanePx) % 4;
      const x = Math.round(top.boxLeft + ((slot + 1) * (top.boxRight - top.boxLeft)) / 5);
      pen.line([x, top.y, x, bottom.y], colour, 1.5);
      if (halfPx < 6) continue;
      for (const { y } of members.slice(1)) pen.disc(x, y - halfPx - 2, 3, colour);
      for (const { y } of members.slice(0, -1)) pen.disc(x, y + halfPx + 3, 3, colour);
    } else {
      drawScattered(pen, frame, members, colour);
    }
  }
}

/** A small rooted collective shows the way of its data; any other is a line through its members' ends. */
function drawScattered(pen: Pen, frame: Frame, members: readonly (Shape & { call: number })[], colour: string): void {
  const { history, started } = frame.scene;
  const roots = members.length <= MAX_STAR ? members.filter(({ call }) => isRootCall(frame, call)) : [];
  if (roots.length !== 1) {
    const inset = frame.axis.inset * frame.pxPerUnit;
    const endOf = ({ call, boxLeft, boxRight }: (typeof members)[0]): number =>
      history.calls.leaveNs[call] === NEVER ? boxLeft + inset : boxRight - inset;
    pen.line(
      members.flatMap((member) => [endOf(member), member.y]),
      colour,
    );
    return;
  }
  const [root] = roots;
  const isSpread = history.operation(started.first[root.call]).arguments?.flow === "from-root";
  for (const other of members) {
    if (other !== root) drawArrow(pen, frame, isSpread ? root : other, isSpread ? other : root, colour, 1.3);
  }
}

export function drawMessages(pen: Pen, frame: Frame, messages: readonly number[], selectedCall: number): void {
  const { scene, palette, halfPx } = frame;
  const { operations } = scene.history;
  const isFew = messages.length <= FEW_MESSAGES && halfPx >= 4;
  const [strong, faded] = [1, FADED].map((alpha) => css(palette.ink, alpha * (isFew ? 0.8 : 0.4)));
  const own = new Set<number>();
  for (const { first, next } of selectedCall < 0 ? [] : [scene.started, scene.completed]) {
    for (let id = first[selectedCall]; id >= 0 && own.size < MAX_MESSAGES; id = next[id]) {
      const send = operations.kind[id] === SEND_KIND ? id : operations.partner[id];
      if (send >= 0 && operations.worldPeer[send] >= 0) own.add(send);
    }
  }
  for (const send of new Set([...messages, ...own])) {
    const from = frame.shapeOf(operations.call[send]);
    const recv = operations.partner[send];
    const receiver = recv < 0 ? -1 : operations.completedBy[recv];
    const isPast = frame.isPast(receiver < 0 ? operations.call[send] : receiver);
    const colour = own.has(send) ? css(palette.accent) : isPast ? strong : faded;
    const widthPx = own.has(send) ? 2 : isFew ? 1.2 : 1;
    if (receiver >= 0 && !operations.abandoned[recv])
      drawArrow(pen, frame, from, frame.shapeOf(receiver), colour, widthPx);
    else if (!operations.cancelled[send])
      drawUndelivered(pen, frame, from, frame.yOf(scene.rowOf(operations.worldPeer[send])), colour);
  }
}

/** An arrow of one pixel is drawn without a head. */
function drawArrow(pen: Pen, frame: Frame, from: Shape, to: Shape, colour: string, widthPx: number): void {
  if (Number.isNaN(from.y + to.y)) return;
  const inset = frame.axis.inset * frame.pxPerUnit;
  const side = Math.sign(to.y - from.y);
  const fromX = from.left + inset;
  const toX = to.boxRight - inset;
  const startsOnBox = fromX >= from.boxLeft;
  const fromY = from.y + 0.5 + (side || -1) * (startsOnBox ? frame.halfPx + 0.5 : 2);
  const toY = to.y + 0.5 - (side || 1) * (frame.halfPx + 1);
  // A message from a lane to itself hops over the lane.
  const [viaX, viaY] = side === 0 ? [(fromX + toX) / 2, toY - Math.min(12, frame.geometry.lanePx / 4)] : [fromX, fromY];
  pen.line(side === 0 ? [fromX, fromY, viaX, viaY, toX, toY] : [fromX, fromY, toX, toY], colour, widthPx);
  if (widthPx > 1) pen.arrowhead(viaX, viaY, toX, toY, Math.min(8, 3 + frame.halfPx / 2), colour);
}

/** A message that has not arrived sets out for its destination, dashed, and ends in a ring. */
function drawUndelivered(pen: Pen, frame: Frame, from: Shape, destinationY: number, colour: string): void {
  if (Number.isNaN(from.y)) return;
  const side = Math.sign(destinationY - from.y) || -1;
  const x = from.left + frame.axis.inset * frame.pxPerUnit;
  const reach = Math.max(4, frame.geometry.lanePx / 2 - frame.halfPx);
  const [y, toX] = [from.y + side * frame.halfPx, x + reach];
  pen.line([x, y, toX, y + side * reach], colour, 1.2, [3, 2]);
  pen.disc(toX, y + side * reach, 3.2, colour);
  pen.disc(toX, y + side * reach, 2, css(frame.palette.paper));
}
