import { type Child, h } from "./dom";

export function showDialog(title: string, content: Child): HTMLDialogElement {
  const close = h("button", { on: { click: () => dialog.close() } }, "Close");
  const dialog: HTMLDialogElement = h(
    "dialog",
    { "aria-label": title },
    h("div", { class: "bar" }, h("h2", {}, title), close),
    content,
  );
  dialog.addEventListener("close", () => dialog.remove());
  document.body.appendChild(dialog).showModal();
  return dialog;
}
