import { type Debugger, Session } from "node:inspector";
import { runInThisContext } from "node:vm";

/** A place in compiled code, 0-based as in the inspector's protocol. */
export interface Position {
  lineNumber: number;
  columnNumber: number;
}

const PROBE_URL = "rankscope:probe";

/**
 * Where V8 can stop between two lines of `code`. It is compiled here as well, so that breakpoints have their
 * true places before any rank has loaded the program. A session on the own thread answers synchronously.
 */
export function breakPositions(code: string, firstLine: number, lastLine: number): Position[] {
  const session = new Session();
  session.connect();
  let scriptId = "";
  session.on("Debugger.scriptParsed", ({ params }) => {
    if (params.url === PROBE_URL) scriptId = params.scriptId;
  });
  session.post("Debugger.enable");
  // Its value is a function that runs the program. The array keeps that from being collected meanwhile.
  const kept = [runInThisContext(code, { filename: PROBE_URL })];
  const positions: Position[] = [];
  // Newer versions of V8 answer with at most 1,000 at a time. Each answer starts with the last of the one before.
  for (let start: Position | null = { lineNumber: firstLine, columnNumber: 0 }; start; ) {
    let found: Debugger.BreakLocation[] = [];
    const range = { start: { scriptId, ...start }, end: { scriptId, lineNumber: lastLine + 1, columnNumber: 0 } };
    session.post("Debugger.getPossibleBreakpoints", range, (error, result) => {
      if (!error) found = (result as Debugger.GetPossibleBreakpointsReturnType).locations;
    });
    const fresh = found.slice(positions.length > 0 ? 1 : 0);
    for (const { lineNumber, columnNumber = 0 } of fresh) positions.push({ lineNumber, columnNumber });
    start = fresh.length > 0 ? positions[positions.length - 1] : null;
  }
  session.disconnect();
  kept.pop();
  return positions;
}
