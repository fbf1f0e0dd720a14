// Reads stacks in terms of the user's source.
import { isAbsolute } from "node:path";
import { TraceMap, traceSegment } from "@jridgewell/trace-mapping";
import type { Program } from "../../compiler/program";
import type { Frame, Site } from "../../trace/events";

const FRAME_LINE = /^ {4}at (?:async )?(?:(.*?) \((.+):(\d+):(\d+)\)|(.+):(\d+):(\d+))$/;
/** Each frame costs time, and the user's is nearly always among the first few. */
const SEARCH_DEPTHS = [6, 100];

const structured = (_: Error, callSites: NodeJS.CallSite[]): NodeJS.CallSite[] => callSites;

export class Stacks {
  private map: TraceMap | null = null;
  private readonly sites = new Map<string, Site>();
  private readonly byPosition = new Map<number, Site | null>();

  constructor(private readonly program: Program) {}

  /** The one object that stands for this place. */
  intern({ file, line, column }: Site): Site {
    const key = `${line}:${column}:${file}`;
    const site = this.sites.get(key) ?? { file, line, column };
    this.sites.set(key, site);
    return site;
  }

  /** The innermost place in the user's files on the present stack, below the call of `above`. */
  caller(above: (...args: never[]) => unknown): Site | null {
    const { prepareStackTrace, stackTraceLimit } = Error;
    Error.prepareStackTrace = structured;
    try {
      for (const depth of SEARCH_DEPTHS) {
        const holder = { stack: [] as NodeJS.CallSite[] };
        Error.stackTraceLimit = depth;
        Error.captureStackTrace(holder, above);
        for (const callSite of holder.stack) {
          const site = callSite.getFileName() === this.program.url ? this.siteOf(callSite) : null;
          if (site) return site;
        }
        if (holder.stack.length < depth) break;
      }
      return null;
    } finally {
      Error.prepareStackTrace = prepareStackTrace;
      Error.stackTraceLimit = stackTraceLimit;
    }
  }

  /** Serves as Error.prepareStackTrace, so that the stacks that a program prints name its own files. */
  readonly format = (error: Error, callSites: NodeJS.CallSite[]): string => {
    const lines = callSites.map((callSite) => this.translate(`    at ${callSite}`));
    return [Error.prototype.toString.call(error), ...lines].join("\n");
  };

  /** An error that comes from another thread may name files of that thread's module. */
  frames(error: unknown): Frame[] {
    const stack = (error as Error | null | undefined)?.stack;
    if (typeof stack !== "string") return [];
    return stack.split("\n").flatMap((text) => {
      const [, name = "", ...rest] = FRAME_LINE.exec(this.translate(text)) ?? [];
      const [file, line, column] = rest.filter((part) => part !== undefined);
      if (file === undefined) return [];
      const isUsers =
        file in this.program.sources || (isAbsolute(file) && file !== __filename && !file.includes("node_modules"));
      return isUsers ? [{ name, file, line: Number(line), column: Number(column) }] : [];
    });
  }

  private translate(text: string): string {
    const at = text.indexOf(this.program.url);
    const position = at < 0 ? null : /^:(\d+):(\d+)(.*)/.exec(text.slice(at + this.program.url.length));
    const site = position && this.origin(Number(position[1]), Number(position[2]));
    return site ? `${text.slice(0, at)}${site.file}:${site.line}:${site.column}${position[3]}` : text;
  }

  private siteOf(callSite: NodeJS.CallSite): Site | null {
    const position = callSite.getPosition();
    let site = this.byPosition.get(position);
    if (site === undefined) {
      const origin = this.origin(callSite.getLineNumber() ?? 1, callSite.getColumnNumber() ?? 1);
      site = origin && origin.file in this.program.sources ? this.intern(origin) : null;
      this.byPosition.set(position, site);
    }
    return site;
  }

  private origin(line: number, column: number): Site | null {
    this.map ??= new TraceMap(this.program.sourceMap);
    const segment = traceSegment(this.map, line - 1, column - 1);
    if (!segment || segment.length === 1) return null;
    return { file: this.map.sources[segment[1]] as string, line: segment[2] + 1, column: segment[3] + 1 };
  }
}
