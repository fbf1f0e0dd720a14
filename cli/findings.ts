import { formatFinding, type Painter, printable } from "../runtime/analysis/format-finding";
import type { Finding, Report } from "../runtime/analysis/report";
import { plural } from "../runtime/analysis/text";
import { type Colors, shortPath } from "./terminal";

export function painterOf({ bold, cyan, dim, green, red, yellow }: Colors): Painter {
  const styles = { error: red, warning: yellow, strong: bold, faint: dim, label: cyan, help: green };
  return (style, text) => styles[style](text);
}

/** Each ends with a newline, and an empty line parts them. With `program`, a token comes as a command to copy. */
export function findingsText(
  findings: readonly Finding[],
  sources: Readonly<Record<string, string>>,
  colors: Colors,
  program?: string,
): string {
  const paint = painterOf(colors);
  const textOf = (finding: Finding): string => {
    const text = `${formatFinding(finding, { sources, paint, formatPath: shortPath })}\n`;
    if (!finding.replay || program === undefined) return text;
    return `${text}  ${paint("help", "replay")}: rankscope run --replay ${finding.replay} ${quoted(program)}\n`;
  };
  return findings.map(textOf).join("\n");
}

/** What a run or a trace was not checked for, each on a line that ends with a newline. */
export function coverageText(
  { unchecked = [], limits = [] }: Pick<Report, "unchecked" | "limits">,
  colors: Colors,
): string {
  return [
    ...unchecked.map((what) => `${colors.yellow("not checked")}: ${printable(what)}.\n`),
    ...limits.map((limit) => `${colors.dim(`note: ${printable(limit)}`)}\n`),
  ].join("");
}

/** "No findings", "2 errors and 1 warning". */
export function tally(findings: readonly Finding[]): string {
  const counts = (["error", "warning"] as const).flatMap((severity) => {
    const { length } = findings.filter((finding) => finding.severity === severity);
    return length > 0 ? [plural(length, severity)] : [];
  });
  return counts.join(" and ") || "No findings";
}

/** As one word of a shell's command. */
function quoted(path: string): string {
  if (process.platform === "win32") return /^[\w.:\\/-]+$/.test(path) ? path : `"${path}"`;
  return /^[\p{L}\p{N}_./-]+$/u.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;
}
