import { CATEGORIES, CATEGORY_LABELS } from "../categories";
import { type Child, fill, h } from "../dom";
import type { Scene } from "../scene";

/** Explains the colours and marks that the run has, and what the view leaves out. */
export class Legend {
  private readonly keys = h("span", { class: "bar keys" });
  private readonly remark = h("span", { class: "remark" });
  readonly element = h("div", { class: "bar legend" }, this.keys, this.remark);

  show({ categories, history, oneSided, unmodelled, findings }: Scene): void {
    const key = (label: string, kind: string, colour = ""): Child =>
      h(
        "span",
        {},
        h("i", { class: `swatch ${kind}`, style: colour ? { "--colour": `var(--${colour})` } : {} }),
        label,
      );
    fill(
      this.keys,
      CATEGORIES.map((category, index) => categories.includes(index) && key(CATEGORY_LABELS[category], "", category)),
      oneSided.hasEpochs && key("epoch", "outlined", "access"),
      unmodelled.size > 0 && key("not checked", "outlined dashed", "local"),
      findings.some(({ severity }) => severity === "warning") && key("warning", "corner warning"),
      history.outputs.length > 0 && h("span", {}, "▲ printed"),
    );
  }

  say(remark: string): void {
    if (this.remark.textContent !== remark) this.remark.textContent = remark;
  }
}
