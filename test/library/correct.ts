import { expect, test } from "vitest";
import { compile, runJob } from "../engine/harness";

const HELPERS = `const ints = (...values) => Int32Array.from(values), peer = 1 - rank;
  const same = (data, values) => assert.deepEqual([...data], values);
  const throws = (errorClass, body) => assert.throws(body, (error) => error instanceof MPI.MPIError && error.errorClass === errorClass);`;

/** A program of assertions that must run to its end, with no finding, in both buffering modes. */
export function correct(name: string, body: string, settings = {}) {
  test(name, async () => {
    // A rank that ends straight after catching an error would get a warning.
    const program = await compile(
      `${HELPERS}\n${body}\nif (!MPI.finalized()) MPI.COMM_SELF.barrier(); console.log("end");`,
    );
    for (const buffering of ["eager", "none"]) {
      const { problems, output } = await runJob(program, { ...settings, buffering });
      expect(problems).toEqual([]);
      expect(output[0]).toBe("end\n");
    }
  });
}

/** A program that must be found to break exactly this rule. */
export function faulty(name: string, rule: string, body: string, settings = {}) {
  test(name, async () => {
    expect((await runJob(`${HELPERS}\n${body}`, settings)).rules).toEqual([rule]);
  });
}
