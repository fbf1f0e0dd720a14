import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as vscode from "vscode";
import { registerCommands } from "../commands";
import { startSession } from "../debug/launch";
import type { Problems } from "../findings/problems";
import { requireTrust } from "../node";
import { check } from "./check";
import { savedProgram } from "./detect";
import type { RankCounts } from "./rank-counts";
import { runInTerminal } from "./terminal";

/** The ways to start the program that is open. */
export function registerProgramCommands(counts: RankCounts, problems: Problems): vscode.Disposable {
  const log = vscode.window.createOutputChannel("Rankscope");
  /** Holds the traces of runs in the terminal until the window closes. */
  let traces: string | undefined;

  const withProgram =
    (action: (program: vscode.Uri, ranks: number) => unknown) =>
    async (clicked: unknown): Promise<void> => {
      requireTrust();
      const program = await savedProgram(clicked);
      await action(program, counts.of(await vscode.workspace.openTextDocument(program)));
    };

  const inTerminal = (installedMpi: boolean): ((clicked: unknown) => Promise<void>) =>
    withProgram((program, ranks) => {
      traces ??= mkdtempSync(join(tmpdir(), "rankscope-traces-"));
      return runInTerminal({ program, ranks, installedMpi }, traces, problems);
    });

  return vscode.Disposable.from(
    log,
    { dispose: () => traces && rmSync(traces, { recursive: true, force: true }) },
    registerCommands({
      run: withProgram((program, ranks) => startSession(program, { ranks, noDebug: true })),
      debug: withProgram((program, ranks) => startSession(program, { ranks })),
      check: withProgram((program, ranks) => check(program, ranks, problems, log)),
      runInTerminal: inTerminal(false),
      runOnInstalledMpi: inTerminal(true),
      pickRanks: async (clicked: unknown) =>
        counts.pick(await vscode.workspace.openTextDocument(await savedProgram(clicked))),
    }),
  );
}
