// Runs through the command line, in a terminal, where the user can type input and press Ctrl-C.
import { existsSync, mkdtempSync } from "node:fs";
import { basename, join, parse } from "node:path";
import * as vscode from "vscode";
import type { Problems } from "../findings/problems";
import { nodeCommand } from "../node";
import { runInWorker } from "../worker/client";
import { workingFolderOf } from "./detect";
import { mpiexecFor, mpiexecSetting } from "./mpiexec";

export interface TerminalRun {
  program: vscode.Uri;
  ranks: number;
  /** On an installed MPI, rather than on the embedded engine. */
  installedMpi: boolean;
}

function engineOptions({ program, installedMpi }: TerminalRun): string[] {
  const mpiexec = mpiexecFor(program) ?? (installedMpi ? mpiexecSetting(program) : undefined);
  return [...(installedMpi ? ["--engine", "mpi"] : []), ...(mpiexec ? ["--mpiexec", mpiexec] : [])];
}

async function runTask(run: TerminalRun, trace: string): Promise<void> {
  const { program, ranks } = run;
  const words = ["run", "-n", String(ranks), ...engineOptions(run), "--trace", trace, program.fsPath];
  const { executable, args, env } = await nodeCommand("cli.js", words);
  const task = new vscode.Task(
    { type: "process" },
    vscode.workspace.getWorkspaceFolder(program) ?? vscode.TaskScope.Workspace,
    basename(program.fsPath),
    "Rankscope",
    new vscode.ProcessExecution(executable, args, { cwd: workingFolderOf(program), env }),
  );
  task.presentationOptions = { echo: false, focus: true, clear: true, showReuseMessage: false };
  const execution = await vscode.tasks.executeTask(task);
  await new Promise<void>((resolve) => {
    const listener = vscode.tasks.onDidEndTask((event) => {
      if (event.execution !== execution) return;
      listener.dispose();
      resolve();
    });
  });
}

/** Findings go to Problems. The trace, kept in `traces`, opens if there are any, and after a run on an installed MPI. */
export async function runInTerminal(run: TerminalRun, traces: string, problems: Problems): Promise<void> {
  const { program } = run;
  const trace = join(mkdtempSync(join(traces, "run-")), `${parse(program.fsPath).name}.mpitrace`);
  await runTask(run, trace);
  // The terminal has said why the program did not start.
  if (!existsSync(trace)) return;
  let showsTrace = run.installedMpi;
  await runInWorker(
    { kind: "analyze", trace },
    {
      cwd: workingFolderOf(program),
      onEvent(event) {
        if (event.kind !== "result") return;
        problems.show(program, event.result.report.findings);
        showsTrace ||= event.result.report.findings.length > 0;
      },
    },
  );
  if (showsTrace) await vscode.commands.executeCommand("rankscope.openTrace", vscode.Uri.file(trace));
}
