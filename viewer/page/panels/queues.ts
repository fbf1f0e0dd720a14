import { communicatorName } from "../../../runtime/analysis/model/communicators";
import { formatAmount, formatPayload } from "../../../runtime/analysis/model/datatypes";
import type { Operation } from "../../../runtime/analysis/model/types";
import { describeOperation } from "../../../runtime/analysis/model/waits";
import { formatLane, formatRanks } from "../../../runtime/analysis/text";
import { hasReturned, windowsOf } from "../../../runtime/analysis/windows/queries";
import { rankOf } from "../../../runtime/trace/lane";
import { describeState, laneName } from "../describe";
import { type Child, h, table } from "../dom";
import type { Store } from "../store";
import { callLink, listLabel, momentNote } from "./parts";

const MAX_ENTRIES = 6;

export function queuesPanel(store: Store): Child {
  const { snapshot } = store;
  const list = (operations: readonly Operation[], labelOf: (operation: Operation) => string): Child => [
    operations
      .slice(0, MAX_ENTRIES)
      .map((operation) =>
        h("div", { title: formatPayload(operation) }, callLink(store, operation.call, labelOf(operation))),
      ),
    operations.length > MAX_ENTRIES && h("div", { class: "muted" }, `and ${operations.length - MAX_ENTRIES} more`),
    operations.length === 0 && h("span", { class: "muted" }, "–"),
  ];
  const { hasEpochs } = store.state.scene.oneSided;
  const epochs = (rank: number): Child => {
    const open = windowsOf(snapshot, rank).flatMap((window) => window.epochs);
    const rows = open
      .slice(0, MAX_ENTRIES)
      .map(({ window, openedBy, description }) =>
        h(
          "div",
          {},
          callLink(store, openedBy, `${communicatorName(window, rank)}: ${description}`),
          !hasReturned(snapshot, openedBy) && ", requested",
        ),
      );
    return rows.length > 0 ? rows : h("span", { class: "muted" }, "–");
  };
  const states = store.matches.rows.flatMap(({ lane }) => snapshot.lane(lane) ?? []);
  const ranks = table(
    "Message queues",
    ["Rank", "State", "Posted receives", "Unexpected messages", "Open requests", ...(hasEpochs ? ["Open epochs"] : [])],
    states,
    (state) => {
      const cells = [h("span", { class: "together" }, laneName(state.lane)), describeState(snapshot, state)];
      // A rank's threads share its queues.
      if (state.lane !== rankOf(state.lane)) return cells;
      const { posted, unexpected } = snapshot.queuesOf(state.lane);
      return [
        ...cells,
        list(posted, describeOperation),
        list(unexpected, describeArrival),
        list(snapshot.requestsOf(state.lane), describeOperation),
        ...(hasEpochs ? [epochs(state.lane)] : []),
      ];
    },
  );
  const open = snapshot.collectives().filter(({ arrived }) => arrived.length > 0);
  return [
    momentNote(store),
    ranks,
    open.length > 0 && [
      h("h3", {}, "Collectives under way"),
      table(
        "Collectives under way",
        ["Call", "Communicator", "Called by", "Not yet by"],
        open,
        ({ collective, arrived, missing }) => [
          callLink(store, arrived[0].call, arrived[0].call.name),
          listLabel(collective.comm),
          formatRanks(arrived.map(({ lane }) => rankOf(lane))),
          missing.length > 0 ? formatRanks(missing) : "–",
        ],
      ),
    ],
  ];
}

function describeArrival({ type, count, lane, tag, comm }: Operation): string {
  const where = comm.id === 0 ? "" : `, on ${communicatorName(comm)}`;
  return `${type ? formatAmount(type, count) : "a message"} from ${comm.id === 0 ? "" : "world "}${formatLane(lane)}, tag ${tag}${where}`;
}
