import { css, type Palette, type Rgb } from "../theme";

/** Text that is up to this much too wide is narrowed instead of cut. */
const MAX_SQUEEZE = 1.3;

/** A canvas in CSS pixels, and the few shapes that the timeline is made of. */
export class Pen {
  readonly context: CanvasRenderingContext2D;
  private readonly widths = new Map<string, number>();
  private font = "";

  constructor(readonly canvas: HTMLCanvasElement) {
    this.context = canvas.getContext("2d", { alpha: false }) as CanvasRenderingContext2D;
  }

  /** Sizes the canvas and clears it. */
  begin(widthPx: number, heightPx: number, palette: Palette): void {
    const { canvas, context } = this;
    const [width, height] = [widthPx, heightPx].map((px) => Math.max(1, Math.round(px * devicePixelRatio)));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    Object.assign(canvas.style, { width: `${widthPx}px`, height: `${heightPx}px` });
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.textBaseline = "middle";
    context.imageSmoothingEnabled = false;
    this.font = "";
    this.rect(0, 0, widthPx + 1, heightPx + 1, css(palette.background));
  }

  rect(x: number, y: number, width: number, height: number, colour: string): void {
    this.context.fillStyle = colour;
    this.context.fillRect(x, y, width, height);
  }

  /** A rounded rectangle, whose border lies inside it. */
  box(
    left: number,
    top: number,
    right: number,
    bottom: number,
    fill: string | null,
    border: string,
    borderPx = 1,
  ): void {
    const { context } = this;
    const x = Math.round(left) + borderPx / 2;
    context.beginPath();
    context.roundRect(
      x,
      top + borderPx / 2,
      Math.round(right) - borderPx / 2 - x,
      bottom - top - borderPx,
      Math.min(5, (bottom - top) / 4),
    );
    if (fill) {
      context.fillStyle = fill;
      context.fill();
    }
    context.strokeStyle = border;
    context.lineWidth = borderPx;
    context.stroke();
  }

  /** `points` holds x, y, x, y and so on. */
  line(points: readonly number[], colour: string, widthPx = 1, dashes?: readonly number[]): void {
    const { context } = this;
    this.trace(points);
    context.strokeStyle = colour;
    context.lineWidth = widthPx;
    if (dashes) context.setLineDash(dashes);
    context.stroke();
    if (dashes) context.setLineDash([]);
  }

  polygon(points: readonly number[], colour: string): void {
    this.trace(points);
    this.context.fillStyle = colour;
    this.context.fill();
  }

  disc(x: number, y: number, radius: number, colour: string): void {
    const { context } = this;
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    context.fillStyle = colour;
    context.fill();
  }

  /** The head of an arrow that comes from (fromX, fromY) and ends at (x, y). */
  arrowhead(fromX: number, fromY: number, x: number, y: number, sizePx: number, colour: string): void {
    const scale = sizePx / (Math.hypot(x - fromX, y - fromY) || 1);
    const [dx, dy] = [(x - fromX) * scale, (y - fromY) * scale];
    this.polygon([x, y, x - dx + 0.4 * dy, y - dy - 0.4 * dx, x - dx - 0.4 * dy, y - dy + 0.4 * dx], colour);
  }

  setFont(font: string): void {
    if (font !== this.font) this.context.font = font;
    this.font = font;
  }

  widthOf(text: string): number {
    const key = `${this.font}:${text}`;
    let width = this.widths.get(key);
    if (width === undefined) {
      if (this.widths.size > 5000) this.widths.clear();
      width = this.context.measureText(text).width;
      this.widths.set(key, width);
    }
    return width;
  }

  /** Shortens the text to `roomPx`, and leaves it out where less than three characters would stay. */
  text(text: string, x: number, y: number, colour: Rgb, align: CanvasTextAlign, roomPx = 10_000): void {
    const { context } = this;
    const width = this.widthOf(text);
    const fitting = Math.floor((text.length * roomPx) / width) - 1;
    const fits = width <= roomPx * MAX_SQUEEZE;
    if (!fits && fitting < 3) return;
    context.fillStyle = css(colour);
    context.textAlign = align;
    context.fillText(fits ? text : `${text.slice(0, fitting)}…`, x, y, roomPx);
  }

  private trace(points: readonly number[]): void {
    const { context } = this;
    context.beginPath();
    for (let i = 0; i < points.length; i += 2) context.lineTo(points[i], points[i + 1]);
  }
}
