import { test as base } from "vitest";
import { Dap } from "./dap";

export const test = base.extend<{ dap: Dap }>({
  // biome-ignore lint/correctness/noEmptyPattern: Vitest reads a fixture's needs from this pattern
  dap: async ({}, use) => {
    const dap = new Dap();
    await use(dap);
    await dap.close();
  },
});
