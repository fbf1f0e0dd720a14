import type * as vscode from "vscode";
import { registerArrayView } from "./array/panel";
import { registerAcrossRanks } from "./debug/across-ranks";
import { registerBuffering } from "./debug/buffering";
import { registerCallStackFocus } from "./debug/call-stack-focus";
import { registerCurrentRank } from "./debug/current-rank";
import { registerLaunching } from "./debug/launch";
import { registerLineLabels } from "./debug/line-labels";
import { registerRankControl } from "./debug/rank-control";
import { Sessions } from "./debug/sessions";
import { SourceChanges } from "./debug/source-changes";
import { registerStepScope } from "./debug/step-scope";
import { registerViews } from "./debug/views";
import { makeEsbuildExecutable } from "./esbuild-binary";
import { Problems } from "./findings/problems";
import { registerFortranHighlighting } from "./fortran/highlighting";
import { registerCodeLenses } from "./programs/code-lenses";
import { registerProgramCommands } from "./programs/commands";
import { CurrentProgram } from "./programs/current-program";
import { registerHeaderProblems } from "./programs/header-problems";
import { RankCounts } from "./programs/rank-counts";
import { registerScaffolding } from "./scaffold/commands";
import { registerTestExplorer } from "./testing/test-explorer";
import { registerViewer } from "./viewer/commands";

export function activate(context: vscode.ExtensionContext): void {
  const { workspaceState, extensionUri } = context;
  const sessions = new Sessions();
  const changes = new SourceChanges(sessions);
  const current = new CurrentProgram(workspaceState);
  const counts = new RankCounts(workspaceState);
  const problems = new Problems();
  context.subscriptions.push(
    sessions,
    changes,
    current,
    counts,
    problems,
    registerCodeLenses(counts),
    registerHeaderProblems(),
    registerFortranHighlighting(),
    registerProgramCommands(current, counts, problems),
    registerLaunching(current, counts),
    registerCurrentRank(sessions),
    registerCallStackFocus(),
    registerLineLabels(sessions, changes),
    registerStepScope(sessions),
    registerBuffering(sessions),
    registerRankControl(sessions),
    registerViews(sessions),
    registerAcrossRanks(sessions, workspaceState),
    registerArrayView(extensionUri, sessions),
    registerViewer(extensionUri),
    registerTestExplorer(),
    registerScaffolding(context),
  );
  makeEsbuildExecutable();
}
