// Decides from the source whether a loop of polls can end in any way but by a poll that succeeds.
import { languageOf } from "../../support/languages";
import type { Place } from "../../trace/events";

const C_POLL = String.raw`(?:\w+=)?MPI_(?:Test|Testall|Testany|Iprobe|Improbe|Win_test|Request_get_status)\([^;{}]*&\k<flag>[,)][^;{}]*;`;
const C_IDLE = String.raw`(?:(?:usleep|sleep|sched_yield|printf|fflush)\([^;{}]*\)|(?!\k<flag>\b)\w+\+\+|\+\+(?!\k<flag>\b)\w+)?;`;
const C_BODY = String.raw`(?:\{(?:${C_IDLE})*${C_POLL}(?:${C_IDLE})*\}|${C_POLL})`;
const C_UNTIL = String.raw`while\((?:!\k<flag>|\k<flag>==(?:0|false))\)`;
const C_FOREVER = String.raw`(?:while\((?:1|true)\)|for\(;;\))\{(?:${C_IDLE})*${C_POLL}if\(\k<flag>\)(?:break;|\{[^{}]*\})(?:${C_IDLE})*\}`;
const FORTRAN_IDLE = String.raw`(?:callsleep\(\d+\)|(?!\k<flag>=)\w+=\w+\+1)\n`;
const FORTRAN_POLL = String.raw`callmpi_(?:test|testall|testany|iprobe|improbe|win_test)\(.*\b\k<flag>[,)].*\n`;
const FORTRAN_BODY = `(?:${FORTRAN_IDLE})*${FORTRAN_POLL}`;

/** Each is tried with every name near the call as the flag. White space has been removed. */
const ENDLESS = {
  c: [`${C_UNTIL}${C_BODY}`, `do${C_BODY}${C_UNTIL}`, C_FOREVER],
  fortran: [
    String.raw`dowhile\(\.not\.\k<flag>\)\n${FORTRAN_BODY}(?:${FORTRAN_IDLE})*enddo`,
    String.raw`\bdo\n${FORTRAN_BODY}if\(\k<flag>\)exit\n(?:${FORTRAN_IDLE})*enddo`,
  ],
};

/** How far a loop may reach on each side of the call. */
const NEAR_LINES = 12;

/** `code` holds the file's lines without comments. */
export function isEndlessLoop({ file, line }: Place, code: readonly string[]): boolean {
  const language = languageOf(file);
  if (line < 1 || line > code.length) return false;
  if (language === "python") return isEndlessInPython(line, code);
  const fortran = language === "fortran";
  const squeeze = (lines: readonly string[]): string => {
    const text = lines.map((each) => each.replace(/\s+/g, "")).filter(Boolean);
    return fortran
      ? text
          .map((each) => `${each.toLowerCase()}\n`)
          .join("")
          .replace(/&\n&?/g, "")
      : text.join("");
  };
  const [before, own] = [squeeze(code.slice(Math.max(0, line - 1 - NEAR_LINES), line - 1)), squeeze([code[line - 1]])];
  const text = before + own + squeeze(code.slice(line, line + NEAR_LINES));
  // The poll on this line, and not one in a loop nearby.
  const at = before.length + own.search(/mpi_/i);
  const names = new Set(
    text
      .slice(at)
      .split(/[;\n]/)[0]
      .match(/[a-z_]\w*/gi),
  );
  return [...names].some((name) =>
    ENDLESS[fortran ? "fortran" : "c"].some((pattern) =>
      [...text.matchAll(new RegExp(pattern.replaceAll("\\k<flag>", name), "g"))].some(
        ({ 0: loop, index }) => index <= at && at < index + loop.length,
      ),
    ),
  );
}

function isEndlessInPython(line: number, code: readonly string[]): boolean {
  const [, indent, rest] =
    /^(\s*)while\s+not\s+[\w.]+\.(?:[Tt]est|[Ii]probe)\([^()]*\)(?:\[0\])?\s*:(.*)$/.exec(code[line - 1]) ?? [];
  if (indent === undefined) return false;
  const after = code.slice(line).filter((each) => each.trim() !== "");
  const end = after.findIndex((each) => each.search(/\S/) <= indent.length);
  const body = [rest, ...after.slice(0, end < 0 ? undefined : end)];
  return body.every((each) => /^\s*(pass|continue|(time\.)?sleep\([\d.e-]+\)|\w+\s*\+=\s*1)?\s*$/.test(each));
}
