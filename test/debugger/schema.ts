// Checks the adapter's messages against the protocol's JSON schema. No package carries that schema, so it is recovered
// from the declarations of @vscode/debugprotocol, which are generated from it.
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import type { DebugProtocol as P } from "@vscode/debugprotocol";
import Ajv from "ajv";
import { distFile } from "../../runtime/support/dist";

const load = createRequire(distFile("adapter.js"));

function schema(): object {
  const { version } = load("@vscode/debugprotocol/package.json");
  const cached = join(dirname(distFile("adapter.js")), "..", ".cache", `dap-schema-${version}.json`);
  if (!existsSync(cached)) {
    const path = load.resolve("@vscode/debugprotocol/lib/debugProtocol.d.ts");
    const options = { path, type: "*", skipTypeCheck: true, additionalProperties: true, jsDoc: "none" };
    const generated = load("ts-json-schema-generator").createGenerator(options).createSchema("*");
    mkdirSync(dirname(cached), { recursive: true });
    // Test files run side by side.
    writeFileSync(`${cached}.${process.pid}`, JSON.stringify(generated));
    renameSync(`${cached}.${process.pid}`, cached);
  }
  // The declarations cannot say that every number in the adapter's messages is an integer.
  return JSON.parse(readFileSync(cached, "utf8").replaceAll('"type":"number"', '"type":"integer"'));
}

const ajv = new Ajv({ strict: false }).addSchema(schema(), "dap");

/** Empty for a valid message. */
export function violationsOf(message: P.Response | P.Event): string[] {
  const isResponse = "command" in message;
  const [name, kind] = isResponse ? [message.command, "Response"] : [message.event, "Event"];
  const own = name.startsWith("rankscope/") ? kind : `${name[0].toUpperCase()}${name.slice(1)}${kind}`;
  const definition = isResponse && !message.success ? "ErrorResponse" : own;
  const validate = ajv.getSchema(`dap#/definitions/DebugProtocol.${definition}`);
  if (!validate) return [`the protocol has no ${definition}`];
  const problems = validate(message) ? [] : [ajv.errorsText(validate.errors)];
  if (!["object", "undefined"].includes(typeof message.body)) problems.push("its body is not an object");
  return problems.map((problem) => `${problem}: ${JSON.stringify(message).slice(0, 300)}`);
}
