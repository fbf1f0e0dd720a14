import { laneOf } from "../trace/lane";
import { siteKey } from "./fault";
import type { Finding, FindingSite } from "./report";
import { Sources } from "./sources";
import { alignColumns, baseName, formatLanes, groupBy, plural } from "./text";

export type Style = "error" | "warning" | "strong" | "faint" | "label" | "help";
/** Colours a piece of text, or leaves it as it is. */
export type Painter = (style: Style, text: string) => string;

export interface FormatOptions {
  /** The text of the user's files by path: `model.sources.all`. Without it, a line shows its call's name. */
  sources?: Readonly<Record<string, string>>;
  paint?: Painter;
  /** How to show a path. Default: its last part. */
  formatPath?(file: string): string;
}

const MAX_ROWS = 16;
const MAX_ROWS_PER_SITE = 4;
const MAX_CODE_CHARS = 80;

/** A finding as lines of text, with no newline after the last. */
export function formatFinding(finding: Finding, options: FormatOptions = {}): string {
  const { paint: colour = (_, text) => text, formatPath = baseName } = options;
  const paint: Painter = (style, text) => colour(style, printable(text));
  const sources = new Sources(options.sources ?? {});
  const { severity, rule, message, notes, help } = finding;
  const groups = foldSites(finding.sites);
  const rows = groups.slice(0, MAX_ROWS).map((sites) => {
    const [site] = sites;
    return [
      formatLanes(sites.map(({ rank, thread }) => laneOf(rank, thread ?? 0))),
      `${formatPath(site.file)}:${site.line}:${site.column}`,
      codeOf(sources.lineAt(site), site.column) || site.call,
      site.label ?? "",
    ];
  });
  const lines = [`${paint(severity, `${severity}[${rule}]`)}${paint("strong", `: ${message}`)}`];
  for (const [who, where, code, label] of alignColumns(rows)) {
    const rest = label ? `${printable(code)}   ${paint("label", label)}` : printable(code.trimEnd());
    lines.push(`  ${paint("strong", who)}   ${paint("faint", where)}   ${rest}`);
  }
  if (groups.length > MAX_ROWS) {
    const hidden = groups.slice(MAX_ROWS).flat();
    const lanes = formatLanes(hidden.map(({ rank, thread }) => laneOf(rank, thread ?? 0)));
    lines.push(`  ${paint("faint", `and ${plural(hidden.length, "more call")}, on ${lanes}`)}`);
  }
  for (const note of notes) lines.push(`  ${printable(note)}`);
  if (help) lines.push(`  ${paint("help", "help")}: ${printable(help)}`);
  return lines.join("\n");
}

/** Like ranks share a row. Where many differ on one line, the first few stand for the rest. */
function foldSites(sites: readonly FindingSite[]): FindingSite[][] {
  return [...groupBy(sites, siteKey).values()].flatMap((place) => {
    const rows = [...groupBy(place, (site) => site.label).values()];
    if (rows.length <= MAX_ROWS_PER_SITE) return rows;
    const rest = rows.slice(MAX_ROWS_PER_SITE - 1).flat();
    return [...rows.slice(0, MAX_ROWS_PER_SITE - 1), rest.map((site) => ({ ...site, label: "and so on" }))];
  });
}

/** A line that is too long starts at its call, and is then cut at its end. */
function codeOf(line: string, column: number): string {
  const tidy = (text: string): string =>
    text
      .slice(0, 1000)
      .replace(/\s\/\/[^"'`]*$/, "")
      .trim()
      .replaceAll("\t", " ");
  let code = tidy(line);
  let start = Math.min(column - 1, line.length);
  while (start > 0 && /[\w$.]/.test(line[start - 1])) start--;
  if (code.length > MAX_CODE_CHARS && line.slice(0, start).trim()) code = `… ${tidy(line.slice(start))}`;
  return code.length > MAX_CODE_CHARS ? `${code.slice(0, MAX_CODE_CHARS - 1)}…` : code;
}

/** A trace's text must not steer the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => (character === "\n" ? "\n    " : "\ufffd"));
}
