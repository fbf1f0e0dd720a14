import { expect, test } from "vitest";
import { publicDeclarations } from "./public-declarations";

const EMITTED: Record<string, string> = {
  "api/index": 'export { Comm as Communicator } from "./comm";\n',
  "api/comm": `import type { Readable } from "node:stream";
import { type Engine, type Status } from "../inside";
/**
 * Not a Readable.
 */
export declare class Comm {
    recv(): Status;
    kind(): import("../inside").Kind;
}
export declare function helper(engine: Engine, input: Readable): void;
`,
  inside: `export interface Status {
    tag: number;
}
export type Kind = "a" | "b";
export interface Engine {
}
`,
};

test("keeps what the entry's exports refer to, with its comments, and nothing else", () => {
  const kept = publicDeclarations(["api/index"], (module) => EMITTED[module]);
  expect(kept.get("api/index")).toContain('export { Comm as Communicator } from "./comm";');
  expect(kept.get("api/comm")).toMatch(/^import \{ type Status \} from "..\/inside";\n\/\*\*\n \* Not a Readable/);
  expect(kept.get("inside")).toMatch(/Status \{\n {4}tag: number;\n\}\nexport type Kind/);
  expect([...kept.values()].join("")).not.toMatch(/Engine|helper|node:stream/);
});
