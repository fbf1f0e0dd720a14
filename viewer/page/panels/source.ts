import { baseName, formatSite } from "../../../runtime/analysis/text";
import type { Place, Site } from "../../../runtime/trace/events";
import { showDialog } from "../dialog";
import { type Child, h, hint, link } from "../dom";
import type { Selection } from "../filter";
import type { Scene } from "../scene";
import type { Store } from "../store";

const MAX_LINE = 400;
const MAX_QUOTED = 200;
const DIALOG_LINES = 1000;

export function siteOf({ history }: Scene, selection: Selection): Site | null {
  if (selection.kind === "output") return null;
  return selection.kind === "call" ? history.call(selection.id).site : selection.region.site;
}

function textOf({ model }: Scene, { file }: Place): string | undefined {
  const texts = model.sources.all;
  return Object.hasOwn(texts, file) ? texts[file] : undefined;
}

/** In VS Code's editor; in a browser, from the trace's copy. */
export function openSource(store: Store, site: Place): void {
  const { scene } = store.state;
  const { file, line } = site;
  // Without debug information the file is the executable, and C has no columns.
  if (line === 0) return;
  const column = Math.max(1, site.column);
  if (store.editor) {
    store.editor({ kind: "open-source", site: { file, line, column }, text: textOf(scene, site) });
    return;
  }
  const dialog = showDialog(
    baseName(file),
    excerpt(scene, site, DIALOG_LINES) ?? hint("The trace has no copy of this file."),
  );
  dialog.querySelector(".current")?.scrollIntoView({ block: "center" });
}

export function siteLink(store: Store, site: Place | null): Child {
  if (site?.line === 0)
    return h("span", { title: "The line is not known. Compile the program with -g." }, formatSite(site));
  return site && link(formatSite(site), () => openSource(store, site), { title: `Open ${site.file}` });
}

/** A line's link and its text, or `otherwise` where the trace lacks the text. */
export function quotedLine(store: Store, place: Place, { prefix = "", otherwise = "" }): HTMLElement {
  const text = store.state.scene.model.sources.lineAt(place).trim().slice(0, MAX_QUOTED) || otherwise;
  return h(
    "div",
    { class: prefix ? "quoted caller" : "quoted" },
    h("span", { class: "together" }, prefix, siteLink(store, place)),
    h("code", {}, text),
  );
}

/** The lines that led to a site, innermost first. */
export function callerLines(store: Store, site: Site | null): Child {
  return site?.callers?.map((caller) => quotedLine(store, caller, { prefix: "called from " }));
}

/** The site's line, with `context` lines on each side. */
export function excerpt(scene: Scene, site: Place, context: number): HTMLElement | null {
  const lines = textOf(scene, site)
    ?.trimEnd()
    .split(/\r\n|[\n\r\u2028\u2029]/);
  if (!lines || site.line === 0) return null;
  const first = Math.max(1, site.line - context);
  const shown = lines.slice(first - 1, site.line + context);
  const indent = Math.min(...shown.filter((text) => text.trim()).map((text) => text.search(/\S/)));
  const rows = shown.map((text, i) =>
    h(
      "div",
      { class: first + i === site.line && "current" },
      h("span", { class: "line-number" }, first + i),
      text.slice(indent, MAX_LINE),
    ),
  );
  return h(
    "div",
    { class: "source", tabindex: 0, role: "group", "aria-label": `Source around ${formatSite(site)}` },
    rows,
  );
}
