// All of the page is built here, from nodes. No text is ever parsed as markup.

export type Child = Node | string | number | null | undefined | false | readonly Child[];

/** Attributes, and listeners under `on`. A value of false, null or undefined leaves the attribute out. */
type Attributes = {
  on?: { [Type in keyof HTMLElementEventMap]?: (event: HTMLElementEventMap[Type]) => void };
  /** Set through the CSS object model, as the security policy forbids the attribute. */
  style?: Record<string, string>;
  [name: string]: unknown;
};

export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return build(document.createElement(tag), attributes, children);
}

export function svg<Tag extends keyof SVGElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): SVGElementTagNameMap[Tag] {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Replaces an element's content. If that held the focus, it goes to the new element with the same `data-key`. */
export function fill(parent: Element, ...children: Child[]): void {
  const focused = document.activeElement;
  const key = focused && parent.contains(focused) ? focused.getAttribute("data-key") : null;
  parent.replaceChildren();
  append(parent, children);
  if (key !== null)
    parent.querySelector<HTMLElement>(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

/** A button that looks like a link. */
export function link(label: Child, onClick: () => void, attributes: Attributes = {}): HTMLButtonElement {
  return h("button", { class: "link", ...attributes, on: { click: onClick } }, label);
}

/** A row of buttons of which one is pressed. */
export function choice<Value extends string>(
  label: string,
  options: Readonly<Record<Value, string>>,
  current: Value,
  onChange: (value: Value) => void,
): HTMLElement {
  const buttons = (Object.keys(options) as Value[]).map((value) =>
    h(
      "button",
      {
        "aria-pressed": String(value === current),
        "data-key": `${label}:${value}`,
        on: { click: () => onChange(value) },
      },
      options[value],
    ),
  );
  return h("div", { class: "choice", role: "group", "aria-label": label }, buttons);
}

export function dropdown(
  label: string,
  options: readonly string[],
  current: number,
  onChange: (index: number) => void,
): HTMLElement {
  const select: HTMLSelectElement = h(
    "select",
    { "aria-label": label, "data-key": label, on: { change: () => onChange(select.selectedIndex) } },
    options.map((text, index) => h("option", { selected: index === current }, text)),
  );
  return select;
}

const MAX_ROWS = 300;

/** A heading that starts with ">" is for a column of numbers, which align to the right. */
export function table<Item>(
  label: string,
  headings: readonly string[],
  items: readonly Item[],
  cellsOf: (item: Item) => Child[],
): HTMLElement {
  const classes = headings.map((heading) => heading.startsWith(">") && "number");
  const rows = items.slice(0, MAX_ROWS).map((item) =>
    h(
      "tr",
      {},
      cellsOf(item).map((cell, column) => h("td", { class: classes[column] }, cell)),
    ),
  );
  if (items.length > MAX_ROWS) {
    rows.push(
      h("tr", {}, h("td", { class: "muted", colspan: headings.length }, `and ${items.length - MAX_ROWS} more`)),
    );
  }
  const head = headings.map((heading, column) =>
    h("th", { scope: "col", class: classes[column] }, heading.replace(/^>/, "")),
  );
  return h("table", { "aria-label": label }, h("thead", {}, h("tr", {}, head)), h("tbody", {}, rows));
}

/** Names and values. A pair without a value is left out. */
export function facts(pairs: readonly (readonly [Child, Child])[]): HTMLElement {
  const given = pairs.filter(([, value]) => value !== null && value !== undefined && value !== false && value !== "");
  return h(
    "dl",
    {},
    given.map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]),
  );
}

export function hint(...children: Child[]): HTMLElement {
  return h("p", { class: "muted" }, children);
}

function build<E extends HTMLElement | SVGElement>(element: E, attributes: Attributes, children: Child[]): E {
  const { on = {}, style = {}, ...plain } = attributes;
  for (const [type, listener] of Object.entries(on)) element.addEventListener(type, listener as EventListener);
  for (const [name, value] of Object.entries(style)) element.style.setProperty(name, value);
  for (const [name, value] of Object.entries(plain)) {
    if (value !== false && value !== null && value !== undefined)
      element.setAttribute(name, value === true ? "" : String(value));
  }
  append(element, children);
  return element;
}

function append(parent: Element, child: Child): void {
  if (Array.isArray(child)) for (const item of child) append(parent, item);
  else if (child instanceof Node) parent.append(child);
  else if (child !== null && child !== undefined && child !== false) parent.append(String(child));
}
