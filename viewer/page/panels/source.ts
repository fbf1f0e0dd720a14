import { baseName, formatSite } from "../../../runtime/analysis/text";
import type { Site } from "../../../runtime/trace/events";
import { showDialog } from "../dialog";
import { type Child, h, hint, link } from "../dom";
import type { Selection } from "../filter";
import type { Scene } from "../scene";
import type { Store } from "../store";

const MAX_LINE = 400;
const DIALOG_LINES = 1000;

export function siteOf({ history }: Scene, selection: Selection): Site | null {
  if (selection.kind === "output") return null;
  return selection.kind === "call" ? history.call(selection.id).site : selection.region.site;
}

function textOf({ model }: Scene, { file }: Site): string | undefined {
  const texts = model.sources.all;
  return Object.hasOwn(texts, file) ? texts[file] : undefined;
}

/** In VS Code's editor; in a browser, from the trace's copy. */
export function openSource(store: Store, site: Site): void {
  const { scene } = store.state;
  const { file, line, column } = site;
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

export function siteLink(store: Store, site: Site | null): Child {
  return site && link(formatSite(site), () => openSource(store, site), { title: `Open ${site.file}` });
}

/** The site's line, with `context` lines on each side. */
export function excerpt(scene: Scene, site: Site, context: number): HTMLElement | null {
  const lines = textOf(scene, site)
    ?.trimEnd()
    .split(/\r\n|[\n\r\u2028\u2029]/);
  if (!lines) return null;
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
