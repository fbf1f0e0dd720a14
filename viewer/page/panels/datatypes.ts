import { type TypeMapEntry, typeMapOf } from "../../../runtime/analysis/model/datatypes";
import type { Datatype } from "../../../runtime/analysis/model/types";
import { formatRanks, groupBy, plural } from "../../../runtime/analysis/text";
import { BASIC_SIZES } from "../../../runtime/trace/basic-types";
import { CATEGORIES } from "../categories";
import { operationsOf } from "../describe";
import { type Child, dropdown, facts, h, hint, svg } from "../dom";
import type { Store } from "../store";
import { picture } from "./graph";
import { callLink, existenceOf, momentNote } from "./parts";
import { siteLink } from "./source";

const MAX_CHOICES = 200;
const MAX_ELEMENTS = 512;
const MAX_ROWS = 40;
/** In cells, each the size of the type's smallest element. */
const MAX_COLUMNS = 40;
const PLAIN_COLUMNS = 16;
const CELL_PX = 26;
const ROW_PX = 24;
const OFFSETS_PX = 52;

export function datatypesPanel(store: Store): Child {
  const { scene, datatype: chosenId, selection } = store.state;
  const { datatypes } = scene.history;
  const used =
    selection?.kind === "call"
      ? operationsOf(scene.history.call(selection.id)).find(({ type }) => type?.layout)?.type
      : null;
  const own = datatypes
    .filter((type) => type.layout && (type.owned || type === used || type.id === chosenId))
    .sort((a, b) => a.owner - b.owner);
  const type = datatypes[chosenId ?? -1] ?? used ?? own.find((each) => existenceOf(store, each) === "live") ?? own[0];
  if (!type) return hint("This run makes no derived datatypes.");
  const keyOf = ({ name, description, extent }: Datatype): string =>
    `${name && `${name}: `}${description}, extent ${extent}`;
  const kinds = groupBy(own, keyOf);
  const labels = [...new Set([...[...kinds.keys()].slice(0, MAX_CHOICES), keyOf(type)])];
  const existence = existenceOf(store, type);
  const { madeBy, committedBy, size, lb, extent, trueLb, trueExtent } = type;
  const isUncommitted = type.owned && !store.snapshot.has(committedBy);
  const choose = (i: number): void => store.set({ datatype: kinds.get(labels[i])?.[0].id });
  return [
    h(
      "div",
      { class: "bar" },
      dropdown("Datatype to draw", labels, labels.indexOf(keyOf(type)), choose),
      momentNote(store),
    ),
    h(
      "div",
      { class: "columns" },
      h("div", { class: "scrolls" }, memoryPicture(type)),
      facts([
        ["Type", type.description],
        [
          "Made by",
          madeBy && [callLink(store, madeBy, madeBy.name), madeBy.site && " at ", siteLink(store, madeBy.site)],
        ],
        ["On", formatRanks((kinds.get(keyOf(type)) ?? [type]).map(({ owner }) => owner))],
        [
          "State",
          `${existence === "live" ? (isUncommitted ? "not committed" : "committed") : existence} on rank ${type.owner}`,
        ],
        ["Size", `${plural(size, "byte")} in ${plural(type.elements, "element")}`],
        ["Extent", `${plural(extent, "byte")}, from ${lb}`],
        ["True extent", `${plural(trueExtent, "byte")}, from ${trueLb}`],
      ]),
    ),
  ];
}

/** The innermost stride that skips something, so that a column of a matrix is drawn as a column. */
function rowBytesOf(type: Datatype, cellBytes: number): number {
  let rowBytes = PLAIN_COLUMNS * cellBytes;
  for (let { layout } = type; layout; layout = (layout.kind === "blocks" ? layout.children[0] : layout.child)?.layout) {
    if (layout.kind !== "strided") continue;
    const stride = Math.abs(layout.strideBytes);
    if (
      stride > layout.blockLength * layout.child.size &&
      stride <= MAX_COLUMNS * cellBytes &&
      stride % cellBytes === 0
    )
      rowBytes = stride;
  }
  return rowBytes;
}

function memoryPicture(type: Datatype): Child {
  const entries = typeMapOf(type, MAX_ELEMENTS);
  if (entries.length === 0) return hint("It holds no data.");
  const basics = [...new Set(entries.map(({ basic }) => basic))];
  const cellBytes = Math.min(...basics.map((basic) => BASIC_SIZES[basic]));
  const rowBytes = rowBytesOf(type, cellBytes);
  const rowOf = (byte: number): number => Math.floor(byte / rowBytes);
  const ub = type.lb + type.extent;
  const needed = new Set([rowOf(type.lb), rowOf(ub - 1), ...entries.map(({ byteOffset }) => rowOf(byteOffset))]);
  const [first, last] = [Math.min(...needed), Math.max(...needed)];
  const allRows =
    last - first < MAX_ROWS
      ? Array.from({ length: last - first + 1 }, (_, i) => first + i)
      : [...needed].sort((a, b) => a - b);
  const rows = allRows.slice(0, MAX_ROWS);
  const placeOf = (byte: number): { x: number; y: number } => ({
    x: OFFSETS_PX + ((byte - rowOf(byte) * rowBytes) / cellBytes) * CELL_PX,
    y: 2 + ROW_PX * rows.indexOf(rowOf(byte)),
  });
  const colourOf = (basic: TypeMapEntry["basic"]): Record<string, string> => ({
    "--colour": `var(--${CATEGORIES[(3 * basics.indexOf(basic) + (basics.indexOf(basic) >> 1)) % CATEGORIES.length]})`,
  });
  const element = ({ basic, byteOffset }: TypeMapEntry, index: number | null): Child => {
    const { x, y } = placeOf(byteOffset);
    const width = (BASIC_SIZES[basic] / cellBytes) * CELL_PX - 3;
    return (
      y > 0 &&
      svg(
        "g",
        { style: index === null ? {} : colourOf(basic) },
        svg("title", {}, `${index === null ? "The next item" : `Element ${index}`}: ${basic} at byte ${byteOffset}`),
        svg("rect", {
          class: index === null ? "node dashed" : "node",
          x: x + 1,
          y: y + 1,
          width,
          height: ROW_PX - 4,
          rx: 3,
        }),
        svg("text", { x: x + 1 + width / 2, y: y + ROW_PX / 2 - 1, "font-size": 11 }, index),
      )
    );
  };
  const columns = rowBytes / cellBytes;
  const memory = rows.map((row, i) => [
    svg("text", { class: "caption from-end", x: OFFSETS_PX - 8, y: 2 + (i + 0.5) * ROW_PX }, row * rowBytes),
    Array.from({ length: columns }, (_, column) =>
      svg("rect", {
        class: "gap",
        x: OFFSETS_PX + column * CELL_PX + 1,
        y: 3 + i * ROW_PX,
        width: CELL_PX - 3,
        height: ROW_PX - 4,
        rx: 3,
      }),
    ),
  ]);
  const nextItem = entries.map(({ basic, byteOffset }) =>
    element({ basic, byteOffset: byteOffset + type.extent }, null),
  );
  const isCut = entries.length < type.elements || rows.length < allRows.length;
  return [
    picture(
      "Memory layout",
      OFFSETS_PX + (columns + 1) * CELL_PX,
      rows.length * ROW_PX + 4,
      memory,
      nextItem,
      entries.map(element),
    ),
    h(
      "p",
      { class: "bar muted" },
      basics.map((basic) => h("span", {}, h("i", { class: "swatch", style: colourOf(basic) }), basic)),
    ),
    hint(
      "Byte offsets at the left; elements numbered in the order sent.",
      h("br"),
      "Dashed: the next item, one extent on.",
      isCut && " Only the start is drawn.",
    ),
  ];
}
