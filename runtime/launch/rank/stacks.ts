// Reads stacks in terms of the user's source.
import { isAbsolute } from "node:path";
import { TraceMap, traceSegment } from "@jridgewell/trace-mapping";
import type { CallChains } from "../../compiler/call-chains";
import type { Program } from "../../compiler/program";
import type { Frame, Place, Site } from "../../trace/events";

const FRAME_LINE = /^ {4}at (?:async )?(?:(.*?) \((.+):(\d+):(\d+)\)|(.+):(\d+):(\d+))$/;
/** Each frame costs time. Under deep recursion the outermost callers are left out. */
const MAX_FRAMES = 64;

const structured = (_: Error, callSites: NodeJS.CallSite[]): NodeJS.CallSite[] => callSites;

export class Stacks {
  private map: TraceMap | null = null;
  private readonly byPosition = new Map<number, Place | null>();

  constructor(
    private readonly program: Program,
    private readonly chains: CallChains,
  ) {}

  /** The user's calls on the present stack, below the call of `above`. With `direct`, null unless they made that call. */
  site(above: (...args: never[]) => unknown, direct = false): Site | null {
    const { prepareStackTrace, stackTraceLimit } = Error;
    const holder = { stack: [] as NodeJS.CallSite[] };
    let chain = this.chains.none;
    Error.prepareStackTrace = structured;
    Error.stackTraceLimit = MAX_FRAMES;
    try {
      Error.captureStackTrace(holder, above);
      const { stack } = holder;
      if (direct && stack[0]?.getFileName() !== this.program.url) return null;
      for (let i = stack.length - 1; i >= 0; i--) {
        const place = stack[i].getFileName() === this.program.url ? this.placeOf(stack[i]) : null;
        if (place) chain = this.chains.extend(chain, place);
      }
      return chain.site;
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

  private placeOf(callSite: NodeJS.CallSite): Place | null {
    const position = callSite.getPosition();
    let place = this.byPosition.get(position);
    if (place === undefined) {
      const origin = this.origin(callSite.getLineNumber() ?? 1, callSite.getColumnNumber() ?? 1);
      place = origin && origin.file in this.program.sources ? this.chains.intern(origin) : null;
      this.byPosition.set(position, place);
    }
    return place;
  }

  private origin(line: number, column: number): Place | null {
    this.map ??= new TraceMap(this.program.sourceMap);
    const segment = traceSegment(this.map, line - 1, column - 1);
    if (!segment || segment.length === 1) return null;
    return { file: this.map.sources[segment[1]] as string, line: segment[2] + 1, column: segment[3] + 1 };
  }
}
