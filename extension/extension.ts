import type * as vscode from "vscode";
import { registerAcrossRanks } from "./debug/across-ranks";
import { registerLaunching } from "./debug/launch";
import { registerLineLabels } from "./debug/line-labels";
import { registerRankControl } from "./debug/rank-control";
import { Sessions } from "./debug/sessions";
import { registerStepScope } from "./debug/step-scope";
import { registerViews } from "./debug/views";
import { makeEsbuildExecutable } from "./esbuild-binary";
import { Problems } from "./findings/problems";
import { registerCodeLenses } from "./programs/code-lenses";
import { registerProgramCommands } from "./programs/commands";
import { registerContextKeys } from "./programs/detect";
import { registerHeaderProblems } from "./programs/header-problems";
import { RankCounts } from "./programs/rank-counts";
import { registerScaffolding } from "./scaffold/commands";
import { registerTestExplorer } from "./testing/test-explorer";
import { registerViewer } from "./viewer/panel";

export function activate(context: vscode.ExtensionContext): void {
  const sessions = new Sessions();
  const counts = new RankCounts(context.workspaceState);
  const problems = new Problems();
  context.subscriptions.push(
    sessions,
    counts,
    problems,
    registerContextKeys(),
    registerCodeLenses(counts),
    registerHeaderProblems(),
    registerProgramCommands(counts, problems),
    registerLaunching(counts),
    registerLineLabels(sessions),
    registerStepScope(sessions),
    registerRankControl(sessions),
    registerViews(sessions),
    registerAcrossRanks(sessions, context.workspaceState),
    registerTestExplorer(),
    registerScaffolding(context),
  );
  registerViewer(context);
  makeEsbuildExecutable();
}
