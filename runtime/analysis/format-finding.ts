import type { Place } from "../trace/events";
import { laneOf } from "../trace/lane";
import { placeKey, siteKey } from "../trace/sites";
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

const CALLER = "  from";
const MAX_ROWS = 16;
const MAX_ROWS_PER_SITE = 4;
const MAX_CALLERS = 4;
const MAX_CODE_CHARS = 80;
/** A comment at a line's end, by the file's extension, where it is not written as in C. */
const COMMENTS: readonly [files: RegExp, comment: RegExp][] = [
  [/\.py$/i, /\s#[^"']*$/],
  [/\.(f\d*|for)$/i, /\s![^"']*$/],
];

/** A finding as lines of text, with no newline after the last. */
export function formatFinding(finding: Finding, options: FormatOptions = {}): string {
  const { paint: colour = (_, text) => text, formatPath = baseName } = options;
  const paint: Painter = (style, text) => colour(style, printable(text));
  const sources = new Sources(options.sources ?? {});
  const { severity, rule, message, notes, help } = finding;
  const groups = foldSites(finding.sites);
  const placeOf = ({ file, line, column }: Place): string =>
    [formatPath(file), ...(line > 0 ? [line] : []), ...(line > 0 && column > 0 ? [column] : [])].join(":");
  const rows = groups.slice(0, MAX_ROWS).flatMap((sites) => {
    const [site] = sites;
    const { callers = [] } = site;
    const hidden = callers.length - MAX_CALLERS;
    return [
      [
        formatLanes(sites.map(({ rank, thread }) => laneOf(rank, thread ?? 0))),
        placeOf(site),
        codeOf(site, sources) || site.call,
        site.label ?? "",
      ],
      ...callers
        .slice(0, MAX_CALLERS)
        .map((caller, i) => [
          CALLER,
          placeOf(caller),
          codeOf(caller, sources),
          i === MAX_CALLERS - 1 && hidden > 0 ? `and ${plural(hidden, "more caller")}` : "",
        ]),
    ];
  });
  const lines = [`${paint(severity, `${severity}[${rule}]`)}${paint("strong", `: ${message}`)}`];
  for (const [who, where, code, label] of alignColumns(rows)) {
    const rest = label ? `${printable(code)}   ${paint("label", label)}` : printable(code.trimEnd());
    lines.push(
      `  ${paint(who.startsWith(CALLER) ? "faint" : "strong", who)}   ${paint("faint", where)}   ${rest}`.trimEnd(),
    );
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
  return [...groupBy(sites, (site) => placeKey(site) + (site.line > 0 ? "" : site.call)).values()].flatMap((place) => {
    const rows = [...groupBy(place, (site) => `${site.label} ${siteKey(site)}`).values()];
    if (rows.length <= MAX_ROWS_PER_SITE) return rows;
    const rest = rows.slice(MAX_ROWS_PER_SITE - 1).flat();
    return [
      ...rows.slice(0, MAX_ROWS_PER_SITE - 1),
      rest.map((site) => ({ ...site, callers: [], label: "and so on" })),
    ];
  });
}

/** A line that is too long starts at its call, and is then cut at its end. */
function codeOf(place: Place, sources: Sources): string {
  const line = sources.lineAt(place);
  const comment = COMMENTS.find(([files]) => files.test(place.file))?.[1] ?? /\s(\/\/[^"'`]*|\/\*[^"'`]*\*\/\s*)$/;
  const tidy = (text: string): string => text.slice(0, 1000).replace(comment, "").trim().replaceAll("\t", " ");
  let code = tidy(line);
  let start = Math.max(0, Math.min(place.column - 1, line.length));
  while (start > 0 && /[\w$.]/.test(line[start - 1])) start--;
  if (code.length > MAX_CODE_CHARS && line.slice(0, start).trim()) code = `… ${tidy(line.slice(start))}`;
  return code.length > MAX_CODE_CHARS ? `${code.slice(0, MAX_CODE_CHARS - 1)}…` : code;
}

/** A trace's text must not send control characters to the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => (character === "\n" ? "\n    " : "\ufffd"));
}
