// The run-time half of call-sites.ts: which of the user's calls are in progress on this thread.
import type { Place, Site } from "../trace/events";
import { siteKey } from "../trace/sites";
import type { CallSite } from "./program";

/** A chain is exact up to this many calls. Beyond that, a repeated place replaces its outermost occurrence. */
const EXACT_CALLS = 8;
/** The call itself and 32 callers. The outermost are dropped. */
const MAX_CALLS = 33;
/** Recursion through many places makes very many chains. After this many, a new one keeps only its nearest caller. */
const MAX_CHAINS = 1 << 13;

/** The calls in progress, innermost first. Equal chains are one object. */
export class Chain {
  /** The chains that are one call longer, by the call's index in the program. */
  readonly byCall = new Map<number, Chain>();
  /** Some of those, by the low bits of the index. A Map would slow down a tight recursion tenfold. */
  readonly recent: (Chain | null)[] = [null, null, null, null, null, null, null, null];
  readonly byPlace = new Map<Place, Chain>();
  /** The index of its innermost call, and the name of what that calls. */
  call = -1;
  method = "";
  /** The same chain without a `method`. */
  taken: Chain | null = null;

  constructor(
    readonly places: readonly Place[],
    readonly site: Site | null,
  ) {}
}

export class CallChains {
  /** No call is in progress: the top level runs, or the event loop. */
  readonly none = new Chain([], null);
  /** Only a stack trace can tell. */
  readonly unknown = new Chain([], null);
  /** The compiled code reads it on entering a function, and restores it on leaving. */
  current = this.none;
  private readonly chains = new Map<string, Chain>();
  private readonly places = new Map<string, Place>();

  constructor(private readonly calls: readonly CallSite[]) {}

  /** Announces a call as its last argument is evaluated, and returns that argument. */
  readonly at = <T>(callers: Chain, call: number, lastArgument?: T): T | undefined => {
    const recent = callers.recent[call & 7];
    this.current = recent !== null && recent.call === call ? recent : this.lookUp(callers, call);
    return lastArgument;
  };

  /** Comes just before an `await`, which returns control to `callers`. */
  readonly suspend = <T>(awaited: T, callers: Chain): T => {
    this.current = callers;
    return awaited;
  };

  /**
   * The site of the current call, if it calls an API function of this name. It is given out once, since the next call
   * of that function may not be announced, as through a variable.
   */
  take(method: string): Site | null {
    const { current } = this;
    if (current.method !== method) return null;
    current.taken ??= new Chain(current.places, current.site);
    this.current = current.taken;
    return current.site;
  }

  /** The one object that stands for this place. */
  intern({ file, line, column }: Place): Place {
    const key = `${line}:${column}:${file}`;
    const place = this.places.get(key) ?? { file, line, column };
    this.places.set(key, place);
    return place;
  }

  /** The chain of a call at an interned place. */
  extend(callers: Chain, place: Place): Chain {
    let chain = callers.byPlace.get(place);
    if (!chain) {
      chain = this.chainOf(place, this.keptCallers(callers.places, place));
      callers.byPlace.set(place, chain);
    }
    return chain;
  }

  private lookUp(callers: Chain, call: number): Chain {
    const chain = callers.byCall.get(call) ?? this.addCall(callers, call);
    callers.recent[call & 7] = chain;
    return chain;
  }

  private addCall(callers: Chain, call: number): Chain {
    if (callers === this.unknown) return callers;
    const chain = this.extend(callers, this.intern(this.calls[call]));
    chain.call = call;
    // Property keys are internalised, so that comparing one with a literal compares pointers.
    [chain.method] = Object.keys({ [this.calls[call].method]: 0 });
    callers.byCall.set(call, chain);
    return chain;
  }

  private keptCallers(callers: readonly Place[], place: Place): readonly Place[] {
    if (this.chains.size >= MAX_CHAINS) return callers.slice(0, 1);
    const repeat = callers.length < EXACT_CALLS ? -1 : callers.lastIndexOf(place);
    return repeat < 0 ? callers.slice(0, MAX_CALLS - 1) : callers.toSpliced(repeat, 1);
  }

  private chainOf(place: Place, callers: readonly Place[]): Chain {
    const site = callers.length > 0 ? { ...place, callers } : place;
    const key = siteKey(site);
    const chain = this.chains.get(key) ?? new Chain([place, ...callers], site);
    this.chains.set(key, chain);
    return chain;
  }
}
