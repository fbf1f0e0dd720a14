// What joins lanes: messages and collectives. They are found from the calls in view, and left out where there are
// too many to tell apart.
import { NEVER } from "../../../runtime/analysis/model/live";
import type { Operation } from "../../../runtime/analysis/model/types";
import { ACCESS, COLLECTIVE, DIMMED } from "../categories";
import { RECV_KIND, type Scene, SEND_KIND } from "../scene";
import { css } from "../theme";
import { FADED, isRootCall } from "./draw-calls";
import type { Frame, Shape } from "./frame";
import type { Pen } from "./pen";

const MAX_EXAMINED_CALLS = 20_000;
const MAX_MESSAGES = 1000;
const MAX_PARTS = 1500;
/** Beyond this many, arrows are thin and have no heads. */
const FEW_MESSAGES = 200;
const MAX_ARROW_MEMBERS = 8;
const MAX_LINES = 6;

/** Null where there are too many. */
export interface Links {
  /** The ids of the sends. */
  messages: Set<number> | null;
  collectives: Set<number> | null;
  /** The ids of the calls that start one-sided accesses. */
  accesses: number[] | null;
}

export function linksInView({ scene, shown, visibleRows, callCount }: Frame): Links {
  if (callCount > MAX_EXAMINED_CALLS) return { messages: null, collectives: null, accesses: null };
  const { operations } = scene.history;
  const [messages, collectives, accesses] = [new Set<number>(), new Set<number>(), new Set<number>()];
  const visit = (id: number): void => {
    if (!shown.matches.keeps(id)) return;
    if (operations.collective[id] >= 0) collectives.add(operations.collective[id]);
    else if (scene.categories[operations.call[id]] === ACCESS) accesses.add(operations.call[id]);
    else if (messages.size <= MAX_MESSAGES) addMessage(scene, id, messages);
  };
  for (const { row, first, last } of visibleRows) {
    for (let i = first; i < last; i++)
      if (shown.categoryOf(row.ids[i]) !== DIMMED) scene.forEachOperation(row.ids[i], visit);
  }
  const parts = [...collectives].reduce((sum, id) => sum + scene.history.collective(id).members.length, 0);
  return {
    messages: messages.size > MAX_MESSAGES ? null : messages,
    collectives: parts > MAX_PARTS ? null : collectives,
    accesses: accesses.size > MAX_MESSAGES ? null : [...accesses],
  };
}

function addMessage({ history: { operations } }: Scene, operation: number, sends: Set<number>): void {
  const kind = operations.kind[operation];
  const send = kind === SEND_KIND ? operation : kind === RECV_KIND ? operations.partner[operation] : -1;
  if (send >= 0 && operations.worldPeer[send] >= 0) sends.add(send);
}

/** Drawn behind the calls. */
export function drawCollectives(pen: Pen, frame: Frame, collectives: Iterable<number>): void {
  const { scene, palette, halfPx, geometry } = frame;
  const { operations } = scene.history;
  const rgb = palette.categories[COLLECTIVE];
  const linesAt = new Map<number, number>();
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
    const strength = members.some(({ call }) => frame.isInPast(call)) ? 1 : FADED;
    const colour = css(rgb, strength);
    const isColumn =
      frame.axis.kind === "logical" && members.every(({ boxRight }) => Math.abs(boxRight - top.boxRight) < 0.5);
    if (isColumn && bottom.y - top.y < (members.length - 0.5) * geometry.lanePx) {
      const margin = Math.min(4, geometry.lanePx / 2 - halfPx - 1, 4 * frame.pxPerUnit);
      const left = members.reduce((least, { boxLeft }) => Math.min(least, boxLeft), top.boxLeft);
      const [fill, border] = [0.1, 0.45].map((share) => css(rgb, share * strength));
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
      const slot = linesAt.get(top.boxRight) ?? 0;
      linesAt.set(top.boxRight, slot + 1);
      const x = Math.round(top.boxLeft + (((slot % MAX_LINES) + 1) * (top.boxRight - top.boxLeft)) / (MAX_LINES + 1));
      pen.line([x, top.y, x, bottom.y], colour, 1.5);
      if (halfPx < 6) continue;
      for (const { y } of members.slice(1)) pen.disc(x, y - halfPx - 2, 3, colour);
      for (const { y } of members.slice(0, -1)) pen.disc(x, y + halfPx + 3, 3, colour);
    } else {
      drawUnaligned(pen, frame, members, colour);
    }
  }
}

/** A small rooted collective has arrows that follow its data; any other is a line through its members' ends. */
function drawUnaligned(pen: Pen, frame: Frame, members: readonly (Shape & { call: number })[], colour: string): void {
  const { history, started } = frame.scene;
  const roots = members.length <= MAX_ARROW_MEMBERS ? members.filter(({ call }) => isRootCall(frame, call)) : [];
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

export function drawMessages(pen: Pen, frame: Frame, sends: ReadonlySet<number>): void {
  const isFew = sends.size <= FEW_MESSAGES && frame.halfPx >= 4;
  // Many arrows are fainter, so that the calls behind them can be seen.
  const alpha = isFew ? 0.8 : sends.size <= FEW_MESSAGES ? 0.5 : 0.25;
  const [normal, faded] = [1, 0.8 * FADED].map((strength) => css(frame.palette.foreground, strength * alpha));
  const { past, scene } = frame;
  const hasArrived = (recv: Operation | null): boolean =>
    !past || (recv !== null && recv.completedNs <= past(recv.lane));
  for (const send of sends)
    drawMessage(pen, frame, send, hasArrived(scene.history.operation(send).partner) ? normal : faded, isFew ? 1.2 : 1);
}

/** The selected call's messages are drawn at any zoom. */
export function drawOwnMessages(pen: Pen, frame: Frame, call: number): void {
  const sends = new Set<number>();
  frame.scene.forEachOperation(call, (id) => sends.size < FEW_MESSAGES && addMessage(frame.scene, id, sends));
  for (const send of sends) drawMessage(pen, frame, send, css(frame.palette.accent), 2);
}

function drawMessage(pen: Pen, frame: Frame, send: number, colour: string, widthPx: number): void {
  const { scene } = frame;
  const { operations } = scene.history;
  const from = frame.shapeOf(operations.call[send]);
  const recv = operations.partner[send];
  if (recv >= 0 && operations.completedBy[recv] >= 0 && !operations.abandoned[recv]) {
    drawArrow(pen, frame, from, frame.shapeOf(operations.completedBy[recv]), colour, widthPx);
  } else if (!operations.cancelled[send]) {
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
  // Between thin lanes there is no room, so there an arrow joins their middles.
  const edgePx = frame.halfPx < 4 && side !== 0 ? 0 : frame.halfPx;
  const startsOnBox = fromX >= from.boxLeft;
  const fromY = from.y + 0.5 + (side || -1) * (startsOnBox ? edgePx + 0.5 : 2);
  const toY = to.y + 0.5 - (side || 1) * (edgePx + 1);
  // A message from a lane to itself bends above the lane.
  const [viaX, viaY] = side === 0 ? [(fromX + toX) / 2, toY - Math.min(12, frame.geometry.lanePx / 4)] : [fromX, fromY];
  pen.line(side === 0 ? [fromX, fromY, viaX, viaY, toX, toY] : [fromX, fromY, toX, toY], colour, widthPx);
  if (widthPx > 1) pen.arrowhead(viaX, viaY, toX, toY, Math.min(8, 3 + frame.halfPx / 2), colour);
}

/** What has not arrived is a short dashed line towards its destination, which ends in a ring. */
export function drawUndelivered(pen: Pen, frame: Frame, from: Shape, destinationY: number, colour: string): void {
  if (Number.isNaN(from.y)) return;
  const side = Math.sign(destinationY - from.y) || -1;
  const x = from.left + frame.axis.inset * frame.pxPerUnit;
  const reach = Math.max(4, frame.geometry.lanePx / 2 - frame.halfPx);
  // Between thin lanes it would cover the next one.
  if (frame.halfPx < 3) return;
  const [y, toX] = [from.y + side * frame.halfPx, x + reach];
  pen.line([x, y, toX, y + side * reach], colour, 1.2, [3, 2]);
  pen.disc(toX, y + side * reach, 3.2, colour);
  pen.disc(toX, y + side * reach, 2, css(frame.palette.background));
}
