/** The kinds of call that differ in colour. Each is also the name of its colour in the style sheet. */
export const CATEGORIES = ["send", "receive", "exchange", "wait", "collective", "access", "file", "local"] as const;
export const [SEND, RECEIVE, EXCHANGE, WAIT, COLLECTIVE, ACCESS, FILE, LOCAL] = CATEGORIES.keys();
/** Replaces the category of a call that the filters or the search leave out. */
export const DIMMED = CATEGORIES.length;
export const CATEGORY_COUNT = DIMMED + 1;

export const CATEGORY_LABELS: Record<(typeof CATEGORIES)[number], string> = {
  send: "send",
  receive: "receive",
  exchange: "send and receive",
  wait: "wait, test or synchronise",
  collective: "collective",
  access: "one-sided",
  file: "file",
  local: "local",
};

/** "fence" for "Win_fence", where there is no room for the whole name. */
export function withoutObject(name: string): string {
  return name.replace(/^(Win|File|Comm|Type|Group)_/, "");
}

/** "Bcast", for "MPI_Bcast". */
export function shortName(call: string): string {
  return call.replace(/^MPIX?_/, "");
}
