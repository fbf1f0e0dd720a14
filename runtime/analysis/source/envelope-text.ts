// MPI's wildcards and MPI_PROC_NULL are small negative numbers, so a library takes a rank of -1 for one of them.
// Only the source shows whether the program meant the constant.
import type { Site } from "../../trace/events";
import type { Language } from "../../trace/header";
import type { Sources } from "../sources";
import { callTextAt } from "./call-text";

export type EnvelopeArgument = "dest" | "source" | "target_rank" | "sendtag" | "recvtag";

/** A negative number, or a difference of two plain names or numbers. */
const ARITHMETIC = /^(?!.*MPI[_.])([\w.]+\s*)?-\s*\w+$/i;

export class EnvelopeText {
  private readonly known = new WeakMap<Site, Map<string, string>>();

  constructor(
    private readonly sources: Sources,
    private readonly language: Language,
  ) {}

  /** The argument's text if that computes a number, as "rank - 1" does. Otherwise empty. */
  computed(site: Site | null, call: string, argument: EnvelopeArgument): string {
    if (!site) return "";
    const texts = this.known.get(site) ?? new Map<string, string>();
    let text = texts.get(call + argument);
    if (text === undefined) {
      const written = this.written(site, call, argument) ?? "";
      text = ARITHMETIC.test(written) ? written : "";
      this.known.set(site, texts.set(call + argument, text));
    }
    return text;
  }

  private written(site: Site, call: string, argument: EnvelopeArgument): string | undefined {
    const isPython = this.language === "python";
    const given =
      callTextAt(this.sources, this.language, site, isPython ? call.slice("MPI_".length) : call)?.arguments ?? [];
    const isTag = argument.endsWith("tag");
    const keyword = new RegExp(`^(${argument}${isTag ? "|tag" : ""})\\s*=\\s*`, "i");
    const named = given.find((text) => keyword.test(text));
    if (named) return named.replace(keyword, "");
    const receives = argument === "source" || argument === "recvtag";
    // The arguments that describe a buffer.
    const buffer = isPython ? 1 : 3;
    let peer = -1;
    if (/^MPI_I?([bsr]?send|recv)$|^MPI_R?(put|get|accumulate)$/i.test(call)) peer = buffer;
    else if (/^MPI_I?m?probe$/i.test(call)) peer = 0;
    else if (/^MPI_I?sendrecv$/i.test(call)) peer = receives ? 2 * buffer + 2 : buffer;
    else if (/^MPI_I?sendrecv_replace$/i.test(call)) peer = receives ? buffer + 2 : buffer;
    return peer < 0 ? undefined : given[peer + (isTag ? 1 : 0)];
  }
}
