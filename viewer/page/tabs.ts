export const TABS = [
  "Selection",
  "Findings",
  "Queues",
  "Communicators",
  "Topology",
  "Datatypes",
  "Matrix",
  "Profile",
  "Waits",
] as const;
export type Tab = (typeof TABS)[number];
