import { communicatorName } from "../../../runtime/analysis/model/communicators";
import { formatAmount, formatPayload } from "../../../runtime/analysis/model/datatypes";
import type { Snapshot } from "../../../runtime/analysis/model/snapshot";
import type { Operation } from "../../../runtime/analysis/model/types";
import { describeOperation } from "../../../runtime/analysis/model/waits";
import { formatLane, formatRanks, groupBy } from "../../../runtime/analysis/text";
import { type EpochInfo, hasReturned, windowsOf } from "../../../runtime/analysis/windows/queries";
import { type Lane, rankOf, threadOf } from "../../../runtime/trace/lane";
import { describeState, laneName } from "../describe";
import { type Child, h, hint, table } from "../dom";
import type { Store } from "../store";
import { callLink, listLabel, momentNote } from "./parts";

const MAX_ENTRIES = 6;
const MAX_LANES = 300;

interface QueuesRow {
  lane: Lane;
  state: string;
  posted: readonly Operation[];
  unexpected: readonly Operation[];
  requests: readonly Operation[];
  epochs: readonly EpochInfo[];
}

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
  const epochList = (epochs: readonly EpochInfo[]): Child => [
    epochs
      .slice(0, MAX_ENTRIES)
      .map(({ window, lane, openedBy, description }) =>
        h(
          "div",
          {},
          callLink(store, openedBy, `${communicatorName(window, rankOf(lane))}: ${description}`),
          !hasReturned(snapshot, openedBy) && ", requested",
        ),
      ),
    epochs.length === 0 && h("span", { class: "muted" }, "–"),
  ];
  const rows = store.matches.rows.slice(0, MAX_LANES).flatMap(({ lane }) => rowOf(snapshot, lane, hasEpochs) ?? []);
  // Lanes that do the same and have nothing pending share a row.
  const groups = groupBy(rows, ({ lane, state, posted, unexpected, requests, epochs }) =>
    [posted, unexpected, requests, epochs].every(({ length }) => length === 0) ? `${threadOf(lane)} ${state}` : lane,
  );
  const ranks = table(
    "Message queues",
    ["Rank", "State", "Posted receives", "Unexpected messages", "Open requests", ...(hasEpochs ? ["Open epochs"] : [])],
    [...groups.values()],
    (group) => {
      const [{ lane, state, posted, unexpected, requests, epochs }] = group;
      const cells = [
        h("span", { class: group.length === 1 && "together" }, laneName(...group.map((row) => row.lane))),
        state,
      ];
      if (threadOf(lane) > 0) return cells;
      return [
        ...cells,
        list(posted, describeOperation),
        list(unexpected, describeArrival),
        list(requests, describeOperation),
        ...(hasEpochs ? [epochList(epochs)] : []),
      ];
    },
  );
  const open = snapshot.collectives().filter(({ arrived }) => arrived.length > 0);
  return [
    momentNote(store),
    ranks,
    store.matches.rows.length > MAX_LANES &&
      hint(`Only the first ${MAX_LANES} lanes are listed. Filters can choose others.`),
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

function rowOf(snapshot: Snapshot, lane: Lane, hasEpochs: boolean): QueuesRow | null {
  const laneState = snapshot.lane(lane);
  if (!laneState) return null;
  const state = describeState(snapshot, laneState);
  // A rank's threads share its queues, which are in the row of its main thread.
  if (threadOf(lane) > 0) return { lane, state, posted: [], unexpected: [], requests: [], epochs: [] };
  const epochs = hasEpochs ? windowsOf(snapshot, lane).flatMap((window) => window.epochs) : [];
  return { lane, state, ...snapshot.queuesOf(lane), requests: snapshot.requestsOf(lane), epochs };
}

function describeArrival({ type, count, lane, tag, comm }: Operation): string {
  const where = comm.id === 0 ? "" : `, on ${communicatorName(comm)}`;
  return `${type ? formatAmount(type, count) : "a message"} from ${comm.id === 0 ? "" : "world "}${formatLane(lane)}, tag ${tag}${where}`;
}
