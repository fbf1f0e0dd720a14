import { type Painter, printable } from "../format-finding";
import { alignColumns, formatBytes, formatDuration, formatSite, plural } from "../text";
import type { ProfileRow, Statistics, Traffic, WaitTimes } from "./statistics";

const MAX_ROWS = 10;
/** Up to this many ranks, every rank and the whole matrix are shown. */
const MAX_RANKS = 8;
const WAIT_HEADS = ["late sender", "late receiver", "collective wait"];

/** The text that `rankscope analyze` prints, with no newline after the last line. */
export function formatStatistics(statistics: Statistics, paint: Painter = (_, text) => text): string {
  const { ranks, matrix, criticalPath, waits } = statistics;
  const table = (title: string, textColumns: number, heads: string[], rows: string[][], total: number): string[] => {
    if (rows.length === 0) return [];
    const numeric = heads.map((_, column) => column).slice(textColumns);
    const [head, ...body] = alignColumns([heads, ...rows], numeric).map((row) => `  ${printable(row.join("   "))}`);
    const rest = total > rows.length ? [paint("faint", `  and ${total - rows.length} more`)] : [];
    return ["", paint("strong", title), paint("faint", head), ...body, ...rest];
  };
  const profile = (title: string, heads: string[], rows: ProfileRow[]): string[] =>
    table(
      title,
      heads.length,
      [...heads, "count", "time", "longest", "sent", ...WAIT_HEADS],
      rows.slice(0, MAX_ROWS).map(profileCells),
      rows.length,
    );

  const messages = matrix.reduce((sum, { count }) => sum + count, 0);
  const bytes = matrix.reduce((sum, cell) => sum + cell.bytes, 0);
  const shownRanks =
    ranks.length <= MAX_RANKS ? ranks : ranks.toSorted((a, b) => b.mpiNs - a.mpiNs).slice(0, MAX_RANKS);
  const [lateSender, lateReceiver, collective] = waitCells(waits);
  const holders = criticalPath.nsByRank
    .map((ns, rank) => ({ ns, rank }))
    .filter(({ ns }) => ns > 0)
    .sort((a, b) => b.ns - a.ns)
    .slice(0, 4)
    .map(({ ns, rank }) => `rank ${rank} ${percent(ns, criticalPath.lengthNs)}`);
  return [
    `${plural(ranks.length, "rank")} ran for ${formatDuration(statistics.durationNs)}: ` +
      `${plural(statistics.calls, "call")}, ${plural(messages, "message")} (${formatBytes(bytes)}), ` +
      plural(statistics.collectives, "collective"),
    `Waiting, over all ranks: late sender ${lateSender}, late receiver ${lateReceiver}, in collectives ${collective}`,
    `Critical path: ${formatDuration(criticalPath.lengthNs)}, ${percent(criticalPath.mpiNs, criticalPath.lengthNs)} ` +
      `of it inside MPI${holders.length > 0 ? `; ${holders.join(", ")}` : ""}`,
    ...table(
      ranks.length <= MAX_RANKS ? "Time by rank" : "Time by rank, longest in MPI first",
      1,
      ["rank", "total", "in MPI", ...WAIT_HEADS],
      shownRanks.map((row) => [
        `${row.rank}`,
        formatDuration(row.totalNs),
        formatDuration(row.mpiNs),
        ...waitCells(row),
      ]),
      ranks.length,
    ),
    ...profile("Profile by call", ["call"], statistics.byCall),
    ...profile("Profile by line", ["line", "call"], statistics.byLine),
    ...profile("Profile by caller", ["caller", "call"], statistics.byCaller),
    ...(ranks.length <= MAX_RANKS
      ? table("Communication matrix: messages (bytes)", 1, ...gridOf(matrix, ranks.length), 0)
      : table("Communication matrix, busiest pairs", 2, ...busiestOf(matrix), matrix.length)),
  ].join("\n");
}

function gridOf(matrix: readonly Traffic[], size: number): [heads: string[], rows: string[][]] {
  const ranks = Array.from({ length: size }, (_, rank) => rank);
  const rows = ranks.map((from) => [`from ${from}`, ...ranks.map(() => "-")]);
  for (const { from, to, count, bytes } of matrix) rows[from][to + 1] = `${count} (${formatBytes(bytes)})`;
  return [["", ...ranks.map((to) => `to ${to}`)], matrix.length > 0 ? rows : []];
}

function busiestOf(matrix: readonly Traffic[]): [heads: string[], rows: string[][]] {
  const busiest = matrix.toSorted((a, b) => b.bytes - a.bytes || b.count - a.count).slice(0, MAX_ROWS);
  return [
    ["from", "to", "messages", "bytes"],
    busiest.map(({ from, to, count, bytes }) => [`${from}`, `${to}`, `${count}`, formatBytes(bytes)]),
  ];
}

function profileCells(row: ProfileRow): string[] {
  const times = [row.totalNs, row.maxNs].map(formatDuration);
  const sent = row.bytes > 0 ? formatBytes(row.bytes) : "-";
  return [...(row.site ? [formatSite(row.site)] : []), row.name, `${row.count}`, ...times, sent, ...waitCells(row)];
}

function waitCells({ lateSenderNs, lateReceiverNs, collectiveNs }: WaitTimes): string[] {
  return [lateSenderNs, lateReceiverNs, collectiveNs].map((ns) => (ns > 0 ? formatDuration(ns) : "0"));
}

function percent(part: number, whole: number): string {
  return `${whole > 0 ? Math.round((100 * part) / whole) : 0}%`;
}
