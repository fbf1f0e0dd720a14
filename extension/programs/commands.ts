import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as vscode from "vscode";
import { registerCommands } from "../commands";
import { startSession } from "../debug/launch";
import type { Problems } from "../findings/problems";
import { requireTrust } from "../node";
import { check } from "./check";
import type { CurrentProgram } from "./current-program";
import type { RankCounts } from "./rank-counts";
import { runInTerminal } from "./terminal";

/** The ways to start the current program. */
export function registerProgramCommands(
  current: CurrentProgram,
  counts: RankCounts,
  problems: Problems,
): vscode.Disposable {
  const log = vscode.window.createOutputChannel("Rankscope");
  /** Holds the traces of runs in the terminal until the window closes. */
  let traces: string | undefined;

  const withProgram =
    (action: (program: vscode.Uri, ranks: number) => unknown) =>
    async (clicked: unknown): Promise<void> => {
      requireTrust();
      const program = await current.saved(clicked);
      const ranks = await counts.forStart(program);
      if (ranks === undefined) return;
      current.remember(program);
      await action(program, ranks);
    };

  const inTerminal = (installedMpi: boolean): ((clicked: unknown) => Promise<void>) =>
    withProgram((program, ranks) => {
      traces ??= mkdtempSync(join(tmpdir(), "rankscope-traces-"));
      return runInTerminal({ program, ranks, installedMpi }, traces, problems);
    });

  const debug = withProgram((program, ranks) => startSession(program, { ranks }));

  return vscode.Disposable.from(
    log,
    { dispose: () => traces && rmSync(traces, { recursive: true, force: true }) },
    registerCommands({
      debug,
      run: withProgram((program, ranks) => startSession(program, { ranks, noDebug: true })),
      check: withProgram((program, ranks) => check(program, ranks, problems, log)),
      runInTerminal: inTerminal(false),
      runOnInstalledMpi: inTerminal(true),
      pickRanks: async (clicked: unknown) => counts.pick(await current.saved(clicked)),
      async debugExecutable() {
        const [executable] = (await vscode.window.showOpenDialog({ title: "Debug an MPI executable" })) ?? [];
        if (executable) await debug(executable);
      },
    }),
  );
}
