/** The kinds of call that differ in colour. Each is also the name of its colour in the style sheet. */
export const TONES = ["send", "receive", "exchange", "wait", "collective", "local"] as const;
export const [SEND, RECEIVE, EXCHANGE, WAIT, COLLECTIVE, LOCAL] = [0, 1, 2, 3, 4, 5];
/** Stands in for the tone of a call that the filters or the search leave out. */
export const DIMMED = TONES.length;
export const TONE_COUNT = DIMMED + 1;

export const TONE_LABELS: Record<(typeof TONES)[number], string> = {
  send: "send",
  receive: "receive",
  exchange: "send and receive",
  wait: "wait or test",
  collective: "collective",
  local: "local",
};

/** "Bcast", for "MPI_Bcast". */
export function shortName(call: string): string {
  return call.replace(/^MPIX?_/, "");
}
