import { communicatorLabel } from "../../../runtime/analysis/model/communicators";
import { formatAmount, formatPayload } from "../../../runtime/analysis/model/datatypes";
import { KINDS, type OperationKind } from "../../../runtime/analysis/model/kinds";
import { NEVER } from "../../../runtime/analysis/model/live";
import type { Call, Datatype, Operation } from "../../../runtime/analysis/model/types";
import { describePeer, describeWait, waitOf } from "../../../runtime/analysis/model/waits";
import { WAIT_KINDS } from "../../../runtime/analysis/statistics/wait-states";
import { formatBytes, formatDuration, formatLane, formatRanks, ordinal, plural } from "../../../runtime/analysis/text";
import { type Amounts, ANY, NULL_PEER } from "../../../runtime/trace/events";
import { rankOf } from "../../../runtime/trace/lane";
import { entry } from "../../../runtime/trace/layout";
import { durationText, laneName, operationsOf } from "../describe";
import { type Child, facts, h, hint, link } from "../dom";
import { type Store, spanOf } from "../store";
import { accessFacts, epochFacts } from "./accesses";
import { callLink, withCode } from "./parts";
import { callerLines, excerpt, siteLink, siteOf } from "./source";
import { WAIT_LABELS } from "./waits";

const MAX_OPERATIONS = 12;
const MAX_LISTED = 8;
const MAX_TEXT = 20_000;

const TITLES: Record<OperationKind, string> = {
  send: "Send",
  recv: "Receive",
  probe: "Probe",
  collective: "Collective",
  put: "Put",
  get: "Get",
  accumulate: "Accumulate",
  "file-read": "Read",
  "file-write": "Write",
  unknown: "Request",
};

export function selectionPanel(store: Store): Child {
  const { scene, selection, canGoBack, layout } = store.state;
  if (!selection) return null;
  const { lane, fromNs } = spanOf(scene, selection);
  const site = siteOf(scene, selection);
  // The debugger stops a lane before the first call that it has not entered by this time.
  const timeNs = selection.kind === "call" ? fromNs - 0.5 : fromNs;
  const goBack =
    canGoBack &&
    h("button", { on: { click: () => store.editor?.({ kind: "go-back", lane, timeNs }) } }, "Go back to here");
  const heading = (title: string): Child =>
    h("div", { class: "bar" }, h("h2", {}, title), siteLink(store, site), goBack);
  const source = site && [excerpt(scene, site, layout === "low" ? 0 : 1), callerLines(store, site)];
  const start = ["At", formatDuration(fromNs)] as const;
  if (selection.kind === "output") {
    const { stream, text } = selection.output;
    return [
      heading(`${laneName(lane)} prints`),
      h("p", { class: "code" }, text.slice(0, MAX_TEXT)),
      facts([["Stream", stream], start]),
    ];
  }
  if (selection.kind === "region") {
    const { name, endNs } = selection.region;
    return [
      heading(`Region ${name} on ${formatLane(lane)}`),
      source,
      facts([start, ["Took", durationText(fromNs, endNs)]]),
    ];
  }
  const call = scene.history.call(selection.id);
  const operations = operationsOf(call);
  return [
    heading(`${call.name} on ${formatLane(lane)}`),
    source,
    facts(callFacts(store, call)),
    operations.slice(0, MAX_OPERATIONS).map((operation) => operationSection(store, call, operation)),
    operations.length > MAX_OPERATIONS && hint(`and ${operations.length - MAX_OPERATIONS} more operations`),
  ];
}

function callFacts(store: Store, call: Call): [string, Child][] {
  const { scene } = store.state;
  const { comm, extras, enterNs, leaveNs } = call;
  const finding = scene.findingByCall.get(call.id);
  const view = comm?.views.get(rankOf(call.lane));
  const made = scene.history.objects.findLast(({ madeBy }) => madeBy?.id === call.id);
  const allocation = made?.kind === "communicator" && made.allocation;
  const commLink = (id: number): Child =>
    link(communicatorLabel(scene.history.communicators[id], rankOf(call.lane)), () =>
      store.set({ comm: id, tab: "Communicators" }),
    );
  return [
    ["Finding", finding && link(finding.rule, () => store.set({ tab: "Findings" }))],
    ["Not checked", extras?.unmodelled && "Rankscope records this call, but does not model what it does."],
    [
      scene.model.language === "typescript" || scene.model.language === "python" ? "Throws" : "Error",
      extras?.error && withCode(extras.error.message),
    ],
    ["On", comm && [commLink(comm.id), view && `, as rank ${view.rank} of ${view.local.length}`]],
    [
      "Time",
      `${leaveNs === NEVER ? "has not returned" : durationText(enterNs, leaveNs)}, from ${formatDuration(enterNs)}`,
    ],
    waitFact(store, call),
    ...epochFacts(store, call),
    ["Polls", extras?.repolls !== undefined && `failed ${plural(extras.repolls, "more time")}`],
    [
      "Makes",
      made && "comm" in made
        ? commLink(made.comm.id)
        : made?.kind === "datatype" && typeLink(store, made, made.description),
    ],
    [
      "Context id",
      allocation &&
        `${allocation.contextId}, agreed in ${plural(allocation.rounds, "round")} (${formatBytes(allocation.bytes)})`,
    ],
    ...jsonFacts(extras?.arguments),
  ];
}

function waitFact(store: Store, call: Call): [string, Child] {
  const { scene } = store.state;
  if (call.leaveNs === NEVER) {
    const wait = waitOf(scene.model.now(), call.lane);
    return ["Waits for", wait && describeWait(wait)];
  }
  const { cause, kind } = scene.waitStates;
  if (cause[call.id] < 0) return ["Waited", null];
  const late = scene.history.call(cause[call.id]);
  const label = WAIT_LABELS[WAIT_KINDS[kind[call.id]]].toLowerCase();
  return ["Waited", [`${formatDuration(late.enterNs - call.enterNs)} for `, callLink(store, late), ` (${label})`]];
}

function operationSection(store: Store, call: Call, operation: Operation): Child {
  const { kind, type, count, bytes, tag, partner, collective } = operation;
  const completer = store.state.scene.history.completerOf(operation);
  const payload = formatPayload(operation);
  const common: [string, Child][] = [
    ["Payload", payload && h("code", {}, payload)],
    ["Started by", operation.call.id !== call.id && callLink(store, operation.call)],
    [
      operation.abandoned ? "Freed by" : "Completed by",
      completer && completer.id !== call.id && callLink(store, completer),
    ],
  ];
  if (collective) {
    const title =
      collective.series === "ordered" ? `${ordinal(collective.index + 1)} collective on ` : "Collective on ";
    return [
      h("h3", {}, title, communicatorLabel(operation.comm, rankOf(call.lane))),
      facts([...collectiveFacts(store, operation), ...common]),
    ];
  }
  if (KINDS[kind].meets === "nobody") {
    const data = type && [typeLink(store, type, formatAmount(type, count)), ` (${formatBytes(bytes)})`];
    const [payloadFact, ...calls] = common;
    return [
      h("h3", {}, TITLES[kind]),
      facts([["Data", data], payloadFact, ...accessFacts(store, operation), ...calls]),
    ];
  }
  const isSend = kind === "send";
  const seen = partner && operation.peer === ANY ? `; it came from world rank ${rankOf(partner.lane)}` : "";
  const noPartner = operation.cancelled ? "cancelled" : operation.peer !== NULL_PEER && "none";
  return [
    h("h3", {}, TITLES[kind]),
    facts([
      [isSend ? "To" : "From", describePeer(operation) + seen],
      ["Tag", tag === ANY ? `any${partner ? `; the message has ${partner.tag}` : ""}` : String(tag)],
      ["Partner", partner ? callLink(store, partner.call) : noPartner],
      [
        isSend ? "Data" : "Room for",
        type && [typeLink(store, type, formatAmount(type, count)), isSend && ` (${formatBytes(bytes)})`],
      ],
      [
        "Message",
        !isSend && partner?.type && `${formatAmount(partner.type, partner.count)} (${formatBytes(partner.bytes)})`,
      ],
      ["Mode", isSend && operation.mode + (operation.mode === "standard" && operation.buffered ? ", buffered" : "")],
      ...common,
    ]),
  ];
}

function collectiveFacts(store: Store, operation: Operation): [string, Child][] {
  const { arguments: given, collective, types } = operation;
  if (!given || !collective) return [];
  const amounts = (side: Amounts | undefined): Child => {
    if (!side) return null;
    const items = side.counts.slice(0, MAX_LISTED).map((count, peer) => {
      const type = types?.get(entry(side.types, peer));
      return [peer > 0 && ", ", type && typeLink(store, type, formatAmount(type, count))];
    });
    return [items, side.counts.length > MAX_LISTED && ", …"];
  };
  const others = collective.parts.filter(({ id }) => id !== operation.id).sort((a, b) => a.lane - b.lane);
  const arrived = new Set(collective.parts.map(({ lane }) => rankOf(lane)));
  const missing = collective.members.filter((rank) => !arrived.has(rank));
  const partners = others
    .slice(0, MAX_LISTED)
    .map((part, i) => [i > 0 && ", ", callLink(store, part.call, formatLane(part.lane))]);
  return [
    ["Root", given.root !== undefined && describePeer(operation)],
    ["Operation", given.reduction],
    ["Sends", given.send && [amounts(given.send), given.inPlace && ", in place"]],
    ["Receives", amounts(given.recv)],
    ["Group", given.group && `world ${formatRanks(given.group)}`],
    ...jsonFacts(given.same),
    [
      "Partners",
      others.length > 0 && [partners, others.length > MAX_LISTED && ` and ${others.length - MAX_LISTED} more`],
    ],
    ["Not called by", missing.length > 0 && formatRanks(missing)],
  ];
}

function typeLink(store: Store, type: Datatype, label: string): Child {
  return type.layout ? link(label, () => store.set({ datatype: type.id, tab: "Datatypes" })) : label;
}

function jsonFacts(values: object | undefined): [string, Child][] {
  return Object.entries(values ?? {}).map(([name, value]) => [
    name,
    h("code", {}, JSON.stringify(value).slice(0, 400)),
  ]);
}
