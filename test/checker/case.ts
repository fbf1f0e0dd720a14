import { expect, test } from "vitest";
import { Analysis } from "../../runtime/analysis/analysis";
import type { Rule } from "../../runtime/analysis/report";
import type { RunOptions } from "../../runtime/support/options";
import { analyse, runBody } from "./harness";

interface Options extends RunOptions {
  /** What the text of the findings must contain. */
  says?: string | string[];
  thread?: string;
}

/**
 * The program must give exactly these findings, with sites on exactly the lines that end in `//!`. Unless `buffering`
 * is given, it must do so in both modes. It has two ranks by default.
 */
export function faulty(name: string, rules: Rule | Rule[], { says = [], thread, ...options }: Options, body: string) {
  test(name, async () => {
    for (const buffering of options.buffering ? [options.buffering] : (["eager", "none"] as const)) {
      const result = await runBody(body, { ranks: 2, ...options, buffering }, thread);
      const { findings, text, sources } = result;
      if (process.env.SHOW_FINDINGS && text) console.log(`${name} (${buffering})\n${text}`);
      expect(result.rules.toSorted(), text).toEqual([rules].flat().sort());
      const marked = Object.entries(sources).flatMap(([file, source]) =>
        source.split("\n").flatMap((line, i) => (line.endsWith("//!") ? `${file}:${i + 1}` : [])),
      );
      const named = findings.flatMap(({ sites }) => sites.map(({ file, line }) => `${file}:${line}`));
      expect(new Set(named), text).toEqual(new Set(marked));
      for (const phrase of [says].flat()) expect(text).toContain(phrase);
      expect(analyse(result).findings()).toEqual(findings);

      // What is announced while the job runs is announced once, and is never taken back.
      const live = new Analysis(result.header, { history: false });
      const announced = result.events.flatMap((event) => {
        live.apply(event);
        return live.takeNew().map(({ rule }) => rule);
      });
      expect(announced.sort()).toEqual(result.rules.toSorted());
    }
  });
}

/** The program must give no finding, nor must any beginning of its trace. */
export function correct(name: string, { thread, ...options }: Omit<Options, "says">, body: string) {
  test(name, async () => {
    for (const buffering of options.buffering ? [options.buffering] : (["eager", "none"] as const)) {
      const { text, header, events } = await runBody(body, { ranks: 2, ...options, buffering }, thread);
      expect(text).toBe("");
      const live = new Analysis(header, { history: false });
      for (const event of events.slice(0, 2000)) {
        live.apply(event);
        expect(live.findings()).toEqual([]);
      }
    }
  });
}
