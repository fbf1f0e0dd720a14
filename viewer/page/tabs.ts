export type Tab =
  "Selection" | "Findings" | "Queues" | "Communicators" | "Topology" | "Datatypes" | "Matrix" | "Profile" | "Waits";
