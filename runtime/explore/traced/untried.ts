// What a search on an installed MPI cannot vary, in words.
import { isForceable, wildcardsOf } from "./alternatives";
import type { Skeleton } from "./skeleton";

const BY_CALL: readonly (readonly [RegExp, string])[] = [
  [
    /^MPI_(Test|Testall|Testany|Testsome|Iprobe|Improbe|Request_get_status|Win_test)$/,
    "most ways in which polls can fail",
  ],
  [/^MPI_(Wait|Test)some$/, "which requests MPI_Waitsome and MPI_Testsome return"],
  [/^MPI_Cancel$/, "whether a cancel succeeds"],
  [
    /^MPI_(Win_lock|Fetch_and_op|Compare_and_swap|R?[gG]et_accumulate)$/,
    "the order of lock grants and atomic operations",
  ],
  [/^MPI_File_i?(read|write)_shared$/, "the order of accesses through a shared file pointer"],
  [/^MPI_I?[bB]send/, "whether slower receivers would make buffered sends run out of attached space"],
];

const CLOCK =
  /\b(MPI[_.]Wtime|gettimeofday|clock_gettime|system_clock|steady_clock|high_resolution_clock|cpu_time|perf_counter|monotonic|(?:time|clock)(?=\s*\())\b/i;
const RANDOM = /\b([a-z]?rand(48|om|int|n|_r)?(?=\s*[(.])|random_(number|device)|default_rng)\b/i;
const CONDITION = /\b(if|elif|while|for|switch|select|do)\b|\?/i;

export function untriedIn(skeleton: Skeleton): string[] {
  const names = [...skeleton.callNames];
  const isFixed = !skeleton.steps.flatMap(wildcardsOf).every(isForceable);
  return [
    ...BY_CALL.flatMap(([pattern, bound]) => (names.some((name) => pattern.test(name)) ? bound : [])),
    ...(isFixed ? ["other senders for persistent wildcard receives"] : []),
    ...(skeleton.hasThreads ? ["any other order of threads' calls, or other senders for them"] : []),
    ...(skeleton.missedWildcards ? ["other senders late in the run, which is too long to analyse as a whole"] : []),
  ];
}

/** A program without sources shows only its calls of MPI_Wtime. */
export function unvariedInputs(sources: readonly string[], callNames: ReadonlySet<string>): string[] {
  if (sources.length === 0) {
    return [
      `other ${callNames.has("MPI_Wtime") ? "readings of the clock and " : ""}random numbers, if any steer the program, whose source is not known`,
    ];
  }
  const lines = sources.flatMap((text) => text.replace(/"(\\.|[^"\\\n])*"/g, "").split(/\n|;(?![^(\n]*\))/));
  return [
    ...(reachesCondition(lines, CLOCK) ? ["other readings of the clock, which may steer the program"] : []),
    ...(reachesCondition(lines, RANDOM) ? ["other random numbers, which may steer the program"] : []),
  ];
}

/** Follows assignments by name, from statement to statement. A value that a function returns or MPI gets is given up on. */
function reachesCondition(statements: readonly string[], source: RegExp): boolean {
  const names = new Set<string>();
  const carries = (text: string): boolean =>
    source.test(text) || (text.match(/\w+/g) ?? []).some((word) => names.has(word));
  for (let known = -1; known < names.size; ) {
    known = names.size;
    for (const statement of statements.filter(carries)) {
      const condition = /^[\s}]*(?:else\s*)?(?:if|while|for)\s*\(((?:[^()]|\((?:[^()]|\([^()]*\))*\))*)\)/i.exec(
        statement,
      );
      const rest = condition ? statement.slice(condition[0].length) : statement;
      if ((condition && carries(condition[1])) || (carries(rest) && CONDITION.test(rest)) || /\breturn\b/.test(rest))
        return true;
      for (const [, name, value] of rest.matchAll(
        /(\w+)\s*(?:\[[^=]*\]|\([^=]*\))?\s*[-+*/]?=(?!=)((?:[^,(]|\([^)]*\))*)/g,
      )) {
        if (carries(value)) names.add(name);
      }
      const filled = /\b(?:call\s+\w+|gettimeofday|clock_gettime)\s*\((?:CLOCK_\w+,)?\s*&?(\w+)/i.exec(rest);
      if (filled && source.test(rest)) names.add(filled[1]);
      const reduced = /\bMPI_\w*(?:reduce|gather|scan)\w*\s*\(\s*&?(\w+)[^,]*,\s*&?(\w+)/i.exec(rest);
      if (reduced && names.has(reduced[1])) names.add(reduced[2]);
      if (/\bMPI_\w*send\w*\s*\(|\.i?send\(/i.test(rest) && carries(rest)) return true;
    }
  }
  return false;
}
