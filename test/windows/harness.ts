import { expect, test } from "vitest";
import { runJob } from "../engine/harness";

const HELPERS = `const ints = (...values) => Int32Array.from(values), peer = 1 - rank;
  const same = (data, values) => assert.deepEqual([...data], values);
  const throws = (errorClass, body) => assert.throws(body, (error) => error.errorClass === errorClass || assert.fail(error));
  const only = (...ranks) => world.group().incl(ranks);`;

/** Tests of programs that start with `prelude` and, unless they say `return`, end with `ending`. */
export function programs(prelude: string, ending: string) {
  const run = (body: string, settings) =>
    runJob(`${HELPERS}\n${prelude}\n(() => {\n${body}\n${ending}\n})(); console.log("end");`, settings);
  return {
    run,
    correct(name: string, body: string, settings = {}) {
      test(name, async () => {
        const { problems, output } = await run(body, settings);
        expect(problems).toEqual([]);
        expect(output[0]).toBe("end\n");
      });
    },
    /** `says` is about the one finding's message, labels, notes and help. */
    faulty(name: string, rule: string, says: RegExp, body: string, settings = {}) {
      test(name, async () => {
        const { findings, problems } = await run(body, settings);
        expect(problems).toEqual([expect.stringMatching(`^${rule}: `)]);
        const [{ message, sites, notes, help }] = findings;
        expect([message, ...sites.map(({ label }) => label), ...notes, help].join(" | ")).toMatch(says);
      });
    },
  };
}
