import { CATEGORY_COUNT } from "../categories";
import { h } from "../dom";
import { cached } from "../store";
import { css, type Palette } from "../theme";
import { categoryColours } from "./draw-calls";
import type { Frame, ShownRows } from "./frame";
import { callOfFinding } from "./opening";
import { Pen } from "./pen";
import type { Viewport } from "./viewport";

const HEIGHT_PX = 26;
const BUCKET_PX = 2;
const MAX_ROWS = 128;

/** The whole run in one strip: the share of lanes in each kind of call, the findings, and the part in view. */
export class Overview {
  readonly element = h("canvas", { class: "overview", role: "img", "aria-label": "Overview of the whole run" });
  private readonly pen = new Pen(this.element);
  private readonly chartOf = cached(drawChart);
  private positionAt: (x: number) => number = () => 0;

  constructor(private readonly viewport: Viewport) {
    const follow = (event: PointerEvent): void => viewport.centre(this.positionAt(event.offsetX));
    this.element.addEventListener("pointerdown", (event) => {
      this.element.setPointerCapture(event.pointerId);
      follow(event);
    });
    this.element.addEventListener("pointermove", (event) => {
      if (this.element.hasPointerCapture(event.pointerId)) follow(event);
    });
  }

  draw({ shown, axis, geometry, palette }: Frame): void {
    const { pen } = this;
    const { gutterPx, widthPx } = geometry;
    const chartPx = widthPx - gutterPx;
    const { from, to } = this.viewport.whole();
    const scale = chartPx / (to - from);
    this.positionAt = (x) => from + (x - gutterPx) / scale;
    pen.begin(widthPx, HEIGHT_PX, palette);
    pen.context.drawImage(this.chartOf(shown, palette, chartPx, from, scale), gutterPx, 0, chartPx, HEIGHT_PX);
    pen.setFont(`11px ${palette.sans}`);
    pen.text("whole run", 14, HEIGHT_PX / 2, palette.muted, "left", gutterPx - 16);
    if (geometry.from <= axis.from && geometry.to >= axis.to) return;
    const [left, right] = [geometry.from, geometry.to].map(
      (at) => gutterPx + Math.max(0, Math.min(chartPx, (at - from) * scale)),
    );
    const overlay = css(palette.background, 0.55);
    pen.rect(gutterPx, 0, left - gutterPx, HEIGHT_PX, overlay);
    pen.rect(right, 0, widthPx - right, HEIGHT_PX, overlay);
    pen.box(left - 2, 0, Math.min(widthPx, right + 2), HEIGHT_PX, null, css(palette.accent), 2);
  }
}

function drawChart(
  shown: ShownRows,
  palette: Palette,
  widthPx: number,
  from: number,
  scale: number,
): HTMLCanvasElement {
  const { axis, scene, matches } = shown;
  const pen = new Pen(h("canvas"));
  pen.begin(widthPx, HEIGHT_PX, palette);
  pen.rect((axis.from - from) * scale, 0, (axis.to - axis.from) * scale, HEIGHT_PX, css(palette.surface));
  const buckets = Math.ceil(widthPx / BUCKET_PX);
  const shares = new Float32Array(buckets * CATEGORY_COUNT);
  const stride = Math.ceil(matches.rows.length / MAX_ROWS);
  const rows = matches.rows.filter((_, slot) => slot % stride === 0);
  for (const row of rows) shown.densityOf(row).addShares(from, BUCKET_PX / scale, shares);
  const colours = categoryColours(palette).map((colour) => css(colour, 0.45));
  for (let bucket = 0; bucket < buckets; bucket++) {
    for (let category = 0, top = HEIGHT_PX; category < CATEGORY_COUNT; category++) {
      const height = (shares[bucket * CATEGORY_COUNT + category] / rows.length) * (HEIGHT_PX - 6);
      top -= height || 0;
      if (height > 0) pen.rect(bucket * BUCKET_PX, top, BUCKET_PX, height, colours[category]);
    }
  }
  // One mark for each finding. Errors come first, and are drawn last.
  for (const finding of scene.findings.toReversed()) {
    const call = callOfFinding(scene, finding);
    if (call === null) continue;
    const { lane, index } = scene.history.call(call);
    const x = (axis.tracks[scene.rowOf(lane).index].start[index] - from) * scale;
    pen.polygon([x - 4, 0, x + 4, 0, x, 7], css(palette[finding.severity]));
  }
  return pen.canvas;
}
