// The names that users' scripts and settings rely on, as a built checkout offers them: one line for each.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { globSync } from "tinyglobby";

interface Schema {
  type?: string | string[];
  enum?: string[];
}
type Schemas = Record<string, Schema>;

interface Manifest {
  bin: Record<string, string>;
  exports: Record<string, unknown>;
  contributes: {
    commands: { command: string }[];
    views: Record<string, { id: string }[]>;
    customEditors: { viewType: string }[];
    configuration: { properties: Schemas };
    debuggers: { type: string; configurationAttributes: { launch: { properties: Schemas } } }[];
  };
}

export function surfaceOf(root: string): string[] {
  const read = (path: string): string => readFileSync(join(root, path), "utf8");
  const { bin, exports, contributes }: Manifest = JSON.parse(read("package.json"));
  const help = (...args: string[]): string =>
    execFileSync(process.execPath, [join(root, bin.rankscope), ...args, "--help"], { encoding: "utf8" });
  const commands = matches(help().split("Commands:")[1], /^ {2}(?!help)([a-z]+)/gm);
  const flagsOf = (command: string): string[] =>
    matches(help(command), /^ {2}(-\S+(?: --\S+)?)/gm).flatMap((flags) => flags.split(", "));
  const rules = matches(read("runtime/analysis/report.ts"), /^ {2}"?([a-z-]+)"?: "(?:error|warning)",$/gm);
  return [
    ...Object.keys(exports).map((name) => `export ${name}`),
    ...commands.flatMap((command) => flagsOf(command).map((flag) => `flag ${command} ${flag}`)),
    ...rules.map((rule) => `rule ${rule}`),
    ...contributes.commands.map(({ command }) => `command ${command}`),
    ...Object.values(contributes.views).flatMap((views) => views.map(({ id }) => `view ${id}`)),
    ...contributes.customEditors.map(({ viewType }) => `editor ${viewType}`),
    ...valuesOf("setting", contributes.configuration.properties),
    ...contributes.debuggers.flatMap((each) =>
      valuesOf(`launch ${each.type}`, each.configurationAttributes.launch.properties),
    ),
    ...matches(read("debug-adapter/protocol.ts"), /^ {2}"(rankscope\/\w+)":/gm).map((name) => `protocol ${name}`),
    ...globSync("samples/*/*.ts", { cwd: root }).map((path) => `sample ${path}`),
  ];
}

function matches(text: string, pattern: RegExp): string[] {
  return [...text.matchAll(pattern)].map(([, found]) => found);
}

function valuesOf(kind: string, schemas: Schemas): string[] {
  return Object.entries(schemas).flatMap(([name, { type = "any", enum: values }]) =>
    (values ?? [type].flat()).map((value) => `${kind} ${name} ${value}`),
  );
}
