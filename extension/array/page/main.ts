// The array view's page: its controls, and what it shows for them.
import type { RankArray } from "../../../debug-adapter/protocol";
import { plural } from "../../../runtime/analysis/text";
import { choice, dropdown, fill, h } from "../../../viewer/page/dom";
import { formatValue, guessRowLength, rangeOf } from "../layout";
import type { ArrayData, ArrayQuery, HostMessage, PageMessage } from "../messages";
import { GRADIENT } from "./colors";
import styles from "./styles.css";
import { drawTiles, type TileOptions } from "./tiles";

declare const acquireVsCodeApi: () => { postMessage(message: PageMessage): void };

/** With more values than this on the page, it starts as a heat map. */
const TABLE_AT_FIRST = 200;

class Page {
  private readonly host = acquireVsCodeApi();
  private query: ArrayQuery = { expression: "", ranks: "all", rowLength: "" };
  private data: ArrayData | null = null;
  /** The expression that `data` belongs to. */
  private shown = "";
  private readonly earlier: TileOptions["earlier"] = new Map();
  /** Left unset, these two follow the data. */
  private style: TileOptions["style"] | undefined;
  private byColumns: boolean | undefined;

  private readonly expression = this.field("expression", { "aria-label": "Array", placeholder: "An array" });
  private readonly rowLength = this.field("rowLength", { title: "A number, or an expression such as n + 2" });
  private readonly rowLengthName = h("span", {}, "Row length");
  private readonly switches = h("span", { class: "switches" });
  private readonly notice = h("p", { class: "notice", role: "status" });
  private readonly canvas = h("main");
  private readonly legend = h("span", { class: "legend" });
  private readonly readout = h("span");

  constructor() {
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(styles);
    document.adoptedStyleSheets = [sheet];
    document.body.append(
      h("header", {}, this.expression, h("label", {}, this.rowLengthName, this.rowLength), this.switches),
      this.notice,
      this.canvas,
      h("footer", {}, this.legend, this.readout),
    );
    window.addEventListener("resize", () => this.draw());
    window.addEventListener("message", (event) => {
      if (event.origin === window.origin) this.receive(event.data);
    });
    this.host.postMessage({ kind: "ready" });
  }

  private field(name: "expression" | "rowLength", attributes: Record<string, string>): HTMLInputElement {
    const change = (): void => this.ask({ [name]: input.value.trim() });
    const input = h("input", { class: name, spellcheck: "false", ...attributes, on: { change } });
    return input;
  }

  private ask(change: Partial<ArrayQuery>): void {
    this.query = { ...this.query, ...change };
    this.host.postMessage({ kind: "query", query: this.query });
  }

  private receive(message: HostMessage): void {
    if (message.kind === "query") {
      this.query = message.query;
      this.expression.value = this.query.expression;
      this.rowLength.value = this.query.rowLength;
      return;
    }
    this.notice.textContent = message.kind === "notice" ? message.text : cutNotice(message.data.arrays);
    this.canvas.classList.toggle("stale", message.kind === "notice");
    if (message.kind === "data") this.accept(message.query.expression, message.data);
    this.draw();
  }

  private accept(expression: string, data: ArrayData): void {
    if (expression !== this.shown) this.earlier.clear();
    const before = new Map(expression === this.shown ? this.data?.arrays.map((array) => [array.rank, array]) : []);
    for (const { rank, values } of data.arrays) {
      const old = before.get(rank)?.values ?? [];
      const hasChanged = old.length === values.length && old.some((value, index) => value !== values[index]);
      if (hasChanged) this.earlier.set(rank, old);
    }
    this.shown = expression;
    this.data = data;
  }

  private draw(): void {
    const { data } = this;
    if (!data) return;
    const readable = data.arrays.filter(({ problem }) => !problem);
    const count = readable.reduce((sum, { values }) => sum + values.length, 0);
    const style = this.style ?? (count > TABLE_AT_FIRST ? "heat" : "table");
    const byColumns = this.byColumns ?? readable.some(({ columnMajor }) => columnMajor);
    const range = rangeOf(readable);
    const [first] = readable;
    this.rowLengthName.textContent = byColumns ? "Column length" : "Row length";
    this.rowLength.placeholder = first ? String(guessRowLength(first, data.grid?.dims.length ?? 0)) : "";
    fill(this.switches, this.drawSwitches(data, style, byColumns));
    const scale = h("span", { class: "scale", style: { background: GRADIENT } });
    fill(this.legend, range && [formatValue(range[0]), scale, formatValue(range[1])]);
    this.readout.textContent = first ? `${first.type}, ${plural(first.length, "element")}` : "";
    const tiles = drawTiles(data, {
      style,
      byColumns,
      range: range ?? [0, 0],
      earlier: this.earlier,
      room: { width: this.canvas.offsetWidth - 16, height: this.canvas.offsetHeight },
      onPoint: (text) => fill(this.readout, text),
      onSelect: (rank) => this.host.postMessage({ kind: "select", rank }),
    });
    fill(this.canvas, tiles);
  }

  private drawSwitches({ grid, grids }: ArrayData, style: TileOptions["style"], byColumns: boolean): Node[] {
    const { ranks } = this.query;
    const names = grids.map(({ name, dims }) => `${name} (${dims.join("×")})`);
    const current = grids.findIndex(({ id }) => id === grid?.id);
    const transpose = (): void => {
      this.byColumns = !byColumns;
      this.draw();
    };
    return [
      choice("Ranks", { current: "Current rank", all: "All ranks" }, ranks, (ranks) => this.ask({ ranks })),
      choice("Style", { table: "Table", heat: "Heat map" }, style, (chosen) => {
        this.style = chosen;
        this.draw();
      }),
      h(
        "label",
        { title: "Consecutive elements run down a column, as in Fortran" },
        h("input", { type: "checkbox", checked: byColumns, "data-key": "columns", on: { change: transpose } }),
        "By columns",
      ),
      ...(grids.length > 1 && ranks === "all"
        ? [dropdown("Place the ranks by", names, current, (index) => this.ask({ gridId: grids[index].id }))]
        : []),
    ];
  }
}

function cutNotice(arrays: RankArray[]): string {
  const cut = arrays.find(({ problem, length, values }) => !problem && values.length < length);
  if (!cut) return "";
  const advice = arrays.length > 1 ? "Show one rank, or a slice," : "Show a slice";
  return `Only the first ${plural(cut.values.length, "element")} of each array are shown. ${advice} to see more.`;
}

new Page();
