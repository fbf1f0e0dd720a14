// The two kinds of plot on the manual's page, as SVG with a background of its own, so that they read in any theme.
import { figure } from "../measure";

const WIDTH_PX = 860;
const MARGIN_PX = 20;
const INK = "#24292f";
const GRID = "#d8dee4";
const LONE_BAR = "#6e7781";
/** Okabe and Ito's, which stay apart for the colour-blind. */
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"];

function element(name: string, attributes: Record<string, string | number>, content = ""): string {
  const pairs = Object.entries(attributes).map(
    ([key, value]) => ` ${key}="${typeof value === "number" ? Number(value.toFixed(1)) : value}"`,
  );
  return `<${name}${pairs.join("")}${content ? `>${content}</${name}>` : "/>"}`;
}

function text(x: number, y: number, content: string, more: Record<string, string | number> = {}): string {
  return element("text", { x, y, "dominant-baseline": "middle", ...more }, content);
}

function legend(names: readonly string[], place: (index: number) => [x: number, y: number]): string[] {
  return names.flatMap((name, index) => {
    const [x, y] = place(index);
    return [element("rect", { x, y: y - 6, width: 11, height: 11, fill: COLOURS[index] }), text(x + 17, y, name)];
  });
}

function picture(title: string, height: number, parts: readonly string[]): string {
  const content = [
    element("title", {}, title),
    element("rect", { width: WIDTH_PX, height, rx: 6, fill: "#fff" }),
    text(MARGIN_PX, 24, title, { "font-size": 15, "font-weight": 600 }),
    ...parts,
  ];
  const frame = { xmlns: "http://www.w3.org/2000/svg", width: WIDTH_PX, viewBox: `0 0 ${WIDTH_PX} ${height}` };
  const style = { "font-family": "system-ui, sans-serif", "font-size": 12, fill: INK };
  return `${element("svg", { ...frame, ...style }, `\n${content.join("\n")}\n`)}\n`;
}

export interface Panel {
  title: string;
  /** By row: one value, or one for each series. */
  values: readonly (readonly number[])[];
}

/** Horizontal bars, in panels side by side that have the same rows and each a scale of its own. */
export function barPanels(
  title: string,
  rows: readonly string[],
  series: readonly string[],
  panels: readonly Panel[],
): string {
  const [topPx, barPx, valuePx] = [72, 13, 52];
  const leftPx = MARGIN_PX + 7 * Math.max(...rows.map((row) => row.length)) + 12;
  const rowPx = Math.max(1, series.length) * barPx + 14;
  const panelPx = (WIDTH_PX - leftPx) / panels.length;
  const middleOf = (row: number): number => topPx + (row + 0.5) * rowPx;
  const bottomPx = topPx + rows.length * rowPx;

  const parts = legend(series, (index) => [WIDTH_PX - 70 * (series.length - index), 24]);
  parts.push(...rows.map((name, row) => text(leftPx - 10, middleOf(row), name, { "text-anchor": "end" })));
  for (const [column, panel] of panels.entries()) {
    const x = leftPx + column * panelPx;
    const scale = (panelPx - valuePx) / Math.max(...panel.values.flat());
    parts.push(text(x, topPx - 14, panel.title, { "font-weight": 600 }));
    parts.push(element("line", { x1: x, x2: x, y1: topPx, y2: bottomPx, stroke: GRID }));
    for (const [row, values] of panel.values.entries()) {
      for (const [index, value] of values.entries()) {
        const y = middleOf(row) + (index - values.length / 2) * barPx;
        const fill = values.length > 1 ? COLOURS[index] : LONE_BAR;
        parts.push(element("rect", { x, y, width: value * scale, height: barPx - 1, fill }));
        parts.push(text(x + value * scale + 4, y + barPx / 2, figure(value), { "font-size": 11 }));
      }
    }
  }
  return picture(title, bottomPx + MARGIN_PX, parts);
}

/** Lines on a logarithmic scale, over evenly spaced `steps`. */
export function logLines(
  title: string,
  axes: { x: string; y: string },
  steps: readonly number[],
  series: readonly { name: string; values: readonly number[] }[],
): string {
  const [leftPx, rightPx, topPx, bottomPx] = [84, WIDTH_PX - 220, 56, 330];
  const powers = series.flatMap(({ values }) => values.map(Math.log10));
  const [low, high] = [Math.floor(Math.min(...powers)), Math.ceil(Math.max(...powers))];
  const xOf = (step: number): number => leftPx + ((rightPx - leftPx) * step) / (steps.length - 1);
  const yOf = (power: number): number => bottomPx - ((bottomPx - topPx) * (power - low)) / (high - low);
  const centred = { "text-anchor": "middle" };

  const parts = legend(
    series.map(({ name }) => name),
    (index) => [rightPx + 30, topPx + 22 * index],
  );
  for (let power = low; power <= high; power++) {
    parts.push(element("line", { x1: leftPx, x2: rightPx, y1: yOf(power), y2: yOf(power), stroke: GRID }));
    parts.push(text(leftPx - 10, yOf(power), `${figure(10 ** power)} ${axes.y}`, { "text-anchor": "end" }));
  }
  parts.push(...steps.map((step, index) => text(xOf(index), bottomPx + 16, `${step}`, centred)));
  parts.push(text((leftPx + rightPx) / 2, bottomPx + 38, axes.x, centred));
  for (const [index, { values }] of series.entries()) {
    const colour = COLOURS[index];
    const dots = values.map((value, step) => ({ cx: xOf(step), cy: yOf(Math.log10(value)) }));
    const points = dots.map(({ cx, cy }) => `${cx.toFixed(1)},${cy.toFixed(1)}`).join(" ");
    parts.push(element("polyline", { points, fill: "none", stroke: colour, "stroke-width": 2 }));
    parts.push(...dots.map((dot) => element("circle", { ...dot, r: 3, fill: colour })));
  }
  return picture(title, bottomPx + 58, parts);
}
