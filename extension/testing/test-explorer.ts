import * as vscode from "vscode";
import type { LaunchAttributes } from "../../debug-adapter/protocol";
import { groupBy } from "../../runtime/analysis/text";
import { readHeader } from "../../runtime/compiler/header";
import type { Crash } from "../../runtime/launch/crash/crash-report";
import type { TestCase } from "../../runtime/test-runner/discover";
import { outputText } from "../../runtime/test-runner/expected";
import type { TestResult } from "../../runtime/test-runner/runner";
import { startSession } from "../debug/launch";
import { coverageOf } from "../findings/coverage";
import { findingsText } from "../findings/text";
import { requireTrust } from "../node";
import { workingFolderOf } from "../programs/detect";
import { mpiexecSetting } from "../programs/mpiexec";
import { locationOf } from "../sites";
import { runInWorker } from "../worker/client";
import type { WorkerEvent } from "../worker/protocol";
import { TestTree } from "./test-tree";

type Test = [item: vscode.TestItem, test: TestCase];
type Perform = (tests: Test[], run: vscode.TestRun) => Promise<void>;

/** The token of the finding that a test's last run showed, by `keyOf`. */
const replays = new Map<string, string | undefined>();

function keyOf({ file, ranks }: TestCase): string {
  return `${ranks} ${file}`;
}

function messageOf({ test, message = "", difference, report, sources }: TestResult): vscode.TestMessage {
  const errors = report?.findings.filter(({ severity }) => severity === "error") ?? [];
  const made = difference
    ? vscode.TestMessage.diff(message, difference.expected, difference.actual)
    : new vscode.TestMessage(`${message}\n\n${findingsText(errors, sources)}`.trim());
  const site = difference ? undefined : errors[0]?.sites.find(({ line }) => line > 0);
  made.location = locationOf(site ?? { file: test.file, line: test.line, column: 1 });
  return made;
}

function record(run: vscode.TestRun, item: vscode.TestItem, result: TestResult): void {
  const { report, sources, status, durationMs } = result;
  replays.set(keyOf(result.test), report?.findings.find(({ replay }) => replay)?.replay);
  const heading = `${vscode.workspace.asRelativePath(result.test.file)}: ${status}\n`;
  const output = report ? outputText(report.ranks) + findingsText(report.findings, sources) : "";
  const { isWhole = true, verdict = "", gaps = [], notes = [] } = report ? coverageOf(report) : {};
  // A green tick alone would claim more than was tried.
  item.description = isWhole ? undefined : report?.complete === false ? "checked in part" : "not exhaustive";
  run.appendOutput(
    `${heading}${output}${[verdict, ...gaps, ...notes].join("\n")}\n`.replaceAll("\n", "\r\n"),
    undefined,
    item,
  );
  if (status === "passed") run.passed(item, durationMs);
  else run[status === "failed" ? "failed" : "errored"](item, messageOf(result), durationMs);
}

const runTests: Perform = async (tests, run) => {
  const open = new Map(tests.map(([item, test]) => [keyOf(test), item]));
  for (const item of open.values()) run.enqueued(item);

  function onEvent(event: WorkerEvent): void {
    if (event.kind !== "testStarted" && event.kind !== "testEnded") return;
    const key = keyOf(event.kind === "testStarted" ? event.test : event.result.test);
    const item = open.get(key) as vscode.TestItem;
    if (event.kind === "testStarted") {
      run.started(item);
    } else {
      open.delete(key);
      record(run, item, event.result);
    }
  }

  const cases = tests.map(([, test]) => test);
  try {
    for (const [cwd, group] of groupBy(cases, ({ file }) => workingFolderOf(vscode.Uri.file(file)))) {
      const mpiexec = mpiexecSetting(vscode.Uri.file(cwd));
      // A program can end the whole process. The next process judges it, and goes on with the other tests.
      let crashes: Crash[] = [];
      do {
        const left = group.filter((test) => open.has(keyOf(test)));
        crashes = await runInWorker(
          { kind: "test", tests: left, crashes, mpiexec },
          { cwd, token: run.token, onEvent },
        );
      } while (crashes.length > 0);
    }
  } catch (error) {
    for (const item of open.values()) run.errored(item, new vscode.TestMessage((error as Error).message));
  }
};

async function debugUntilEnd(program: vscode.Uri, attributes: LaunchAttributes, run: vscode.TestRun): Promise<void> {
  const isOurs = ({ configuration }: vscode.DebugSession): boolean => configuration.program === program.fsPath;
  const listeners: vscode.Disposable[] = [];
  const ended = new Promise((resolve) => {
    listeners.push(
      vscode.debug.onDidTerminateDebugSession((session) => isOurs(session) && resolve(session)),
      vscode.debug.onDidStartDebugSession((session) => {
        // In a test's session, the Stop button only cancels the test run.
        if (isOurs(session))
          listeners.push(run.token.onCancellationRequested(() => vscode.debug.stopDebugging(session)));
      }),
    );
  });
  try {
    if (await startSession(program, attributes, { testRun: run })) await ended;
  } finally {
    for (const listener of listeners) listener.dispose();
  }
}

/** One after another, each as the runner would run it: with buffering, or by the schedule that a check found. */
const debugTests: Perform = async (tests, run) => {
  for (const [, test] of tests) {
    if (run.token.isCancellationRequested) return;
    const header = readHeader(test.file);
    const replay = header?.mode === "check" ? replays.get(keyOf(test)) : undefined;
    const attributes = replay ? { replay } : { ranks: test.ranks, buffering: header?.options.buffering ?? "eager" };
    await debugUntilEnd(vscode.Uri.file(test.file), attributes, run);
  }
};

/** The programs that have an `@mpi` header, as tests of the same runner as `rankscope test`. */
export function registerTestExplorer(): vscode.Disposable {
  const controller = vscode.tests.createTestController("rankscope", "MPI Programs");
  const tree = new TestTree(controller);
  controller.resolveHandler = () => tree.refresh();
  controller.refreshHandler = () => tree.refresh();

  const handler = (perform: Perform) => async (request: vscode.TestRunRequest) => {
    requireTrust();
    if (!request.include) await tree.refresh();
    const run = controller.createTestRun(request);
    try {
      await perform(tree.testsOf(request.include ?? new Map(controller.items).values(), request.exclude ?? []), run);
    } finally {
      run.end();
    }
  };
  controller.createRunProfile("Run", vscode.TestRunProfileKind.Run, handler(runTests), true);
  controller.createRunProfile("Debug", vscode.TestRunProfileKind.Debug, handler(debugTests), true);
  return vscode.Disposable.from(tree, controller);
}
