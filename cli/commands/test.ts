import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { type Command, Option } from "commander";
import { LaunchError } from "../../runtime/support/launch-error";
import { parseValue, type RunOptions, wholeNumber } from "../../runtime/support/options";
import { listOf } from "../../runtime/support/wording";
import type { TestCase } from "../../runtime/test-runner/discover";
import type { TestResult } from "../../runtime/test-runner/runner";
import { BAD_USAGE, statusOf } from "../exit-status";
import { takeCrashNotice, tellParent } from "../parent";
import { addRunOptions, runOptionsOf } from "../run-options";
import { colorsFor, printError, shortPath, stopSignal } from "../terminal";

interface Flags extends RunOptions {
  filter?: string;
  update?: boolean;
  watch?: boolean;
  reporter: "text" | "json" | "junit";
  out?: string;
  jobs?: number;
}

export function registerTest(cli: Command): void {
  const command = cli
    .command("test")
    .description("run every program with an @mpi header under the paths")
    .argument("[paths...]", "files and folders (default: the working directory)")
    .option("-t, --filter <text>", "only programs whose path holds this text")
    .option("-u, --update", "write the .expected files")
    .option("-w, --watch", "run again when a file changes")
    .addOption(new Option("--reporter <name>", "the report's form").choices(["text", "json", "junit"]).default("text"))
    .addOption(new Option("--json", "the same as --reporter json").implies({ reporter: "json" }))
    .option("--out <file>", "write the report there, and print the text one")
    .option("-j, --jobs <count>", "tests at once (default: one for each core)", (text) =>
      parseValue("--jobs", wholeNumber(1), text),
    );
  addRunOptions(command, ["trace", "replay"]).action(test);
}

async function test(given: string[], flags: Flags): Promise<void> {
  if (flags.trace || flags.replay)
    throw new LaunchError("--trace and --replay are for one program: use `rankscope run`");
  const paths = given.length > 0 ? given : ["."];
  const signal = stopSignal();
  if (!flags.watch) return testOnce(await select(paths, flags), flags, signal);

  const { watchTests } = await import("../../runtime/test-runner/watch");
  await select(paths, flags);
  await watchTests(paths, signal, async (affected) => {
    try {
      const tests = await affected(await select(paths, flags));
      if (tests.length === 0) return;
      await testOnce(tests, flags, signal);
    } catch (error) {
      if (!(error instanceof LaunchError)) throw error;
      printError(error.message);
    }
    if (!signal.aborted) process.stderr.write("\nWatching for changes. Ctrl-C ends it.\n\n");
  });
}

async function select(paths: string[], { filter, ranks }: Flags): Promise<TestCase[]> {
  const { findTests } = await import("../../runtime/test-runner/discover");
  const all = await findTests(paths);
  const where = listOf(paths, "or");
  if (all.length === 0) throw new LaunchError(`no tests found: no program in ${where} has a "// @mpi" header`);
  const plain = (text: string): string => text.toLowerCase().replaceAll("\\", "/");
  const tests = all.filter(({ file }) => plain(shortPath(file)).includes(plain(filter ?? "")));
  if (tests.length === 0) throw new LaunchError(`no tests found: no path in ${where} holds "${filter}"`);
  if (ranks === undefined) return tests;
  return [...new Map(tests.map((one) => [one.file, { ...one, ranks }])).values()];
}

async function testOnce(tests: TestCase[], flags: Flags, signal: AbortSignal): Promise<void> {
  const { runTests } = await import("../../runtime/test-runner/runner");
  const { REPORTERS, resultText, summaryText } = await import("../reporters/index");
  const { update, jobs, reporter, out } = flags;
  const colors = colorsFor(process.stdout);
  const printsText = reporter === "text" || out !== undefined;
  const startMs = performance.now();
  const onResult = (result: TestResult): void => {
    if (!flags.watch) tellParent({ type: "test-result", result });
    if (printsText) process.stdout.write(resultText(result, colors));
  };
  const { resumeTests } = await import("../../runtime/test-runner/resume-tests");
  const how = { options: runOptionsOf(flags), update, jobs, signal, onResult };
  const notice = takeCrashNotice();
  const results = await (notice ? resumeTests(tests, how, notice) : runTests(tests, how));
  const run = { results, skipped: tests.length - results.length, durationMs: performance.now() - startMs };

  process.stdout.write(printsText ? summaryText(run, colors) : REPORTERS[reporter](run));
  if (out !== undefined) save(out, REPORTERS[reporter](run));
  const statuses = new Set(results.map(({ status }) => status));
  process.exitCode = statuses.has("error") ? BAD_USAGE : statusOf(!statuses.has("failed"));
}

function save(path: string, text: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  } catch (error) {
    throw new LaunchError(`cannot write ${path}: ${(error as Error).message}`);
  }
}
