// Small pieces of wording that findings, statistics, the debugger and the viewer share.
import type { Place } from "../trace/events";
import { type Lane, rankOf, threadOf } from "../trace/lane";

/** "0-2, 5". */
export function formatRanges(numbers: Iterable<number>): string {
  const sorted = [...new Set(numbers)].sort((a, b) => a - b);
  const ranges: string[] = [];
  for (let first = 0, last = 0; first < sorted.length; first = ++last) {
    while (sorted[last + 1] === sorted[last] + 1) last++;
    ranges.push(last > first ? `${sorted[first]}-${sorted[last]}` : `${sorted[first]}`);
  }
  return ranges.join(", ");
}

/** "rank 3", "ranks 0-2, 5". */
export function formatRanks(ranks: Iterable<number>): string {
  const distinct = new Set(ranks);
  return `${distinct.size === 1 ? "rank" : "ranks"} ${formatRanges(distinct)}`;
}

/** "rank 2", "rank 2 / thread 1". */
export function formatLane(lane: Lane): string {
  return formatLanes([lane]);
}

/** "ranks 0-2, ranks 0-1 / thread 1". */
export function formatLanes(lanes: Iterable<Lane>): string {
  return [...groupBy(lanes, threadOf)]
    .sort(([a], [b]) => a - b)
    .map(([thread, group]) => formatRanks(group.map(rankOf)) + (thread > 0 ? ` / thread ${thread}` : ""))
    .join(", ");
}

export function baseName(file: string): string {
  return file.slice(Math.max(file.lastIndexOf("/"), file.lastIndexOf("\\")) + 1);
}

/** "ring.ts:7", or where the line is not known, the file alone. */
export function formatSite({ file, line }: Place): string {
  return line > 0 ? `${baseName(file)}:${line}` : baseName(file);
}

/** "1 message", "2 messages". */
export function plural(count: number, noun: string): string {
  // The first use of a locale takes 20 ms.
  const digits =
    Number.isInteger(count) && Math.abs(count) < 1e21
      ? `${count}`.replace(/\B(?=(\d{3})+$)/g, ",")
      : count.toLocaleString("en-US");
  return `${digits} ${noun}${count === 1 ? "" : "s"}`;
}

/** "1st", "12th". */
export function ordinal(n: number): string {
  const isTeen = n % 100 >= 11 && n % 100 <= 13;
  return `${n}${(!isTeen && ["th", "st", "nd", "rd"][n % 10]) || "th"}`;
}

/** "850 ns", "1.25 ms". */
export function formatDuration(ns: number): string {
  return scaled(ns, 1000, ["ns", "µs", "ms", "s"]);
}

/** "12 B", "1.50 MiB". */
export function formatBytes(bytes: number): string {
  return scaled(bytes, 1024, ["B", "KiB", "MiB", "GiB", "TiB"]);
}

function scaled(amount: number, step: number, units: readonly string[]): string {
  let value = amount;
  let unit = 0;
  for (; Math.round(Math.abs(value)) >= step && unit < units.length - 1; unit++) value /= step;
  const size = Math.abs(value);
  return `${value.toFixed(unit === 0 || size >= 99.95 ? 0 : size >= 9.995 ? 1 : 2)} ${units[unit]}`;
}

/** Pads all cells but the last of each row to their column's width. */
export function alignColumns(rows: readonly (readonly string[])[], rightAligned: readonly number[] = []): string[][] {
  const widths: number[] = [];
  for (const row of rows) for (const [i, cell] of row.entries()) widths[i] = Math.max(widths[i] ?? 0, cell.length);
  return rows.map((row) =>
    row.map((cell, i) => {
      if (rightAligned.includes(i)) return cell.padStart(widths[i]);
      return i < row.length - 1 ? cell.padEnd(widths[i]) : cell;
    }),
  );
}

/** Keeps the order in which keys first appear. */
export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}
